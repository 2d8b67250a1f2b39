import json
import re
from pathlib import Path

import pytest

from simopt.expression import FUNCTIONS
from simopt.spec.schema import TABLES, json_schema, keys_of

ROOT = Path(__file__).parents[2]


def test_the_shipped_schema_is_current():
    shipped = json.loads((ROOT / "simopt/spec/schema.json").read_text())
    assert shipped == json_schema(), "run: python -m simopt.spec > simopt/spec/schema.json"


@pytest.mark.parametrize("table", TABLES)
def test_the_reference_names_every_key(table):
    reference = (ROOT / "docs/spec.md").read_text(encoding="utf-8")
    assert [key for key in keys_of(TABLES[table]) if f"`{key}`" not in reference] == []


def test_the_reference_names_every_function():
    assert set(FUNCTIONS) <= set(re.findall(r"\w+", (ROOT / "docs/spec.md").read_text("utf-8")))


def test_the_dakota_example_is_a_valid_spec(load):
    page = (ROOT / "docs/migrating.md").read_text(encoding="utf-8")
    assert len(load(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]).readings) == 2

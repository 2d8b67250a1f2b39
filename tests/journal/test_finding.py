from pathlib import Path

import pytest

from simopt.errors import SpecError
from simopt.journal import JOURNAL, run_folder


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("wing.v2.run").mkdir()
    for name in (f"wing.v2.run/{JOURNAL}", "wing.v2.run/front.csv", "wing.v2.toml", "tail.toml"):
        Path(name).touch()


@pytest.mark.parametrize("name", ["wing.v2.run", "wing.v2.toml", "wing.v2.run/front.csv"])
def test_a_run_is_found_by_its_folder_its_spec_or_a_file(name):
    assert run_folder(Path(name)) == Path("wing.v2.run")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        (".", "did you mean wing.v2.run"),
        ("wing.run", 'did you mean "wing.v2.run"'),
        ("tail.toml", "no run in tail.run; start one"),
        ("x" * 300, "xxx"),
    ],
)
def test_anything_else_gets_a_remedy(name, words):
    with pytest.raises(SpecError, match=words):
        run_folder(Path(name))

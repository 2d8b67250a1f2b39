"""The installed styrene-sim, driven as a user would, and the two specs that come with it."""

import csv
import math
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

import simopt

PROGRAM = shutil.which("styrene-sim", path=sysconfig.get_path("scripts"))
EXAMPLES = Path(__file__).parents[2] / "examples" / "styrene"
WORKED = "54 66 86 8 29 51 32 15"

pytestmark = pytest.mark.skipif(not PROGRAM, reason="simopt was installed without a C++ compiler")


@pytest.fixture
def simulate(tmp_path):
    def run(values, *flags):
        (tmp_path / "x.txt").write_text(values)
        command = [PROGRAM, *flags, "x.txt"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


def named(result):
    pairs = (line.split("=") for line in result.stdout.splitlines())
    return {name.strip(): float(value) for name, value in pairs}


def test_prints_the_published_line(simulate):
    result = simulate(WORKED)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout == (
        "0 0 0 0 -0.00158494 -0.00932684 -0.411333 -0.25 -1915.5 -0.326498 -0.21847 -1.09426e+07\n"
    )


def test_a_failed_design_is_an_answer_with_a_reason(simulate):
    result = simulate("54 66 86 8 29 51 32 100")
    assert (result.returncode, result.stdout.split()) == (0, ["1e+20"] * 12)
    assert "bubble point" in result.stderr


def test_physical_outputs_are_nan_on_failure(simulate):
    outputs = named(simulate("870 13.88 0.086 0.008 7.22 0.26 1.668 500", "--physical"))
    assert "npv" in outputs
    assert all(map(math.isnan, outputs.values()))


def test_a_plant_that_loses_money_has_its_true_npv(simulate):
    outputs = named(simulate("700 5 0.05 0.04 10 0.4 2.3 330", "--physical"))
    assert -1e20 < outputs["npv"] < 0
    assert outputs["payback_years"] == 16


def test_stream_table(simulate):
    lines = simulate(WORKED, "--streams").stdout.splitlines()
    product = next(line for line in lines if line.startswith("styrene product"))
    assert product.split()[2:6] == ["418.241", "1", "0.0333411", "4.06574"]
    assert simulate("54 66 86 8 29 51 32 100", "--streams").returncode == 1


@pytest.mark.parametrize(
    ("values", "flags", "words"),
    [
        ("1 2 3", [], "x.txt: expected 8 numbers, found 3"),
        (WORKED, ["--fast"], "unknown option --fast"),
        (WORKED, ["other.txt"], "expected one input file"),
    ],
)
def test_bad_input_gets_a_message_and_no_outputs(simulate, values, flags, words):
    result = simulate(values, *flags)
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("styrene.toml", {"npv": 1.09426e7, "purity": 0.991569, "conversion": 0.8468}),
        ("benchmark.toml", {"f": -1.09426e7, "c5": -0.00158494, "c7": -0.411333}),
    ],
)
def test_each_spec_starts_from_the_worked_example(tmp_path, spec, expected):
    simopt.run(EXAMPLES / spec, out=tmp_path / "run", max_evaluations=1, workers=1)
    (row,) = csv.DictReader((tmp_path / "run" / "front.csv").read_text().splitlines())
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=1e-5)

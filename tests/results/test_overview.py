import re
from pathlib import Path

import pytest

from simopt.journal import Attempt, End
from simopt.outcome import Ending
from simopt.results import summary
from tests.results.recorded import END, NIGHT, beam, run_of, start


def test_the_summary_of_a_finished_run():
    facts = summary(run_of(*NIGHT))
    assert (facts["state"], facts["stop_reason"]) == ("finished", "max_evaluations")
    assert (facts["evaluations"], facts["front_size"], facts["balanced_id"]) == (7, 3, 4)
    life = {"name": "life", "unit": "h", "goal": "maximize", "best": 90, "best_id": 2}
    assert facts["objectives"][1] == life
    assert facts["failures"] == {"exit status 3": 1, "timeout": 1}
    assert (facts["seconds"], facts["busy_share"]) == (10, 0.5)


def test_every_run_has_the_documented_keys():
    manual = (Path(__file__).parents[2] / "docs/results.md").read_text(encoding="utf-8")
    table = manual.split("## summary.json")[1].split("\n## ")[0]
    documented = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|(.*?)\|", table, re.MULTILINE)))
    for records in (NIGHT, [start()], []):
        assert list(summary(run_of(*records))) == documented


def test_blocking_constraints_are_named_only_without_a_front():
    assert summary(run_of(*NIGHT))["blocking_constraints"] == []
    assert summary(run_of(start(), beam(1, 1.0, 1.0, 101.0)))["blocking_constraints"] == ["stress"]


def test_the_busy_share_counts_attempts_and_not_the_time_between_invocations():
    check = Attempt(id=1, design={}, ending=Ending.READ, started=5001.0, seconds=1.0, why="check")
    run = run_of(
        start(workers=1),
        beam(1, 1.0, 1.0),
        start(time=5000.0, workers=4),
        beam(2, 2.0, 2.0, started=5000.0),
        check,
        End(time=5002.0, why="stop", message=""),
    )
    assert summary(run)["seconds"] == 3
    assert summary(run)["busy_share"] == pytest.approx(3 / (1 * 1 + 2 * 4))


def test_the_busy_share_allows_for_a_cluster_that_grew():
    together = [beam(i, 1.0, 1.0, started=1000.0, seconds=5.0, worker=str(i)) for i in (1, 2, 3)]
    assert summary(run_of(start(workers=0), *together, END))["busy_share"] == 0.5

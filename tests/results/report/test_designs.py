import numpy as np
import pytest

from benchmarks.journals import sphere_problem, write_run
from simopt.results import read_run, write_results
from simopt.results.report.designs import Offer


def test_dominated_designs_are_thinned_first_and_marked_ones_never(tmp_path):
    run = read_run(write_run(tmp_path, sphere_problem(4, 3), 600))
    ample, tight, tiny = (Offer(run, room) for room in (10**6, 140 * len(run.front), 3000))
    assert len(ample.rows) + len(ample.backdrop) == run.counts["feasible"]
    assert np.array_equal(tight.rows, run.front)
    assert 0 < len(tight.backdrop) < len(ample.backdrop)
    assert len(tiny.rows) < 30
    assert {run.balanced, *run.extremes} <= set(tiny.rows)


@pytest.mark.slow
def test_a_wide_night_stays_within_ten_megabytes_and_says_that_it_is_thinned(tmp_path):
    write_results(write_run(tmp_path, sphere_problem(60, 3), 20_000))
    page = (tmp_path / "report.html").read_bytes()
    assert len(page) <= 10_000_000
    assert b"Dominated points are thinned" in page

import itertools
import time

import numpy as np
import pytest

from benchmarks.clock import constant, drive, log_normal
from simopt.solver import Candidate


class Counter:
    """Proposes 1, 2, 3, ..., and waits at a barrier after each `batch`."""

    def __init__(self, batch=None, last=None, think=0.0):
        self.batch, self.last, self.think = batch, last, think
        self.asked = self.told = 0

    def ask(self):
        waiting = self.batch and self.asked % self.batch == 0 and self.told < self.asked
        if waiting or self.asked == self.last:
            return None
        done = time.process_time() + self.think
        while time.process_time() < done:
            pass
        self.asked += 1
        return Candidate(self.asked, np.array([float(self.asked)]), {})

    def tell(self, candidate, values):
        self.told += 1


def identity(x):
    return x, np.empty(0)


def test_equal_durations_keep_every_worker_busy():
    trace = drive(Counter(), identity, 12, workers=4, duration=constant(5))
    assert (len(trace.evaluations), trace.wall, trace.busy_share) == (12, 15, 1)


def test_results_come_in_order_of_completion():
    trace = drive(Counter(), identity, 4, workers=2, duration=iter([5, 1, 1, 1]).__next__)
    assert [candidate.id for candidate, _ in trace.evaluations] == [2, 3, 4, 1]
    assert trace.ended_at == [1, 2, 3, 5]


def test_a_barrier_waits_for_the_slowest():
    durations = itertools.cycle([1, 3]).__next__
    trace = drive(Counter(batch=2), identity, 6, workers=2, duration=durations)
    assert (trace.wall, trace.busy_share) == (9, pytest.approx(2 / 3))


def test_a_solver_may_stop_before_the_budget():
    assert len(drive(Counter(last=3), identity, 10, workers=2).evaluations) == 3


def test_until_lets_running_simulations_finish():
    trace = drive(Counter(), identity, 50, workers=2, until=lambda values: values.f[0] == 3)
    assert len(trace.evaluations) == 4


@pytest.mark.parametrize("outputs", [None, ([np.nan], []), ([1.0], [np.inf])])
def test_missing_and_non_finite_outputs_are_failures(outputs):
    assert drive(Counter(), lambda x: outputs, 1).evaluations[0][1] is None


def test_thinking_takes_virtual_time_only_when_counted():
    assert drive(Counter(think=0.002), identity, 3).wall == 3
    counted = drive(Counter(think=0.002), identity, 3, count_cpu=True)
    assert counted.cpu >= 0.006
    assert counted.wall == pytest.approx(3 + counted.cpu)


def test_log_normal_durations_have_the_mean_asked_for():
    duration = log_normal(30, 0.6, seed=1)
    assert np.mean([duration() for _ in range(5000)]) == pytest.approx(30, rel=0.03)

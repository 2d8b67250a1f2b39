import random

import pytest

from simopt.journal import Evaluation, Journal
from simopt.outcome import Ending
from simopt.study.suspicion import Suspicion


def record(i, fails, tail=""):
    ending = Ending.CRASHED if fails else Ending.READ
    return Evaluation(id=i, design={}, ending=ending, tail=tail, started=float(i), seconds=0.5)


def checks_in(suspicion, failures):
    checks = 0
    for i, fails in enumerate(failures):
        if fails:
            suspicion.failed(record(i, True, f"diverged at step {i}"))
        else:
            suspicion.succeeded(record(i, False), suspicion.tick)
        if suspicion.calls_for_check:
            suspicion.check_passed(suspicion.tick, in_vain=True)
            checks += 1
    return checks


@pytest.mark.parametrize("rate", [0.05, 0.3, 0.73, 0.99])
@pytest.mark.parametrize("cluster", [1, 8])
def test_honest_failures_cost_at_most_two_per_cent(rate, cluster):
    rng = random.Random(1)
    failures = [fails for _ in range(1000 // cluster) for fails in [rng.random() < rate] * cluster]
    assert checks_in(Suspicion(Journal(), bool, 1000), [False, *failures]) + 1 <= 20


def test_new_last_words_are_doubted_at_once_where_most_designs_fail():
    suspicion, rng = Suspicion(Journal(), bool, 1000), random.Random(1)
    checks_in(suspicion, [*(rng.random() < 0.73 for _ in range(300)), False])
    for i in (301, 302):
        suspicion.failed(record(i, True, "stale file handle"))
    assert suspicion.calls_for_check
    assert suspicion.suspects == [301, 302]


def test_a_streak_is_remembered_across_a_kill():
    journal = Journal()
    for i in range(1, 30):
        journal.add(record(i, fails=i == 5 or i > 25))
    assert Suspicion(journal, bool, 1000).suspects == [26, 27, 28, 29]


def test_a_silent_outage_is_checked_early_in_a_run_where_most_designs_fail():
    suspicion = Suspicion(Journal(), bool, 300)
    assert checks_in(suspicion, [i % 4 > 0 for i in range(41)]) == 0
    assert checks_in(suspicion, [True] * 22) == 1


@pytest.mark.parametrize(("tail", "in_doubt"), [("", []), ("no route", list(range(201, 207)))])
def test_only_an_unfamiliar_streak_is_run_again_after_a_kill(tail, in_doubt):
    journal = Journal()
    for i in range(1, 207):
        journal.add(record(i, fails=i % 5 == 1 or i > 200, tail=tail if i > 200 else ""))
    suspicion = Suspicion(journal, bool, 1000)
    assert suspicion.calls_for_check
    assert suspicion.left_in_doubt() == in_doubt

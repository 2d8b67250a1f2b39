import numpy as np
import pytest

from simopt.solver.synchronous.centres import choose_centres

# The gaps are 1, 7, 1, 1 of 10 in the first objective, and 10, 20, 40, 30 of 100 in the second.
FRONT = np.array([[0, 100], [1, 90], [8, 70], [9, 30], [10, 0.0]])


def choose(centres, gamma, turn=0, steps=(5, 4, 3, 2, 1), converged=()):
    active = ~np.isin(np.arange(5), converged)
    return choose_centres(FRONT, np.array(steps, dtype=float), active, turn, centres, gamma)


@pytest.mark.parametrize(
    ("gamma", "centres"),
    [("standard", [2, 2, 2]), ("normalised", [1, 1, 1]), ("cyclic", [1, 2, 1])],
)
def test_each_gamma_finds_its_widest_gap(gamma, centres):
    assert [choose("one", gamma, turn) for turn in range(3)] == [[i] for i in centres]


def test_the_larger_step_breaks_the_tie_between_a_gaps_ends():
    assert choose("one", "standard", steps=(1, 1, 1, 2, 1)) == [3]


def test_converged_points_bound_gaps_but_are_no_centres():
    assert choose("one", "standard", converged=[2]) == [3]
    assert choose("spread-and-best", "standard", converged=[0, 2, 3]) == [4, 1]


def test_spread_and_best_gives_q_plus_two_centres():
    assert choose("spread-and-best", "cyclic") == [1, 2, 0, 4]


def test_spread_or_best_alternates_and_still_cycles():
    turns = [choose("spread-or-best", "cyclic", turn) for turn in range(4)]
    assert turns == [[1, 2], [0, 4], [2, 3], [0, 4]]

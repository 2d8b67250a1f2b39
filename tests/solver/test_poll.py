import numpy as np
import pytest

from simopt.solver import Axis, Space
from simopt.solver.poll import poll_designs, poll_directions


def poll(space, centre, step, **keywords):
    return poll_designs(space, np.array(centre), step * poll_directions(space), **keywords).tolist()


def test_dense_directions_are_orthonormal_and_move_stepped_axes_alone():
    space = Space([Axis(0, 1), Axis(0, 9, step=1), Axis(0, 1), Axis(0, 1)])
    basis, opposite = np.split(poll_directions(space, np.random.default_rng(0)), 2)
    assert basis @ basis.T == pytest.approx(np.eye(4))
    assert (opposite == -basis).all()
    assert np.count_nonzero(basis, axis=1).tolist() == [3, 1, 3, 3]


def test_moves_beyond_a_bound_are_dropped_or_clipped():
    space = Space([Axis(0, 8)])
    assert poll(space, [7.0], 0.25) == [[5]]
    assert poll(space, [7.0], 0.25, clip=True) == [[8], [5]]


def test_rounding_neither_misses_a_bound_nor_moves_other_variables():
    space, odd = Space([Axis(0, 1), Axis(0.1, 1e3, log=True)]), 0.7123456789
    assert [1, odd] in poll(space, [0.9 + 2e-16, odd], 0.1)


def test_a_tiny_step_still_moves_one_level():
    assert poll(Space([Axis(0, 5, step=0.1)]), [0.3], 1e-9) == [[0.4], [0.2]]


def test_forbidden_designs_are_left_out():
    space = Space([Axis(0, 8)], excess=lambda x: np.maximum(x[:, 0] - 4, 0))
    assert poll(space, [4.0], 0.25) == [[2]]

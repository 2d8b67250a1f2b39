"""Which points of the front an iteration works on (Secs. 2, 3.3 and 3.4)."""

import numpy as np

from simopt.solver.contract import Mask, Matrix, Vector
from simopt.solver.options import Centres, Gamma


def choose_centres(
    f: Matrix, steps: Vector, active: Mask, turn: int, centres: Centres, gamma: Gamma
) -> list[int]:
    """Return indices into a front f, shape (k, q), of which some point is still active.

    Inactive points bound gaps like any other, but are no centres. `turn` counts from 0.

    >>> f = np.array([[0.0, 9], [1, 4], [2, 3], [8, 0]])
    >>> choose_centres(f, np.ones(4), np.ones(4, bool), 0, "spread-and-best", "cyclic")
    [2, 3, 0]
    """
    if centres == "spread-or-best":
        if turn % 2:
            return _best(f, steps, active)
        turn //= 2  # or an even number of objectives would never all have their turn
    ends = _widest_gap(f, steps, active, turn, gamma)
    if centres == "one":
        return ends[:1]
    best = _best(f, steps, active) if centres == "spread-and-best" else []
    return list(dict.fromkeys(ends + best))


def _widest_gap(f: Matrix, steps: Vector, active: Mask, turn: int, gamma: Gamma) -> list[int]:
    """Return the active ends of the gap that defines Γ, eq. 2, the larger step first."""
    if len(f) == 1:
        return [0]
    columns = f.T[[turn % f.shape[1]]] if gamma == "cyclic" else f.T
    order = columns.argsort(axis=1)
    values = np.sort(columns, axis=1) / 2  # halved, so that no difference overflows
    gaps = values[:, 1:] - values[:, :-1]
    if gamma == "normalised":
        span = values[:, -1:] - values[:, :1]
        gaps /= np.where(span > 0, span, 1)  # a constant objective has none
    sorted_steps = (steps * active).take(order)
    larger_step = np.maximum(sorted_steps[:, :-1], sorted_steps[:, 1:])
    gaps[larger_step == 0] = -1
    column, j = divmod(int((larger_step * (gaps == gaps.max())).argmax()), len(f) - 1)
    ends = order[column, j : j + 2].tolist()
    return sorted((i for i in ends if active[i]), key=lambda i: -steps[i])


def _best(f: Matrix, steps: Vector, active: Mask) -> list[int]:
    """Return each objective's lowest active point; of equals, the one with the largest step."""
    columns = np.where(active, f.T, np.inf)
    lowest = columns == columns.min(axis=1, keepdims=True)
    return list(dict.fromkeys(np.where(lowest, steps, 0).argmax(axis=1).tolist()))

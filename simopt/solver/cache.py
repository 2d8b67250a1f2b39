"""Every design that was proposed, with its result once that is known."""

import numpy as np
from numpy.typing import NDArray

from simopt.solver.contract import Candidate, Indices, Matrix, Note, Values, Vector
from simopt.solver.space import Space


class Cache:
    """Growing arrays with one row per design; the other parts of a solver refer to rows.

    Rows from `size` on are spare. `f` and `g` are NaN while a design is pending, and if it failed.
    """

    def __init__(self, space: Space, q: int, m: int) -> None:
        self.space = space
        self.size = 0
        self.ids: NDArray[np.int64] = np.zeros(0, dtype=np.int64)
        self.u: Matrix = np.zeros((0, space.n))
        self.f: Matrix = np.zeros((0, q))
        self.g: Matrix = np.zeros((0, m))
        self.simulated = np.zeros(0, dtype=bool)  # it has values, so models may use it
        self.feasible = np.zeros(0, dtype=bool)
        self.failed = np.zeros(0, dtype=bool)
        self.row_of_id: dict[int, int] = {}
        self.next_id = 1
        self._row_of_design: dict[bytes, int] = {}

    def find(self, x: Vector) -> int | None:
        """Return the row of the design identical to x."""
        return self._row_of_design.get(x.tobytes())

    def propose(self, x: Vector, note: Note) -> Candidate:
        """Give x the next id, and hold it as pending."""
        candidate = Candidate(self.next_id, x, note)
        self.add(candidate)
        return candidate

    def add(self, candidate: Candidate) -> int:
        """Hold a candidate as pending, and return its row."""
        row = self.size
        if row == len(self.ids):
            self._grow()
        self.size += 1
        self.ids[row] = candidate.id
        self.u[row] = self.space.point(candidate.x)
        self.row_of_id[candidate.id] = self._row_of_design[candidate.x.tobytes()] = row
        self.next_id = max(self.next_id, candidate.id + 1)
        return row

    def record(self, row: int, values: Values | None, *, admitted: bool = True) -> None:
        """Store a result. A design that the space no longer admits is never feasible."""
        if values is None:
            self.failed[row] = True
            return
        self.f[row], self.g[row] = values
        self.simulated[row] = True
        self.feasible[row] = admitted and not (values.g > 0).any()

    def rows(self, mask: NDArray[np.bool_]) -> Indices:
        return np.flatnonzero(mask[: self.size])

    def _grow(self) -> None:
        for name in ("ids", "u", "f", "g", "simulated", "feasible", "failed"):
            old = getattr(self, name)
            filler = np.nan if old.dtype == float else 0
            spare = np.full((max(len(old), 256), *old.shape[1:]), filler, dtype=old.dtype)
            setattr(self, name, np.concatenate([old, spare]))

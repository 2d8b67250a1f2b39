"""What the solver knows: the cache, the front with a step per point, and what is pending."""

import numpy as np

from simopt.solver.asynchronous.gain import Yardstick
from simopt.solver.cache import Cache
from simopt.solver.contract import Indices, Matrix, Vector
from simopt.solver.front import Front
from simopt.solver.space import Space

# Beyond these sizes the solver looks at a part, so that a proposal's cost stops growing.
_RECENT = 4000
_LARGEST_FRONT = 2000

_BEHIND_FEASIBLE = -1e40  # ranks every infeasible point below the lead of any feasible one


class Archive:
    def __init__(self, space: Space, q: int, m: int) -> None:
        self.space, self.q, self.m = space, q, m
        self.cache = Cache(space, q, m)
        self.front = Front(q)
        self.pending: dict[int, Vector | None] = {}  # by row: the predicted objectives, if any

    def admit(self, row: int) -> bool:
        """Offer a simulated point to the front, and tell whether it was taken."""
        if not (self.cache.feasible[row] and self.front.add(row, self.cache.f[row])):
            return False
        if len(self.front) > _LARGEST_FRONT:
            self._thin()
        return True

    def in_view(self) -> Indices:
        """Return the rows that models and distances take into account."""
        first = max(self.cache.size - _RECENT, 0)
        older = self.front.rows[self.front.rows < first]
        return np.concatenate([older, np.arange(first, self.cache.size)])

    def distances(self, rows: Indices, u: Vector) -> Vector:
        """Return how far the rows are from u. Unlike choices are half a range apart."""
        offsets = self.cache.u.take(rows, axis=0) - u
        unordered = self.space.unordered
        if unordered.any():
            offsets[:, unordered] = 0.5 * (offsets[:, unordered] != 0)
        distances: Vector = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        return distances

    def span(self) -> Vector:
        """Return the front's extent; while it has too few points, that of the better designs."""
        span: Vector = np.ptp(self.front.f, axis=0)
        if len(self.front) <= self.q or not span.all():
            rows = self.in_view()
            f = np.sort(self.cache.f[rows[self.cache.feasible[rows]]], axis=0)
            for share in (0.25, 1.0):
                wider = f[int(share * (len(f) - 1))] - f[0]
                span = np.where(span > 0, span, wider)
        return np.where(span > 0, span, np.maximum(np.abs(self.front.f[0]), 1.0))

    def yardstick(self, margin: float, *, hopeful: bool = False) -> Yardstick | None:
        """Measure against the front; if `hopeful`, as though pending predictions were true."""
        if not len(self.front):
            return None
        hopes = [f for f in self.pending.values() if f is not None] if hopeful else []
        return Yardstick(self.front.f, self.span(), margin, hopes)

    def standing(self, rows: Indices) -> Vector:
        """Rank points: by lead on the front, then by violation, and failures last."""
        cache = self.cache
        standing = np.full(len(rows), -np.inf)
        feasible = cache.feasible[rows]
        if feasible.any() and (yardstick := self.yardstick(np.inf)):
            standing[feasible] = yardstick.lead(cache.f[rows[feasible]])
        violating = cache.simulated[rows] & ~feasible
        if violating.any():
            standing[violating] = _BEHIND_FEASIBLE * (1 + self._violation(cache.g[rows[violating]]))
        return standing

    def _violation(self, g: Matrix) -> Vector:
        """Sum the violations, each on a log scale in units of its usual size."""
        rows = self.in_view()
        known = np.abs(self.cache.g[rows[self.cache.simulated[rows]][:200]])
        usual = typical_size(known) if len(known) else 1.0
        violation: Vector = np.log1p(np.maximum(g, 0) / usual).sum(axis=1)
        return violation

    def _thin(self) -> None:
        """Drop the most crowded tenth of the front. The journal still has those points."""
        from scipy.spatial import cKDTree

        f = self.front.f / np.maximum(np.ptp(self.front.f, axis=0), 1e-300)
        distances, neighbours = cKDTree(f).query(f, k=2)
        older = np.arange(len(f)) < neighbours[:, 1]  # of a close pair, only one goes
        room = np.where(older, distances[:, 1], np.inf)
        room[f.argmin(axis=0)] = np.inf
        keep = np.ones(len(f), dtype=bool)
        keep[np.argsort(room, kind="stable")[: len(f) // 10]] = False
        self.front.keep(keep)


from simopt.solver.asynchronous.surrogate import typical_size  # noqa

"""Whenever a worker is free, propose one design."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from simopt.solver.asynchronous.archive import Archive
from simopt.solver.asynchronous.forecast import Features, Forecast
from simopt.solver.asynchronous.search import Found, Search
from simopt.solver.asynchronous.surrogate import Shapes
from simopt.solver.contract import Candidate, Indices, Matrix, Note, Past, Values, Vector
from simopt.solver.options import Options
from simopt.solver.space import Space

FIRST_STEP = 0.25
MIN_STEP = 1e-7
GROW = 1.5
SHRINK = 0.6
NEAR = 0.75
POINTS = (24, 7, 110)
WIDE = 110
CANDIDATES = 80
FADE = 0.4
NOISE = 1.0
OPTIMISM = 1.0
LOCAL_OPT = 0.0
FLOORS = {"search": 0.2, "wide": 0.05, "variation": 0.05}
MEMORY = 0.06
POWER = 1.5
SCOUT = 0.1
LINE = 1
LHS = 2
MARGINS = (0.15, 0.15, 0.5, 3.0)
EXTREME = 0.1
APART = 0.01


class AsyncSolver:
    def __init__(
        self,
        space: Space,
        q: int,
        m: int,
        options: Options,
        *,
        starts: Sequence[Vector],
        seed: int,
        workers: int,
    ) -> None:
        self.space = space
        self.archive = Archive(space, q, m)
        self.cache = self.archive.cache
        self.rng = np.random.default_rng(seed)
        self.stop_reason: str | None = None
        self.features = Features(space)
        self.shapes = {
            k: Shapes(q + m + 1, self.features.count) for k in ("search", "wide", "scout")
        }
        n = space.n
        line = np.linspace(0, 1, n)[:, None] * np.ones(n) if LINE == 1 else np.zeros((0, n))
        k = int(LHS * n + 1)
        cube = (np.argsort(self.rng.random((k, n)), axis=0) + self.rng.random((k, n))) / k
        self.opening = deque(
            [*starts, *space.design(np.vstack([np.full((1, n), 0.5), cube, line]))]
        )
        self.step = np.full(1 << 18, FIRST_STEP)
        self.promise = np.full(1 << 18, np.inf)  # log of raw volume
        self.rate = dict.fromkeys(FLOORS, 1.0)
        self.typical = 0.0
        self.scout: int | None = None
        self.scouted: set[int] = set()
        self.size = int(min(POINTS[0] + POINTS[1] * n, max(POINTS[2], 2.5 * n)))

    def restore(self, past: Past) -> None:
        for candidate, values in past:
            self.cache.add(candidate)
            self.tell(candidate, values)

    def ask(self) -> Candidate | None:
        while self.opening:
            x = self.opening.popleft()
            if self.cache.find(x) is None and self.space.admits(x[None])[0]:
                return self._send(Found(x), {"by": "start"})
        if self.cache.simulated.sum() >= 3:
            with np.errstate(all="ignore"):
                for _ in range(3):
                    if candidate := getattr(self, "_" + self._arm())():
                        return candidate
        return self._random()

    def _random(self):
        for _ in range(300):
            x = self.space.design(self.rng.random(self.space.n))
            if self.cache.find(x) is None and self.space.admits(x[None])[0]:
                return self._send(Found(x), {"by": "sample"})
        if not self.archive.pending:
            self.stop_reason = "every design has been tried"
        return None

    def _arm(self):
        rng = self.rng
        if not len(self.archive.front):
            return rng.choice(["scout", "wide", "random"], p=[0.6, 0.25, 0.15])
        if self.cache.size > 200 and rng.random() < SCOUT:
            return "scout"
        rates = np.array(list(self.rate.values())) ** POWER + 1e-9
        floors = np.array(list(FLOORS.values()))
        shares = floors + (1 - floors.sum()) * rates / rates.sum()
        return list(FLOORS)[int(np.searchsorted(shares.cumsum(), rng.random() * shares.sum()))]

    def _send(self, found: Found, note: Note) -> Candidate:
        candidate = self.cache.propose(found.x, note)
        self.archive.pending[self.cache.size - 1] = found.f
        return candidate

    def _note(self, by, centre):
        return {"by": by, "centre": int(self.cache.ids[centre]), "step": float(self.step[centre])}

    def _yardstick(self):
        return self.archive.yardstick(MARGINS[self.rng.integers(len(MARGINS))], hopeful=True)

    def _centre(self):
        front = self.archive.front
        if self.rng.random() < EXTREME:
            return int(front.rows[front.f[:, self.rng.integers(self.archive.q)].argmin()])
        promise = self.promise[front.rows]
        return int(
            front.rows[
                (np.minimum(promise, 1e3) + NOISE * self.rng.gumbel(size=len(front)) * 0.5).argmax()
            ]
        )

    def _near(self, centre):
        archive, cache = self.archive, self.cache
        rows = archive.in_view()
        distances = archive.distances(rows, cache.u[centre])
        k = 5 * self.size
        close = np.argpartition(distances, k)[:k] if len(rows) > k else np.arange(len(rows))
        known = rows[close[np.argsort(distances[close])]]
        good = known[cache.simulated[known]]
        if len(good) < 3:
            good = rows[cache.simulated[rows]][-self.size :]
        if len(good) > self.size:
            k = int(NEAR * self.size)
            good = np.concatenate(
                [good[:k], self.rng.choice(good[k:], self.size - k, replace=False)]
            )
        first = known[: int(1.5 * self.size)]
        return np.concatenate([good, first[cache.failed[first]][: self.size // 2]]), known

    def _local(self, centre, kind, floor):
        archive, cache, rng, n = self.archive, self.cache, self.rng, self.space.n
        rows, known = self._near(centre)
        forecast = Forecast(archive, rows, self.features, self.shapes[kind])
        yardstick = self._yardstick()
        search = Search(archive, forecast, yardstick, known, LOCAL_OPT)
        u, step = cache.u[centre], self.step[centre]
        c = CANDIDATES
        moves = rng.standard_normal((c, n)) * (rng.random((c, n)) < rng.uniform(1 / n, 1, (c, 1)))
        moves *= step * 10 ** rng.uniform(-1.3, -0.2, (c, 1))
        moves = np.clip(moves, -step, step)
        front = archive.front
        if kind == "search" and len(front) > 1:
            gaps = np.abs((front.f - cache.f[centre]) / yardstick.span).sum(axis=1)
            mates = front.rows[np.argsort(gaps)[1 : 1 + 3 * archive.q]]
            half = c // 2
            toward = (cache.u[rng.choice(mates, half)] - u) * rng.uniform(-0.8, 0.8, (half, 1))
            toward *= np.minimum(1, 2 * step / (np.abs(toward).max(axis=1, keepdims=True) + 1e-300))
            moves[:half] = toward + moves[:half] * (rng.random((half, 1)) < 0.3) * 0.3
        points = u + moves
        if self.space.stepped.any():
            self._jump(points, u)
        found = search.best(points, radius=step, apart=APART * step, floor=floor, centre=u)
        return found, search

    def _jump(self, points, u):
        space, rng = self.space, self.rng
        x = space.design(u)
        for i in np.flatnonzero(space.stepped):
            axis = space.free_axes[i]
            chosen = rng.random(len(points)) < 0.5 / space.stepped.sum()
            if axis.unordered:
                points[:, i] = np.where(
                    chosen, rng.integers(axis.size, size=len(points)) / (axis.size - 1), u[i]
                )
            else:
                both = np.tile(x, (2, 1))
                both[:, space.free[i]] = [axis.beside(x[space.free[i]], d) for d in (-1, 1)]
                points[chosen, i] = rng.choice(space.point(both)[:, i], chosen.sum())

    def _search(self):
        centre = self._centre()
        if self.step[centre] < MIN_STEP:
            self.promise[centre] = -1e3
            self.rate["search"] *= 1 - MEMORY
            return None
        found, search = self._local(centre, "search", 0.0)
        if found:
            self.promise[centre] += np.log(FADE)
            return self._send(found, self._note("search", centre))
        self.promise[centre] += np.log(FADE)
        return self._poll(centre, search)

    def _poll(self, centre, search):
        n = self.space.n
        basis = np.linalg.qr(self.rng.standard_normal((n, n)))[0]
        u = self.cache.u[centre] + 0.5 * self.step[centre] * np.vstack([basis, -basis])
        found = search.best(u, radius=0, apart=APART * self.step[centre], floor=-np.inf)
        if found is None:
            self.step[centre] *= SHRINK
        return found and self._send(found, self._note("poll", centre))

    def _variants(self, c):
        rng, n, cache, front = self.rng, self.space.n, self.cache, self.archive.front
        pool = front.rows
        if len(pool) < 8:
            rows = self.archive.in_view()
            rows = rows[cache.simulated[rows]][-300:]
            pool = np.concatenate([pool, pool, rows[np.argsort(-self.archive.standing(rows))[:8]]])
        parents = rng.choice(pool, c)
        if len(front):
            ends = front.rows[front.f.argmin(axis=0)]
            parents = np.where(rng.random(c) < 0.2, rng.choice(ends, c), parents)
        u, mates = cache.u[parents], cache.u[rng.choice(pool, c)]
        kind = rng.random((c, 1))
        crossed = np.where(rng.random((c, n)) < 0.5, u, mates)
        shifted = u + rng.uniform(0.2, 0.8, (c, 1)) * (mates - cache.u[rng.choice(pool, c)])
        points = np.where(kind < 0.25, crossed, np.where(kind < 0.4, shifted, u))
        mutated = rng.random((c, n)) < 0.5 / n
        mutated[np.arange(c), rng.integers(n, size=c)] |= (kind[:, 0] >= 0.4) | (points == u).all(
            axis=1
        )
        jumps = points + rng.standard_normal((c, n)) * 10 ** rng.uniform(-1.7, -0.5, (c, 1))
        anew = (rng.random((c, 1)) < 0.5) | self.space.unordered
        points = np.where(mutated, np.where(anew, rng.uniform(-0.05, 1.05, (c, n)), jumps), points)
        return points, parents

    def _wide(self):
        archive, cache, rng = self.archive, self.cache, self.rng
        known = archive.in_view()
        rows = known[cache.simulated[known] | cache.failed[known]]
        if len(rows) > WIDE:
            rows = self._spread(rows)
        if cache.simulated[rows].sum() < 3:
            return None
        forecast = Forecast(archive, rows, self.features, self.shapes["wide"])
        search = Search(archive, forecast, self._yardstick(), known, OPTIMISM * rng.random() * 2)
        points, parents = self._variants(200)
        points[:30] = rng.random((30, self.space.n))
        found = search.best(points, radius=0.5 * (rng.random() < 0.5), apart=0.01, floor=-np.inf)
        return found and self._send(found, {"by": "wide"})

    def _spread(self, rows):
        """Half from the front, half from the rest, each spread out."""
        rng, cache = self.rng, self.cache
        front = self.archive.front.rows
        front = rng.permutation(front)[: WIDE // 3]
        rows = np.concatenate([front, rng.permutation(np.setdiff1d(rows, front))[:400]])
        u = cache.u[rows]
        norms = (u * u).sum(axis=1)
        d = norms[:, None] + norms - 2 * u @ u.T
        d[np.triu_indices(len(rows))] = np.inf
        room = d.min(axis=1)
        room[: len(front)] = np.inf
        return rows[np.argsort(-room)[:WIDE]]

    def _variation(self):
        points, parents = self._variants(6)
        archive = self.archive
        rows = archive.in_view()
        for x, parent in zip(self.space.design(points), parents):
            if self.cache.find(x) is None and self.space.admits(x[None])[0]:
                nearest = rows[archive.distances(rows, self.space.point(x)).argmin()]
                if not self.cache.failed[nearest]:
                    return self._send(Found(x), {"by": "variation"})
        return None

    def _scout(self):
        archive, cache = self.archive, self.cache
        if self.scout is None:
            self.scout = self._new_scout()
            if self.scout is None:
                return self._random()
        centre = self.scout
        floor = archive.standing(np.array([centre]))[0] if cache.feasible[centre] else -np.inf
        found, search = self._local(centre, "scout", floor)
        if found:
            return self._send(found, self._note("scout", centre))
        self.step[centre] *= SHRINK
        if self.step[centre] < 0.02:
            self.scout = None
        return None

    def _new_scout(self):
        archive, cache = self.archive, self.cache
        rows = archive.in_view()
        rows = rows[cache.simulated[rows]]
        rows = self.rng.permutation(rows)[:400]
        rows = rows[np.argsort(-archive.standing(rows))]
        taken = np.array([*self.scouted, *archive.front.rows[:200]], dtype=int)
        u = cache.u[np.concatenate([taken, rows])]
        norms = (u * u).sum(axis=1)
        d = norms[:, None] + norms - 2 * u @ u.T
        d[np.triu_indices(len(u))] = np.inf
        room = d.min(axis=1)[len(taken) :]
        far = rows[room > 0.015 * self.space.n]
        if not len(far):
            return None
        row = int(far[0])
        self.scouted.add(row)
        self.step[row] = 0.15
        return row

    def tell(self, candidate: Candidate, values: Values | None) -> None:
        archive, cache = self.archive, self.cache
        row = cache.row_of_id[candidate.id]
        archive.pending.pop(row, None)
        cache.record(row, values)
        note = candidate.note
        by, centre = note["by"], cache.row_of_id.get(note.get("centre"))
        gain = 0.0
        yardstick = archive.yardstick(0.3) if cache.feasible[row] else None
        better = by == "scout" and np.diff(archive.standing(np.array([centre, row])))[0] > 0
        success = archive.admit(row)
        if success and yardstick:
            merit = yardstick.merit(cache.f[row][None])[0]
            if merit <= 0:
                merit = archive.yardstick(0.3).merit(cache.f[row][None])[0]
                merit = 1e-3
            gain = merit**archive.q
            self.promise[row] = np.log(gain + 1e-300) + np.log(yardstick.span).sum()
        if centre is None:
            self.step[row] = FIRST_STEP
        else:
            step = note["step"]
            moved = np.abs(cache.u[row] - cache.u[centre]).max()
            if success or better:
                self.step[row] = (
                    min(step * GROW, 0.5)
                    if moved > 0.6 * step
                    else max(0.8 * step, 2 * moved)
                    if moved < 0.2 * step
                    else step
                )
                if success:
                    self.promise[centre] = self.promise[row] = self.promise[row]
            else:
                self.step[centre] = max(min(step, 3 * moved), 0.3 * step) * SHRINK
                self.promise[centre] = (
                    min(
                        self.promise[centre],
                        self.promise[archive.front.rows].clip(max=1e3).max(initial=-1e3) - 0.5,
                    )
                    if np.isinf(self.promise[centre])
                    else self.promise[centre]
                )
            if by == "scout" and centre == self.scout:
                self.scouted.add(row)
                self.scout = None if success else row if better else centre
                if self.scout is not None and self.step[self.scout] < 0.02:
                    self.scout = None
        if np.isinf(self.promise[row]) and success:
            self.promise[row] = np.log(archive.span()).sum()
        arm = "search" if by == "poll" else by
        if arm in self.rate:
            self.typical += 0.03 * (min(gain, 10 * self.typical or gain) - self.typical)
            reward = min(gain / (self.typical + 1e-300), 6.0)
            self.rate[arm] += MEMORY * (reward - self.rate[arm])

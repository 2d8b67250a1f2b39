"""The search step: the design that the models expect to add most to the front."""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from simopt.solver.asynchronous.archive import Archive
from simopt.solver.asynchronous.forecast import Forecast, Prediction
from simopt.solver.asynchronous.gain import Yardstick
from simopt.solver.contract import Indices, Matrix, Vector

ITERATIONS = 12
TOLERANCE = 1e-2
UNSAFE = -1e40
_ALONG = np.array([1.0, 0.99, 0.95, 0.85, 0.7, 0.5, 0.25])[:, None]


class Found(NamedTuple):
    x: Vector
    f: Vector | None = None  # as predicted
    merit: float = 0.0


@dataclass(frozen=True)
class Search:
    archive: Archive
    forecast: Forecast
    yardstick: Yardstick | None  # None while no point is feasible
    known: Indices  # rows from which to keep a distance
    optimism: float = 0.0

    def best(
        self, u: Matrix, *, radius: float, apart: float, floor: float, centre: Vector | None = None
    ) -> Found | None:
        """Refine the best of the points u within `radius`; return a design of merit over `floor`."""
        space = self.archive.space
        u = space.snap(u)
        merit, prediction = self.judge(u)
        f = prediction.f
        first = int(merit.argmax())
        if radius and len(self.forecast.features.ordered):
            refined = self._refined(
                u[first],
                f[first],
                prediction.margins[first],
                radius,
                u[first] if centre is None else centre,
            )
            line = space.snap(u[first] + _ALONG * (refined - u[first]))
            more, prediction = self.judge(line)
            u, f = np.vstack([line, u]), np.vstack([prediction.f, f])
            merit = np.concatenate([more, merit])
        for i in np.argsort(-merit, kind="stable")[:30]:
            if not merit[i] > floor:
                break
            x = space.design(u[i])
            if self.is_new(x, apart):
                return Found(x, f[i] if merit[i] > UNSAFE else None, merit[i])
        return None

    def judge(self, u: Matrix) -> tuple[Vector, Prediction]:
        """Return the merit of each point: its gain if it looks feasible, else far below any."""
        prediction = self.forecast.predict(u, self.optimism)
        violation = np.maximum(prediction.limits, 0).sum(axis=1)
        merit = UNSAFE * (1 + violation)
        space = self.archive.space
        if space.excess:
            merit[~space.admits(space.design(u))] = -np.inf
        safe = merit == UNSAFE
        if safe.any() and self.yardstick:
            merit[safe] = self.yardstick.merit(prediction.hoped_f[safe])
        elif safe.any():
            merit[safe] = -prediction.limits[safe].max(axis=1, initial=-1e3)
        return merit, prediction

    def is_new(self, x: Vector, apart: float) -> bool:
        archive = self.archive
        if archive.cache.find(x) is not None:
            return False
        return bool(archive.distances(self.known, archive.space.point(x)).min() >= apart)

    def _refined(
        self, start: Vector, f: Vector, margins: Vector, radius: float, centre: Vector
    ) -> Vector:
        """Maximise the volume of the start's box on the models, by SQP in the trust region."""
        space, moving = self.archive.space, self.forecast.features.ordered
        unit = 0.3 * radius
        goal = _BoxGoal(self.yardstick, f) if self.yardstick else None
        memo: dict[bytes, tuple[float, Vector, Vector, Matrix]] = {}

        def point(offset: Vector) -> Vector:
            u = start.copy()
            u[moving] += unit * offset
            return u

        def terms(offset: Vector) -> tuple[float, Vector, Vector, Matrix]:
            key = offset.tobytes()
            if key not in memo:
                f, f_slopes, limits, slopes = self.forecast.linearise(point(offset))
                limits, slopes = limits + 1.05 * margins, unit * slopes[:, : len(moving)]
                if goal:
                    loss, pull = goal(f)
                    gradient = unit * (pull @ f_slopes[:, : len(moving)])
                else:
                    over = np.maximum(limits + 0.1, 0)
                    loss, gradient = 10 * over @ over, 20 * over @ slopes
                memo[key] = loss, gradient, -limits, -slopes
            return memo[key]

        lower = np.minimum(np.maximum(space.lower, centre - radius) - start, 0)[moving] / unit
        upper = np.maximum(np.minimum(space.upper, centre + radius) - start, 0)[moving] / unit
        limits = {"type": "ineq", "fun": lambda v: terms(v)[2], "jac": lambda v: terms(v)[3]}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SLSQP remarks on steps that it clips to the bounds
            offset = minimize(
                lambda v: terms(v)[0],
                np.zeros(len(moving)),
                jac=lambda v: terms(v)[1],
                method="SLSQP",
                bounds=np.column_stack([lower, upper]),
                constraints=[limits] if goal and len(margins) else [],
                options={"maxiter": ITERATIONS, "ftol": TOLERANCE},
            ).x
        u = point(offset) if np.isfinite(offset).all() else start
        # Rounding must not leave a design a hair inside the bound that it has reached.
        return np.where(
            u < space.lower + 1e-12, space.lower, np.where(u > space.upper - 1e-12, space.upper, u)
        )


class _BoxGoal:
    """Minus the log volume between f and a fixed corner, continued as a parabola behind it."""

    def __init__(self, yardstick: Yardstick, f: Vector) -> None:
        corner = yardstick.corner(f)
        sides = corner - yardstick.scale(f)
        self._corner = yardstick.ideal + corner * yardstick.span
        self._knee = max(0.3 * abs(sides.min()), 1e-12) * yardstick.span

    def __call__(self, f: Vector) -> tuple[float, Vector]:
        sides = (self._corner - f) / self._knee
        above = np.maximum(sides, 1)
        below = np.maximum(sides - above, -1e100)
        root = np.sqrt(1 + below * below)
        loss = (root - np.log(above) - below).sum()
        return loss, (1 / above - below / root) / self._knee

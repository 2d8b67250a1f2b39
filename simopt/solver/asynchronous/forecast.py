"""Predictions of objectives, constraints and failure, from the points that suit a region."""

from typing import NamedTuple

import numpy as np

from simopt.solver.asynchronous.archive import Archive
from simopt.solver.asynchronous.surrogate import Shapes, Surrogate, typical_size
from simopt.solver.contract import Indices, Matrix, Vector
from simopt.solver.space import Space

CAUTION = 0.5  # standard deviations by which a predicted constraint must hold
RISK = 0.3
_MOST_LABELS = 40  # an unordered variable with more choices shares features among them
EARLY = 3


class Prediction(NamedTuple):
    f: Matrix
    hoped_f: Matrix
    limits: Matrix  # warped constraints and the risk of failure, with their margins: <= 0 is safe
    margins: Matrix


class Features:
    """What models see of a point: its ordered coordinates, and a flag for each unordered choice."""

    def __init__(self, space: Space) -> None:
        self.ordered = np.flatnonzero(~space.unordered)
        self._labels = [(i, space.free_axes[i].size or 1) for i in np.flatnonzero(space.unordered)]
        self.count = len(self.ordered) + sum(min(size, _MOST_LABELS) for _, size in self._labels)

    def __call__(self, u: Matrix) -> Matrix:
        if not self._labels:
            return u
        flags = [
            np.rint(u[..., i, None] * (size - 1)) % _MOST_LABELS == np.arange(size)[:_MOST_LABELS]
            for i, size in self._labels
        ]
        return np.concatenate([u[..., self.ordered], *(0.5 * flag for flag in flags)], axis=-1)


class Forecast:
    """Models on the given rows. `shapes` has the objectives, the constraints, and failure."""

    def __init__(self, archive: Archive, rows: Indices, features: Features, shapes: Shapes) -> None:
        cache, self._q = archive.cache, archive.q
        self.features = features
        simulated = rows[cache.simulated[rows]]
        f, g = cache.f[simulated], _two_sided(cache.g[simulated])
        self._least = f.min(axis=0)
        near = np.flatnonzero(g.max(axis=0) > -0.25 * np.ptp(g, axis=0))
        y = np.hstack([f - self._least, g[:, near]])
        outputs = np.concatenate([np.arange(self._q), self._q + near])
        self._models = [_trained(features(cache.u[simulated]), y, shapes, outputs)]
        if len(simulated) < len(rows):
            failed = np.where(cache.failed[rows], 1 + RISK, RISK - 1)[:, None]
            last = np.array([archive.q + archive.m])
            self._models.append(_trained(features(cache.u[rows]), failed, shapes, last))

    def predict(self, u: Matrix, optimism: float) -> Prediction:
        seen = self.features(u)
        parts = zip(*(model.predict(seen) for model in self._models), strict=True)
        mean, deviation = (np.hstack(part) for part in parts)
        f = hoped = self._objectives(mean)[0]
        if optimism:
            hoped = self._objectives(mean - optimism * deviation)[0]
        margins = CAUTION * deviation[:, self._q :]
        return Prediction(f, hoped, mean[:, self._q :] + margins, margins)

    def linearise(self, u: Vector) -> tuple[Vector, Matrix, Vector, Matrix]:
        """Return the objectives and the limits at u, each with its gradients by feature."""
        seen = self.features(u)
        mean, gradient = self._models[0].linearise(seen)
        for model in self._models[1:]:
            risk, slope = model.linearise(seen)
            mean, gradient = np.concatenate([mean, risk]), np.vstack([gradient, slope])
        f, stretch = self._objectives(mean)
        return f, gradient[: self._q] * stretch[:, None], mean[self._q :], gradient[self._q :]

    def _objectives(self, warped: Matrix) -> tuple[Matrix, Matrix]:
        f, stretch = self._models[0].unwarp(warped, self._q)
        return f + self._least, stretch


def _trained(u: Matrix, y: Matrix, shapes: Shapes, outputs: Indices) -> Surrogate:
    """Fit and learn once, or a few times while the shapes are new."""
    for _ in range(EARLY if shapes.lessons[outputs].min() < 30 else 1):
        model = Surrogate(u, y, shapes, outputs)
        model.learn()
    return model


def _two_sided(g: Matrix) -> Matrix:
    """Move the zeros of constraints that are never negative (flags, max(0, ·)) to the safe side."""
    one_sided = g.min(axis=0) == 0
    if not one_sided.any():
        return g
    return np.where(one_sided & (g == 0), -typical_size(g), g)

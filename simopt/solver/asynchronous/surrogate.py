"""Models of several outputs on one set of points: a quadratic plus radial basis functions.

Each output is a Gaussian process with the kernel

    k(z, z') = Matérn 5/2 (|z - z'|) + 1 + a z·z' + b (z·z')²,   z = w ∘ u,

fitted to asinh(y / s), with a nugget. A large b makes it the quadratic model of BoostDMS, a
large nugget a smoothing regression, a small s a model of log y. Maximising the likelihood over
(w, a, b, nugget, s) anew for each proposal would cost a hundred fits. Instead every fit takes one
gradient step, and the next fit starts from there.
"""

import numpy as np
from scipy.linalg import lapack

from simopt.solver.contract import Indices, Matrix, Vector

_RATE = 0.25
_LIKE_WIDTHS, _LIKE_FIRST = 0.4, 0.03  # the priors' weights
# Logarithms of a, b, the nugget and s: where they start, how far they may go, and how fast.
_FIRST = np.array([0.0, -2.0, -9.0, 1.0])
_LEAST = np.array([-6.0, -10.0, -25.0, -3.0])
_MOST = np.array([10.0, 14.0, 0.0, 7.0])
_PACE = np.array([2.0, 2.0, 4.0, 1.5])


class Shapes:
    """The logarithms of (w, a, b, nugget, s) for each output, learnt across fits."""

    def __init__(self, outputs: int, features: int) -> None:
        self.logs = np.tile(np.concatenate([np.zeros(features), _FIRST]), (outputs, 1))
        self.fits = np.zeros(outputs, dtype=int)
        self._momentum = np.zeros_like(self.logs)
        self._power = np.ones_like(self.logs)
        self._least = np.concatenate([np.full(features, -6.0), _LEAST])
        self._most = np.concatenate([np.full(features, 4.0), _MOST])
        self._pace = _RATE * np.concatenate([np.ones(features), _PACE])

    def climb(self, outputs: Indices, slope: Matrix) -> None:
        """Take an Adam-like step. Weak priors keep the w alike and the rest near their start."""
        logs, slope = self.logs[outputs], np.clip(np.nan_to_num(slope), -1e3, 1e3)
        widths = logs[:, :-4]
        slope[:, :-4] -= _LIKE_WIDTHS * (widths - widths.mean(axis=1, keepdims=True))
        slope[:, -4:] -= _LIKE_FIRST * (logs[:, -4:] - _FIRST)
        momentum = self._momentum[outputs] = 0.5 * (self._momentum[outputs] + slope)
        power = self._power[outputs] = 0.8 * self._power[outputs] + 0.2 * slope**2
        logs += self._pace * momentum / (np.sqrt(power) + 0.5)
        self.logs[outputs] = np.clip(logs, self._least, self._most)


class Surrogate:
    """Models of the columns of y, shape (p, k), at the points u, shape (p, d).

    y = 0 is where precision matters most: the best value of an objective, or a limit.
    Predictions are *warped*; `unwarp` returns them to the units of y.
    """

    def __init__(self, u: Matrix, y: Matrix, shapes: Shapes, outputs: Indices) -> None:
        self._shapes, self._outputs = shapes, outputs
        self._origin = u.mean(axis=0)
        offsets = u - self._origin
        radius = np.sqrt((offsets**2).sum(axis=1).mean()) or 1.0
        parameters = np.exp(shapes.logs[outputs])
        self._w = parameters[:, :-4] / radius
        self._a, self._b, self._nugget, knee = parameters[:, -4:].T
        self._z = offsets * self._w[:, None, :]
        self._norms = (self._z**2).sum(axis=2)
        self._s = knee * typical_size(y)
        self._ratio = y.T / self._s[:, None]
        warped = np.arcsinh(self._ratio)
        self._mean = warped.mean(axis=1)
        self._fit(warped - self._mean[:, None])

    def predict(self, u: Matrix) -> tuple[Matrix, Matrix]:
        """Return the means and standard deviations at the rows of u, each shape (c, k)."""
        z = (u - self._origin) * self._w[:, None, :]
        norms = (z**2).sum(axis=2)
        kernel = self._kernel(z, norms)[0]
        mean = (kernel @ self._alpha[:, :, None])[:, :, 0] + self._mean[:, None]
        explained = ((kernel @ self._whitener) ** 2).sum(axis=2)
        prior = 2 + norms * (self._a[:, None] + self._b[:, None] * norms)
        variance = np.maximum(prior - explained, 0) * self._variance[:, None]
        return mean.T, np.sqrt(variance).T

    def linearise(self, u: Vector) -> tuple[Vector, Matrix]:
        """Return the means at one point, shape (k,), and their gradients, shape (k, d)."""
        z = (u - self._origin) * self._w
        dots = (self._z @ z[:, :, None])[:, :, 0]
        r = np.sqrt(((self._z - z[:, None, :]) ** 2).sum(axis=2))
        decay = np.exp(-r) * self._alpha
        bend = decay * (1 + r) / 3
        curved = self._b[:, None] * dots
        trend = (self._a[:, None] + curved) * self._alpha
        mean = (3 * bend + decay * r * r / 3 + trend * dots).sum(axis=1) + self._constant
        pull = ((bend + trend + curved * self._alpha)[:, None, :] @ self._z)[:, 0]
        return mean, (pull - bend.sum(axis=1)[:, None] * z) * self._w

    def unwarp(self, warped: Matrix, count: int) -> tuple[Matrix, Matrix]:
        """Return the first `count` outputs in the units of y, and their slopes.

        Below zero the map is linear, or a model would promise exponential gains.
        """
        t = np.minimum(warped[..., :count], 300)
        above, s = np.maximum(t, 0), self._s[:count]
        return s * (np.sinh(above) + t - above), s * np.cosh(above)

    def learn(self) -> None:
        """Move the shapes one step up the log likelihood, with the variance profiled out."""
        dots, bend = self._training_terms
        alpha = self._alpha / np.sqrt(self._variance)[:, None]
        # dL/dθ = tr(weight · dK/dθ) / 2.
        weight = alpha[:, :, None] * alpha[:, None, :]
        weight -= self._whitener @ self._whitener.transpose(0, 2, 1)
        by_dots, by_bend = weight * dots, weight * bend
        a, b = self._a[:, None, None], self._b[:, None, None]
        pull = (by_bend + a * weight + 2 * b * by_dots) @ self._z
        widths = ((pull - by_bend.sum(axis=2)[:, :, None] * self._z) * self._z).sum(axis=1)
        # The nugget is a share of the mean diagonal, which the other parameters move too.
        noise = 0.5 * np.einsum("kii->k", weight) * self._nugget
        norms = self._norms
        grows = 2 * (self._a[:, None] + 2 * self._b[:, None] * norms)
        widths += noise[:, None] * (grows[:, :, None] * self._z**2).mean(axis=1)
        linear = self._a * (0.5 * by_dots.sum(axis=(1, 2)) + noise * norms.mean(axis=1))
        square = np.einsum("kij,kij->k", by_dots, dots)
        square = self._b * (0.5 * square + noise * (norms**2).mean(axis=1))
        stretch = np.hypot(1, self._ratio)
        fit = (self._alpha * self._ratio / stretch).sum(axis=1) / self._variance
        knee = fit - (stretch**-2).sum(axis=1)
        slope = np.column_stack([widths, linear, square, noise * self._level, knee])
        self._shapes.climb(self._outputs, slope)

    def _kernel(self, z: Matrix, norms: Matrix) -> tuple[Matrix, Matrix, Matrix]:
        """Return k(z, points), z·points and -2 d(Matérn)/d(r²), each shape (k, c, p)."""
        dots = z @ self._z.transpose(0, 2, 1)
        squares = norms[:, :, None] + self._norms[:, None, :]
        squares -= dots
        squares -= dots
        r = np.sqrt(np.abs(squares))
        decay = np.exp(-r)
        r += 1
        r *= decay
        kernel = self._b[:, None, None] * dots
        kernel += self._a[:, None, None]
        kernel *= dots
        squares *= decay
        squares /= 3
        kernel += squares
        kernel += r
        kernel += 1
        r /= 3
        return kernel, dots, r

    def _fit(self, y: Matrix) -> None:
        kernel, dots, bend = self._kernel(self._z, self._norms)
        self._training_terms = dots, bend
        diagonal = np.einsum("kii->ki", kernel)
        self._level = diagonal.mean(axis=1)
        diagonal += (self._nugget * self._level)[:, None]
        self._whitener = np.stack([_whitener(matrix) for matrix in kernel])
        white = y[:, None, :] @ self._whitener
        self._alpha = (self._whitener @ white.transpose(0, 2, 1))[:, :, 0]
        self._variance = np.maximum((white[:, 0] ** 2).mean(axis=1), 1e-200)
        self._constant = self._alpha.sum(axis=1) + self._mean


def _whitener(kernel: Matrix) -> Matrix:
    """Return W with W Wᵀ = kernel⁻¹, adding to the diagonal what rounding demands."""
    jitter = 1e-10 * kernel[0, 0]
    factor, failed = lapack.dpotrf(kernel.T, lower=True)
    while failed and jitter < np.inf:
        factor, failed = lapack.dpotrf(kernel + jitter * np.eye(len(kernel)), lower=True)
        jitter *= 100
    inverse: Matrix = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return inverse.T


def typical_size(y: Matrix) -> Vector:
    """Return the median of each column's nonzero |y|, or 1 if it has none."""
    sizes = np.sort(np.abs(y), axis=0)
    zeros = (sizes == 0).sum(axis=0)
    middle = sizes[np.minimum((zeros + len(y)) // 2, len(y) - 1), np.arange(y.shape[1])]
    typical: Vector = np.where(middle > 0, np.maximum(middle, 1e-100 * sizes[-1]), 1.0)
    return typical

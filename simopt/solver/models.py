"""Quadratic models of several outputs on one set of points, as in Tavares et al., Sec. 2."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from simopt.solver.contract import Indices, Matrix, Vector

# Points from a line or a coordinate poll leave some coefficients undetermined. This ridge sets
# those to zero; a step of iterative refinement then removes its bias from the others.
_RIDGE = 1e-11


class Quadratic(NamedTuple):
    """m_i(s) = c[i] + g[i]·s + s·h[i]·s / 2 for k outputs: shapes (k,), (k, n) and (k, n, n)."""

    c: Vector
    g: Matrix
    h: Matrix

    def predict(self, offsets: Matrix) -> Matrix:
        """Return the outputs at p offsets, shape (p, k)."""
        curvature: Matrix = np.einsum("kpn,pn->pk", offsets @ self.h, offsets)
        return self.c + offsets @ self.g.T + 0.5 * curvature

    def gradient(self, offset: Vector) -> Matrix:
        """Return the gradients at one offset, shape (k, n)."""
        return self.g + self.h @ offset


def fit_quadratic(offsets: Matrix, values: Matrix) -> Quadratic:
    """Fit values, shape (p, k), at offsets from a centre, shape (p, n).

    Up to (n + 1)(n + 2) / 2 points are interpolated, with the Hessian of least Frobenius norm if
    that leaves a choice. More are fitted by least squares.

    >>> s = np.array([[-1.0], [0.0], [2.0]])
    >>> model = fit_quadratic(s, 1 + 2 * s + 3 * s**2)
    >>> [round(part.item(), 6) for part in model]
    [1.0, 2.0, 6.0]
    """
    p, n = offsets.shape
    radius = np.sqrt(np.einsum("pn,pn->p", offsets, offsets).max()) or 1.0
    base = values[0]
    fit = _least_frobenius if p < (n + 1) * (n + 2) // 2 else _least_squares
    linear, h = fit(offsets / radius, values - base)
    return Quadratic(base + linear[0], linear[1:].T / radius, h / radius**2)


def _least_frobenius(s: Matrix, values: Matrix) -> tuple[Matrix, Matrix]:
    """Solve the optimality conditions, in which H = Σ_j λ_j s_j s_jᵀ."""
    p, n = s.shape
    system = np.zeros((p + 1 + n, p + 1 + n))
    system[:p, :p] = 0.5 * (s @ s.T) ** 2
    system[:p, p] = system[p, :p] = 1
    system[:p, p + 1 :] = s
    system[p + 1 :, :p] = s.T
    ridge = np.repeat([_RIDGE / 100, -_RIDGE], [p, 1 + n])
    right = np.concatenate([values, np.zeros((1 + n, values.shape[1]))])
    solution = _solve(system, ridge, right)
    return solution[p:], (s.T * solution[:p].T[:, None, :]) @ s


def _least_squares(s: Matrix, values: Matrix) -> tuple[Matrix, Matrix]:
    p, n = s.shape
    i, j, weight = _pairs(n)
    basis = np.concatenate([np.ones((1, p)), s.T, s.T[i] * s.T[j] * weight[:, None]])
    ridge = np.repeat([_RIDGE / 100, _RIDGE], [1 + n, len(i)])
    solution = _solve(basis @ basis.T, ridge, basis @ values)
    h = np.zeros((values.shape[1], n, n))
    h[:, i, j] = solution[1 + n :].T * weight
    return solution[: 1 + n], h + h.transpose(0, 2, 1)


@cache
def _pairs(n: int) -> tuple[Indices, Indices, Vector]:
    """Index the quadratic terms, weighted so that their coefficients have H's Frobenius norm."""
    i, j = np.triu_indices(n)
    return i, j, np.where(i == j, 0.5, np.sqrt(0.5))


def _solve(system: Matrix, ridge: Vector, right: Matrix) -> Matrix:
    ridged = system.copy(order="F")
    ridged.flat[:: len(system) + 1] += ridge
    factors, pivots, solution, singular = lapack.dgesv(ridged, right, overwrite_a=True)
    if singular:  # rounding swallowed the ridge
        return np.asarray(np.linalg.lstsq(system, right, rcond=_RIDGE)[0], dtype=float)
    refined: Matrix = solution + lapack.dgetrs(factors, pivots, right - system @ solution)[0]
    return refined

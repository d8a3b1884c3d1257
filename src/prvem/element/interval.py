"""Quadrature and polynomials on an edge, parametrised over [0, 1]."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import Legendre, legvander

from prvem.arrays import Floats


def jacobi(degree: int, alpha: int, x: Floats, scale: Floats | float = 1.0) -> list[Floats]:
    """scale^n P_n^(alpha, 0)(x / scale) for n = 0, ..., degree, by their recurrence."""
    values = [np.ones_like(x), ((alpha + 2) * x + alpha * scale) / 2]
    for n in range(2, degree + 1):
        c = 2 * n + alpha
        rise = (c - 1) * (c * (c - 2) * x + alpha**2 * scale) * values[-1]
        fall = 2 * (n + alpha - 1) * (n - 1) * c * scale**2 * values[-2]
        values.append((rise - fall) / (2 * n * (n + alpha) * (c - 2)))
    return values[: degree + 1]


@cache
def gauss(count: int, alpha: int = 0) -> tuple[Floats, Floats]:
    """Points and weights for the mean with weight (1 - s)^alpha, exact up to degree 2 count - 1.

    They are polished in extended precision. scipy.special has them too, but importing it takes a
    quarter of a small solve's time.
    """
    n = np.arange(count)
    c = 2.0 * n + alpha
    beside = 2 * n[1:] * (n[1:] + alpha) / (c[1:] * np.sqrt(c[1:] ** 2 - 1))
    recurrence = np.diag(-(alpha**2) / np.maximum(c * (c + 2), 1)) + np.diag(beside, -1)
    x = np.linalg.eigvalsh(recurrence).astype(np.longdouble)
    *_, before, value = jacobi(count, alpha, x)
    x -= value * (2 * count + alpha) * (1 - x**2) / (2 * count * (count + alpha) * before)
    weights = 1 / ((c + 1) @ np.array(jacobi(count - 1, alpha, x)) ** 2)
    return ((x + 1) / 2).astype(float), (weights / weights.sum()).astype(float)


@cache
def nodes(order: int) -> Floats:
    """The k + 1 Gauss-Lobatto points, which carry D_V1 and D_V2."""
    slope = Legendre.basis(order).deriv()
    inner = np.sort(slope.roots().real)  # numpy 2.5 gives them as complex numbers
    inner -= slope(inner) / slope.deriv()(inner)
    return np.concatenate([[0.0], (2 + inner - inner[::-1]) / 4, [1.0]])


def legendre(degree: int, points: Floats) -> Floats:
    """Orthonormal Legendre polynomials, (points, degree + 1)."""
    return legvander(2 * points - 1, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)


@cache
def node_moments(order: int) -> Floats:
    """From values at the nodes to Legendre coefficients, (k + 1, k + 1).

    Row 0 is the mean value: the Gauss-Lobatto weights. They are exact for all rows but the last.
    """
    values = legendre(order, nodes(order)).T
    weights = (2 * order + 1) / (order * (order + 1) * values[-1] ** 2)
    moments = values * (weights + weights[::-1]) / 2
    moments[-1] *= order / (2 * order + 1)
    return moments

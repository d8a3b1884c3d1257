"""Quadrature and polynomials on an edge, parametrised over [0, 1]."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from scipy.special import roots_jacobi

from prvem.arrays import Floats


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Points and weights, exact up to degree 2 count - 1."""
    points, weights = leggauss(count)
    return (points + 1) / 2, weights / 2


@cache
def nodes(order: int) -> Floats:
    """The k + 1 Gauss-Lobatto points, which carry D_V1 and D_V2."""
    inner = roots_jacobi(order - 1, 1, 1)[0]
    return np.concatenate([[0.0], (inner + 1) / 2, [1.0]])


def legendre(degree: int, points: Floats) -> Floats:
    """Orthonormal Legendre polynomials, (points, degree + 1)."""
    return legvander(2 * points - 1, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)


def lagrange(knots: Floats, points: Floats) -> Floats:
    """Lagrange polynomials of the knots, (points, knots)."""
    own = np.eye(len(knots), dtype=bool)
    factors = (points[:, None, None] - knots) / np.where(own, 1, knots[:, None] - knots)
    return np.where(own, 1, factors).prod(axis=2)


@cache
def node_moments(order: int) -> Floats:
    """From values at the nodes to Legendre coefficients, (k + 1, k + 1).

    Row 0 is the mean value: the Gauss-Lobatto weights.
    """
    points, weights = gauss(order + 1)
    return (legendre(order, points).T * weights) @ lagrange(nodes(order), points)

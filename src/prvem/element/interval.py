"""Quadrature and polynomials on an edge, parametrised over [0, 1]."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import Legendre, leggauss, legvander

from prvem.arrays import Floats


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Points and weights, exact up to degree 2 count - 1."""
    points, weights = leggauss(count)
    return (points + 1) / 2, weights / 2


def roots(polynomial: Legendre) -> Floats:
    """Simple real roots, in increasing order and polished by a Newton step."""
    found = np.sort(polynomial.roots().real)  # numpy 2.5 gives them as complex numbers
    return found - polynomial(found) / polynomial.deriv()(found)


@cache
def gauss_jacobi(count: int) -> tuple[Floats, Floats]:
    """Points and weights for the mean with weight 1 - s, exact up to degree 2 count - 1.

    They are the inner points of a Gauss-Radau rule. scipy.special has them too, but importing it
    takes a quarter of a small solve's time.
    """
    radau = Legendre.basis(count + 1) - Legendre.basis(count)
    points = roots(radau)[:-1]
    weights = 1 / ((1 + points) * (radau.deriv()(points) / (1 - points)) ** 2 * (1 - points))
    return (points + 1) / 2, weights / weights.sum()


@cache
def nodes(order: int) -> Floats:
    """The k + 1 Gauss-Lobatto points, which carry D_V1 and D_V2."""
    inner = roots(Legendre.basis(order).deriv())
    return np.concatenate([[0.0], (2 + inner - inner[::-1]) / 4, [1.0]])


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

"""Quadrature and polynomials on the reference simplex: the origin and the d unit points.

Side i lies opposite corner i, and is parametrised by the other corners in increasing order.
"""

from functools import cache, reduce
from itertools import product
from math import comb, factorial

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.element import interval


def dimension(d: int, degree: int) -> int:
    """dim P_degree in d variables; zero for a negative degree."""
    return comb(degree + d, d) if degree >= 0 else 0


@cache
def exponents(d: int, degree: int) -> Ints:
    """Those of the monomials, by increasing degree, (dim, d)."""
    powers = [each for each in product(range(degree, -1, -1), repeat=d) if sum(each) <= degree]
    return np.array(sorted(powers, key=sum), dtype=int).reshape(-1, d)


def corners(d: int) -> Floats:
    """(d + 1, d)."""
    return np.eye(d + 1, d, -1)


@cache
def sides(d: int) -> Ints:
    """The corners of each side, (d + 1, d)."""
    return np.array([np.delete(np.arange(d + 1), i) for i in range(d + 1)])


def hats(points: Floats) -> Floats:
    """The barycentric coordinates (P, d + 1) of points (P, d)."""
    return np.column_stack([1 - points.sum(axis=1), points])


def _collapsed(rules: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    cube = np.array(np.meshgrid(*(rule[0] for rule in rules), indexing="ij"))
    cube[1:] *= np.cumprod(1 - cube[:-1], axis=0)
    weights = reduce(np.multiply.outer, (rule[1] for rule in rules))
    return cube.reshape(len(rules), -1).T, weights.ravel()


@cache
def rule(d: int, degree: int) -> tuple[Floats, Floats]:
    """The collapsed Gauss rule exact up to `degree`: points (P, d), and weights that sum to 1."""
    if d == 0:
        return np.empty((1, 0)), np.ones(1)
    return _collapsed([interval.gauss(degree // 2 + 1, alpha) for alpha in reversed(range(d))])


def rule_with(d: int, points: int) -> int:
    """The degree of the `rule` with about this many points."""
    return 2 * round(points ** (1 / d)) - 1


def composite_rule(d: int, count: int, panels: int) -> tuple[Floats, Floats]:
    """Like `rule`, with `count` points on each of several panels in each direction."""
    points, weights = interval.gauss(count)
    s, w = (np.arange(panels)[:, None] + points).ravel() / panels, np.tile(weights / panels, panels)
    return _collapsed([(s, w * (alpha + 1) * (1 - s) ** alpha) for alpha in reversed(range(d))])


def basis(degree: int, points: Floats) -> Floats:
    """Dubiner's orthonormal polynomials at points (P, d), as (P, dim)."""
    d = points.shape[1]
    scales = [1 - points[:, axis + 1 :].sum(axis=1) for axis in range(d)]

    @cache
    def factors(axis: int, below: int) -> list[Floats]:
        x = 2 * points[:, axis] - scales[axis]
        return interval.jacobi(degree - below, 2 * below + axis, x, scales[axis])

    values = np.ones((dimension(d, degree), len(points)), dtype=points.dtype)
    for row, powers in zip(values, exponents(d, degree).tolist(), strict=True):
        squared_norm = 1
        for axis, power in enumerate(powers):
            row *= factors(axis, sum(powers[:axis]))[power]
            squared_norm *= 2 * sum(powers[: axis + 1]) + axis + 1
        row *= np.sqrt(squared_norm / factorial(d))
    return values.T


@cache
def tabulated(d: int, degree: int, rule_degree: int) -> tuple[Floats, Floats]:
    """The basis at a rule's points, and the map from values there to coefficients; (P, dim)."""
    points, weights = rule(d, rule_degree)
    values = basis(degree, points)
    return values, values * weights[:, None]


@cache
def nodes(d: int, degree: int) -> tuple[Floats, Floats]:
    """As many points (dim, d) as polynomials, and the map (points, dim) to the coefficients.

    They are chosen from a Gauss rule, greedily, for the largest determinant.
    """
    points, _ = rule(d, 2 * degree)
    values = basis(degree, points)
    left, chosen = values.copy(), []
    for _ in range(values.shape[1]):
        chosen.append(np.argmax(np.round((left**2).sum(axis=1), 8)))
        direction = left[chosen[-1]] / np.linalg.norm(left[chosen[-1]])
        left -= np.outer(left @ direction, direction)
    return points[chosen], np.linalg.inv(values[chosen]).T


@cache
def fluxes(d: int, degree: int, side_degree: int) -> Floats:
    """∫ w · n q over each side, for w = e_c q_b and the side's basis q; (d + 1, dim, c, b)."""
    rule_degree = degree + side_degree
    on_sides = hats(rule(d - 1, rule_degree)[0]) @ corners(d)[sides(d)]
    tests = tabulated(d - 1, side_degree, rule_degree)[1].T
    traces = np.array([tests @ basis(degree, points) for points in on_sides])
    normals = np.vstack([np.ones(d), -np.eye(d)]) / factorial(d - 1)
    return np.einsum("fc,fab->facb", normals, traces)


@cache
def derivatives(d: int, degree: int) -> Floats:
    """The partial derivatives on coefficients, (d, dim, dim).

    Integrating by parts against a basis function of lower degree leaves only the boundary term.
    """
    moments = fluxes(d, degree, degree)
    traces = moments.sum(axis=2) * factorial(d - 1) / np.array([d, *[-1] * d])[:, None, None]
    total = exponents(d, degree).sum(axis=1)
    return factorial(d) * np.einsum("fga,fgcb->cab", traces, moments) * (total[:, None] < total)

"""Quadrature and polynomials on the reference triangle (0, 0), (1, 0), (0, 1)."""

from functools import cache

import numpy as np
from numpy.polynomial import Legendre

from prvem.arrays import Floats, Ints
from prvem.element import interval

CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
SIDES = ((0, 1), (1, 2), (0, 2))
_NORMALS = np.array([[0.0, -1.0], [1.0, 1.0], [-1.0, 0.0]])  # outward, as long as the side


def dimension(degree: int) -> int:
    """dim P_degree in two variables; zero for a negative degree."""
    return (degree + 1) * (degree + 2) // 2 if degree >= 0 else 0


@cache
def exponents(degree: int) -> Ints:
    """The exponents of x and y in the monomials, by increasing degree, (dim, 2)."""
    return np.array([(d - j, j) for d in range(degree + 1) for j in range(d + 1)])


@cache
def rule(degree: int) -> tuple[Floats, Floats]:
    """The collapsed Gauss rule exact up to `degree`: points (Q, 2), and weights that sum to 1."""
    count = degree // 2 + 1
    a, weights_a = interval.gauss_jacobi(count)
    b, weights_b = interval.gauss(count)
    points = np.stack([np.repeat(a, count), np.outer(1 - a, b).ravel()], axis=1)
    return points, np.outer(weights_a, weights_b).ravel()


def _jacobi(degree: int, alpha: int, x: Floats) -> Floats:
    """P_degree^(alpha, 0) by its recurrence, for alpha > 0."""
    previous, value = np.zeros_like(x), np.ones_like(x)
    for n in range(1, degree + 1):
        c = 2 * n + alpha
        rise = (c - 1) * (c * (c - 2) * x + alpha**2) * value
        fall = 2 * (n + alpha - 1) * (n - 1) * c * previous
        previous, value = value, (rise - fall) / (2 * n * (n + alpha) * (c - 2))
    return value


def basis(degree: int, points: Floats) -> Floats:
    """Dubiner's orthonormal polynomials at points (Q, 2), as (Q, dim)."""
    x, y = points.T
    along = [np.ones_like(x), 2 * x + y - 1]  # (1 - y)^i P_i((2x + y - 1) / (1 - y))
    for i in range(1, degree):
        along.append(
            ((2 * i + 1) * along[1] * along[i] - i * (1 - y) ** 2 * along[i - 1]) / (i + 1)
        )
    columns = [
        np.sqrt((2 * i + 1) * (i + j + 1)) * along[i] * _jacobi(j, 2 * i + 1, 2 * y - 1)
        for i, j in exponents(degree)
    ]
    return np.stack(columns, axis=1)


@cache
def tabulated(degree: int, rule_degree: int) -> tuple[Floats, Floats]:
    """The basis at a rule's points, and the map from values there to coefficients; (Q, dim)."""
    points, weights = rule(rule_degree)
    values = basis(degree, points)
    return values, values * weights[:, None]


def _side_moments(degree: int, side_degree: int) -> Floats:
    """Legendre coefficients of the basis along each side, (3, side_degree + 1, dim)."""
    s, weights = interval.gauss(max(degree, side_degree) + 1)
    tests = interval.legendre(side_degree, s).T * weights
    return np.stack(
        [
            tests @ basis(degree, np.outer(1 - s, CORNERS[i]) + np.outer(s, CORNERS[j]))
            for i, j in SIDES
        ]
    )


@cache
def derivatives(degree: int) -> Floats:
    """∂x and ∂y on coefficients, (2, dim, dim).

    Integrating by parts against a basis function of lower degree leaves only the boundary term.
    """
    traces = _side_moments(degree, degree)
    total = exponents(degree).sum(axis=1)
    return 2 * np.einsum("ed,ela,elb->dab", _NORMALS, traces, traces) * (total[:, None] < total)


@cache
def stream_curls(degree: int) -> Floats:
    """The curls (∂y ψ, -∂x ψ) of a basis of continuous P_degree, (2, dim, functions).

    First come the three hat functions; then, side by side, those whose derivative along the side is
    the Legendre polynomial of degree 1, ..., degree - 1; then the bubbles.
    """
    points, _ = rule(2 * degree)
    hats = [1 - points.sum(axis=1), points[:, 0], points[:, 1]]
    functions = list(hats)
    for i, j in SIDES:
        for n in range(1, degree):
            slope = Legendre.basis(n).deriv()(hats[j] - hats[i])
            functions.append(-2 * np.sqrt(2 * n + 1) / (n * (n + 1)) * hats[i] * hats[j] * slope)
    if degree >= 3:
        functions.extend(hats[0] * hats[1] * hats[2] * basis(degree - 3, points).T)
    coefficients = (np.array(functions) @ tabulated(degree, 2 * degree)[1]).T
    dx, dy = derivatives(degree) @ coefficients
    # Rounding in the hats' slopes would repeat in every cell, and add up to a spurious flow.
    dx[:, :3] = dy[:, :3] = 0
    dx[0, :3], dy[0, :3] = (-1, 1, 0), (-1, 0, 1)
    return np.stack([dy, -dx])


@cache
def raviart_thomas_interpolation(m: int, degree: int) -> Floats:
    """The standard interpolation from P_degree² to RT_m, (2 dim P_{m+1}, 2 dim P_degree)."""
    size, full = dimension(degree), dimension(m)
    on_sides = np.einsum("ed,ela->elda", _NORMALS, _side_moments(degree, m))
    identity = np.eye(2 * size).reshape(2, size, 2 * size)
    functionals = np.concatenate([on_sides.reshape(-1, 2 * size), *identity[:, : dimension(m - 1)]])
    values, to_coefficients = tabulated(degree, 2 * degree)
    points, _ = rule(2 * degree)
    radial = np.einsum("qd,qj,qa->jda", points, values[:, full - m - 1 : full], to_coefficients)
    space = np.concatenate([*identity[:, :full], radial.reshape(-1, 2 * size)]).T
    interpolation = space @ np.linalg.solve(functionals @ space, functionals)
    return interpolation.reshape(2, size, -1)[:, : dimension(m + 1)].reshape(-1, 2 * size)

"""Random polygons, and polynomial calculus that shares no code with the element."""

import numpy as np
from hypothesis import strategies as st
from numpy.polynomial import polynomial as poly
from numpy.polynomial.legendre import Legendre, leggauss

from prvem.element import triangle

U_SHAPE = np.array([[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]]) / 3
HANGING = np.array([[0, 0], [0.5, 0], [1, 0], [1, 1], [0, 1], [0, 0.5]])


@st.composite
def polygons(draw, most=8):
    """Counter-clockwise polygons about 1 wide: star-shaped, not so, or with hanging nodes."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n = draw(st.integers(3, most))
    angles = 2 * np.pi * (np.arange(n) + rng.uniform(-0.2, 0.2, n)) / n
    star = rng.uniform(0.3, 1, (n, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    shape = draw(st.sampled_from([star, star, U_SHAPE, HANGING])) if most > 3 else star
    shape = shape @ (np.eye(2) + rng.uniform(-0.3, 0.3, (2, 2)))
    return np.roll(shape - shape.mean(axis=0), rng.integers(len(shape)), axis=0)


def line_rule(count=10):
    points, weights = leggauss(count)
    return (points + 1) / 2, weights / 2


def triangle_rule(corners):
    """Reference points, physical points and weights of a Duffy rule, exact to degree 18."""
    s, w = line_rule()
    reference = np.column_stack([np.repeat(s, len(s)), np.outer(1 - s, s).ravel()])
    sides = corners[1:] - corners[0]
    return (
        reference,
        corners[0] + reference @ sides,
        np.outer(w * (1 - s), w).ravel() * np.linalg.det(sides),
    )


def powers(degree):
    return [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]


def monomials(degree, points, dx=0, dy=0):
    """Monomials or their first derivatives, (points, dim)."""
    x, y = points.T
    columns = [i**dx * j**dy * x ** max(i - dx, 0) * y ** max(j - dy, 0) for i, j in powers(degree)]
    return np.array(columns).reshape(-1, len(points)).T


class VectorPolynomial:
    def __init__(self, coefficients):
        self.coefficients = coefficients

    @classmethod
    def random(cls, degree, seed=0):
        values = np.random.default_rng(seed).normal(size=(2, degree + 1, degree + 1))
        return cls(values * (np.add.outer(range(degree + 1), range(degree + 1)) <= degree))

    def __call__(self, points):
        return np.stack([poly.polyval2d(*points.T, c) for c in self.coefficients], axis=1)

    def divergence(self, points):
        return sum(
            poly.polyval2d(*points.T, poly.polyder(c, axis=i))
            for i, c in enumerate(self.coefficients)
        )


def lobatto(order):
    return (np.concatenate([[-1], Legendre.basis(order).deriv().roots(), [1]]) + 1) / 2


class Cell:
    """An element's sub-triangles in the coordinates in which its polygon was given."""

    def __init__(self, element, vertices):
        self.element, self.vertices, self.order = element, vertices, element.order
        self.triangles = element.polygons.triangles[0]
        rules = [triangle_rule(vertices[corners]) for corners in self.triangles]
        self.reference = rules[0][0]
        self.points = np.array([rule[1] for rule in rules])
        self.weights = np.array([rule[2] for rule in rules])
        self.basis = triangle.basis(self.order, self.reference) @ element.basis.on_triangles[0]

    def polynomial(self, coefficients):
        """Values (T, Q, ...) of coefficients (..., dim) in the cell's basis."""
        return self.basis[..., : coefficients.shape[-1]] @ coefficients.T

    def piece(self, pieces, t, points):
        """Values (P, 2) of the polynomial on triangle t, from coefficients (T, 2, dim)."""
        corners = self.vertices[self.triangles[t]]
        reference = (points - corners[0]) @ np.linalg.inv(corners[1:] - corners[0])
        return triangle.basis(self.order, reference)[:, : pieces.shape[2]] @ pieces[t].T

    def values(self, pieces):
        return np.array([self.piece(pieces, t, points) for t, points in enumerate(self.points)])

    def integral(self, values):
        return np.tensordot(self.weights, values, 2)

    def trace(self, dofs, edge, s):
        """A virtual function along an edge, from its nodal values."""
        k = self.order
        nodal = dofs[: self.element.nodal].reshape(-1, 2)
        values = nodal[(edge * k + np.arange(k + 1)) % len(nodal)]
        return poly.polyval(s, poly.polyfit(lobatto(k), values, k)).T

    def dofs(self, field):
        """The degrees of freedom of a field with a `divergence`, by their definitions."""
        element, area = self.element, self.weights.sum()
        start, end = self.vertices[:, None], np.roll(self.vertices, -1, axis=0)[:, None]
        nodes = start + (end - start) * lobatto(self.order)[:-1, None]
        points = self.points.reshape(-1, 2)
        values = field(points).reshape(self.points.shape)
        low = element.moments.shape[2]
        means = self.integral(values[..., None] * self.basis[..., None, :low]) / area
        divergence = field.divergence(points).reshape(self.weights.shape)[..., None]
        slopes = self.integral(divergence * self.basis[..., 1 : element.divergence.shape[1]])
        parts = field(nodes.reshape(-1, 2)).ravel(), means.ravel() @ element.complement[0]
        return np.concatenate([*parts, slopes / np.sqrt(area)])

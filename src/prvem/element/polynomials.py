"""An orthonormal polynomial basis on each polygon."""

from functools import cache

import numpy as np

from prvem.arrays import Floats
from prvem.element import interval, triangle
from prvem.element.polygons import Polygons
from prvem.element.triangle import dimension, exponents


@cache
def _monomial_operators(degree: int) -> tuple[Floats, Floats]:
    """Differentiation by, and multiplication with, each variable; both (2, dim, dim)."""
    powers = exponents(degree)
    raised = powers[None, None] + np.eye(2, dtype=int)[:, None, None]
    multiply = (powers[None, :, None] == raised).all(axis=3).astype(float)
    return multiply.mT * powers.T[:, None, :], multiply


def _monomials(degree: int, points: Floats) -> Floats:
    """From points (S, 2, P) to (S, dim, P)."""
    values = np.empty((len(points), dimension(degree), points.shape[2]))
    values[:, 0] = 1
    for d in range(1, degree + 1):
        previous, start = values[:, dimension(d - 2) : dimension(d - 1)], dimension(d - 1)
        np.multiply(previous, points[:, :1], out=values[:, start : start + d])
        np.multiply(previous[:, -1], points[:, 1], out=values[:, start + d])
    return values


class CellBasis:
    """Polynomials q_0 = 1, q_1, ... up to `degree`, orthonormal on each polygon.

    They come from a QR factorisation of monomials in coordinates in which the polygon has unit
    covariance, so stretching or turning a cell does not affect their condition.

    on_triangles  (S, T, dim, dim): from coefficients to those on each sub-triangle
    """

    def __init__(self, polygons: Polygons, degree: int) -> None:
        self.polygons, self.degree, self.size = polygons, degree, dimension(degree)
        count, size = polygons.count, self.size
        self._stretch = np.linalg.cholesky(polygons.covariance())
        self._squeeze = np.linalg.inv(self._stretch)

        points, _ = triangle.rule(2 * degree)
        hats = np.column_stack([1 - points.sum(axis=1), points])
        corners = self._squeeze @ polygons.corners.reshape(count, -1, 2).mT
        values = _monomials(degree, (corners.reshape(-1, 3) @ hats.T).reshape(count, 2, -1))
        pieces = values.reshape(-1, len(points)) @ triangle.tabulated(degree, 2 * degree)[1]
        pieces = pieces.reshape(count, size, -1).mT
        weights = np.repeat(np.sqrt(polygons.fractions), size, axis=1)[..., None]
        upper = np.linalg.qr(pieces * weights, mode="r")
        self._from_monomials = upper * np.sign(np.diagonal(upper, axis1=1, axis2=2))[..., None]
        self._to_monomials = np.linalg.inv(self._from_monomials)
        self.on_triangles = (pieces @ self._to_monomials).reshape(count, -1, size, size)

    def _converted(self, mixing: Floats, operators: Floats) -> Floats:
        """Combinations (S, 2, 2) of two operators on monomials, in this basis."""
        mixed = (mixing.reshape(-1, 2) @ operators.reshape(2, -1)).reshape(-1, *operators.shape)
        return self._from_monomials[:, None] @ mixed @ self._to_monomials[:, None]

    def gradient(self) -> Floats:
        """∂x and ∂y, (S, 2, dim P_{degree-1}, dim)."""
        full = self._converted(self._squeeze.mT, _monomial_operators(self.degree)[0])
        return full[:, :, : dimension(self.degree - 1)]

    def rotation(self) -> Floats:
        """q ↦ (x - x_K)^⊥ q, (S, 2, dim, dim P_{degree-1})."""
        turned = self._stretch[:, ::-1] * np.array([[-1.0], [1.0]])
        full = self._converted(turned, _monomial_operators(self.degree)[1])
        return full[..., : dimension(self.degree - 1)]

    def inverse_divergence(self) -> Floats:
        """q ↦ the field (x - x_K) r with divergence q, (S, 2, dim, dim P_{degree-1})."""
        euler = 2 + exponents(self.degree).sum(axis=1)
        full = self._converted(self._stretch, _monomial_operators(self.degree)[1] / euler)
        return full[..., : dimension(self.degree - 1)]

    def on_edges(self, parameters: Floats) -> Floats:
        """Values at parameters (P,) in [0, 1] along each edge, (S, dim, n, P)."""
        start = self._squeeze @ self.polygons.vertices.mT
        ends = np.stack([start, np.roll(start, -1, axis=2)], axis=3).reshape(-1, 2)
        points = (ends @ np.stack([1 - parameters, parameters])).reshape(len(start), 2, -1)
        values = self._to_monomials.mT @ _monomials(self.degree, points)
        return values.reshape(len(start), self.size, -1, len(parameters))

    def boundary_moments(self, order: int, degree: int) -> Floats:
        """(1/|K|) ∮ φ q n for q up to `degree` and the nodal functions φ, (S, 2, dim, n k)."""
        polygons, size = self.polygons, dimension(degree)
        points, weights = interval.gauss((order + degree) // 2 + 1)
        tests = interval.lagrange(interval.nodes(order), points) * weights[:, None]
        along = self.on_edges(points)[:, :size].reshape(-1, len(points)) @ tests
        normals = polygons.normals.mT / polygons.area[:, None, None]
        moments = along.reshape(-1, 1, size, polygons.n, order + 1) * normals[:, :, None, :, None]
        moments[..., 0] += np.roll(moments[..., order], 1, axis=3)
        return moments[..., :order].reshape(polygons.count, 2, size, -1)

    def piecewise(self, fields: Floats, degree: int) -> Floats:
        """Vector polynomials (S, 2, any dim, N), projected onto P_degree² on each sub-triangle.

        The result is (S, T, 2, dim P_degree, N).
        """
        pieces = self.on_triangles[:, :, : dimension(degree), : fields.shape[2]]
        count, triangles, size, _ = pieces.shape
        product = pieces.reshape(count, 1, triangles * size, -1) @ fields
        return np.ascontiguousarray(product.reshape(count, 2, triangles, size, -1).swapaxes(1, 2))

"""The divergence-free virtual element of order k.

The N local degrees of freedom are, in this order:

D_V1, D_V2  both components at the n k boundary nodes, counter-clockwise from vertex 0
D_V3        (1/|K|) ∫ v · g for an orthonormal basis g of the complement of ∇P_{k-1} in P_{k-2}²
D_V4        |K|^(-1/2) ∫ div v q for the basis polynomials q of degree 1 to k - 1
"""

import numpy as np

from prvem.arrays import Floats
from prvem.element import interval
from prvem.element.polygons import Polygons
from prvem.element.polynomials import CellBasis
from prvem.element.triangle import dimension


def complement(fields: Floats) -> Floats:
    """An orthonormal basis of the L2-orthogonal complement of the columns of (S, rows, columns)."""
    return np.linalg.qr(fields, mode="complete")[0][..., fields.shape[2] :]


class VirtualElement:
    """What the degrees of freedom tell about a virtual function, as matrices that act on them.

    divergence         (S, dim P_{k-1}, N)      div v
    moments            (S, 2, dim P_{k-2}, N)   π_{k-2} v
    energy_projection  (S, 2, dim P_k, N)       Π∇ v
    stiffness          (S, N, N)                a_h for ν = 1
    complement         (S, 2 dim P_{k-2}, D_V3) the test fields of D_V3

    `nodal` counts D_V1 and D_V2; `kept` counts these and D_V3, which are the global unknowns.
    """

    def __init__(self, vertices: Floats, order: int) -> None:
        self.order = order
        self.polygons = polygons = Polygons(vertices)
        self.basis = CellBasis(polygons, order)
        self.nodal = 2 * polygons.n * order
        self.kept = self.nodal + dimension(order - 3)
        self.size = self.kept + dimension(order - 1) - 1

        gradient = self.basis.gradient()
        boundary = self.basis.boundary_moments(order, order - 1)
        self.divergence = self._divergence(boundary)
        low = gradient[:, :, : dimension(order - 2), 1 : dimension(order - 1)]
        low = low.reshape(polygons.count, -1, low.shape[3])
        self.complement = complement(low) if order > 2 else low[..., :0]
        self.moments = self._moments(low, boundary)
        self.energy_projection = self._energy_projection(gradient, boundary)

        count, projection = polygons.count, self.energy_projection
        self.stiffness = stabilisation(self, self.remainder(gradient))
        scaled = (
            gradient.reshape(count, -1, self.basis.size) * np.sqrt(polygons.area)[:, None, None]
        )
        slopes = (scaled[:, None] @ projection).reshape(count, -1, self.size)
        self.stiffness += slopes.mT @ slopes

    def remainder(self, gradient: Floats) -> Floats:
        """The degrees of freedom of (I - Π∇) v, (S, N, N), given the basis's `gradient()`."""
        projection = self.energy_projection.reshape(len(gradient), -1, self.size)
        remainder = -self._polynomial_dofs(gradient) @ projection
        remainder.reshape(len(gradient), -1)[:, :: self.size + 1] += 1
        return remainder

    def _normal_moments(self, boundary: Floats) -> Floats:
        """(1/|K|) ∮ v · n q, (S, dim, nodal)."""
        return np.moveaxis(boundary, 1, 3).reshape(len(boundary), -1, self.nodal)

    def _divergence(self, boundary: Floats) -> Floats:
        divergence = np.zeros((len(boundary), dimension(self.order - 1), self.size))
        divergence[:, :1, : self.nodal] = self._normal_moments(boundary[:, :, :1])
        scale = np.sqrt(self.polygons.area)[:, None, None]
        divergence[:, 1:, self.kept :] = np.eye(self.size - self.kept) / scale
        return divergence

    def gradient_moments(self, boundary: Floats) -> Floats:
        """(1/|K|) ∫ v · ∇q for the non-constant q of `boundary_moments`, (S, dim - 1, N)."""
        moments = np.zeros((len(boundary), boundary.shape[2], self.size))
        moments[..., : self.nodal] = self._normal_moments(boundary)
        moments[:, : self.divergence.shape[1]] -= self.divergence
        return moments[:, 1:]

    def _moments(self, gradients: Floats, boundary: Floats) -> Floats:
        tests = np.concatenate([gradients, self.complement], axis=2)
        dual = np.linalg.inv(tests.mT)
        moments = dual[..., : gradients.shape[2]] @ self.gradient_moments(boundary)
        moments[..., self.nodal : self.kept] += dual[..., gradients.shape[2] :]
        return moments.reshape(len(tests), 2, -1, self.size)

    def _gradient_projection(self, gradient: Floats, boundary: Floats) -> Floats:
        count, _, size, _ = boundary.shape
        transposed = gradient[:, :, : self.moments.shape[2], :size].mT.reshape(
            count, 1, 2 * size, -1
        )
        projection = (-transposed @ self.moments).reshape(count, 2, 2, size, self.size)
        for component in range(2):
            projection[:, component, :, :, component : self.nodal : 2] += boundary
        return projection

    def gradient_projection(self) -> Floats:
        """π_{k-1} ∇v, (S, component, direction, dim P_{k-1}, N)."""
        boundary = self.basis.boundary_moments(self.order, self.order - 1)
        return self._gradient_projection(self.basis.gradient(), boundary)

    def _energy_projection(self, gradient: Floats, boundary: Floats) -> Floats:
        """The polynomial with v's mean whose gradient is nearest to π_{k-1} ∇v."""
        count = len(gradient)
        slopes = gradient[..., 1:].reshape(count, -1, self.basis.size - 1)
        orthogonal, upper = np.linalg.qr(slopes)
        target = self._gradient_projection(gradient, boundary).reshape(count, 2, -1, self.size)
        fitted = (np.linalg.inv(upper) @ orthogonal.mT)[:, None] @ target
        return np.concatenate([self.moments[:, :, :1], fitted], axis=2)

    def _polynomial_dofs(self, gradient: Floats) -> Floats:
        """The degrees of freedom of the vector basis polynomials, (S, N, 2 dim P_k)."""
        count, size = len(gradient), self.basis.size
        dofs = np.zeros((count, self.size, 2, size))
        values = self.basis.on_edges(interval.nodes(self.order)[:-1]).reshape(count, size, -1)
        for component in range(2):
            dofs[:, component : self.nodal : 2, component] = values.mT
        low = self.moments.shape[2]
        dofs[:, self.nodal : self.kept, :, :low] = self.complement.mT.reshape(count, -1, 2, low)
        scale = np.sqrt(self.polygons.area)[:, None, None, None]
        dofs[:, self.kept :] = gradient[:, :, 1:].swapaxes(1, 2) * scale
        return dofs.reshape(count, self.size, -1)


def stabilisation(element: VirtualElement, remainder: Floats) -> Floats:
    """The dot product of the degrees of freedom of (I - Π∇) v, from their matrix (S, N, N).

    The paper's numbers for k = 2 need D_V4 as (h_K/|K|) ∫ div v (x - x_K) / h_K. These monomials
    have the covariance's Cholesky factor as coefficients.
    """
    if element.order == 2:
        polygons = element.polygons
        change = np.linalg.cholesky(polygons.covariance() / polygons.area[:, None, None])
        remainder[:, element.kept :] = change @ remainder[:, element.kept :]
    return remainder.mT @ remainder

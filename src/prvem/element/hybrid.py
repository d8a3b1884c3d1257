"""The hybrid high-order element of order k ≥ 1; the literature's degree is k - 1.

Its unknowns are polynomials of degree k - 1: v_F on each facet and v_K in the cell. The latter is
held as D_V3 and D_V4, the moments of (D v, q) = -(v_K, ∇q) + ∮ v_F · n q. The energy projection is
the method's potential reconstruction r.
"""

import numpy as np

from prvem.arrays import contract
from prvem.element.base import Element
from prvem.element.facets import Facets
from prvem.element.simplex import dimension
from prvem.element.skeleton import Skeleton, moment_nodes_of
from prvem.element.squares import Squares
from prvem.mesh.core import Mesh


class HybridElement(Element):
    """The element of Di Pietro, Ern and Lemaire."""

    tie = 0.03  # so loose that the velocity can still jump along a facet, as between two soils

    @staticmethod
    def moment_degree(order: int) -> int:
        return order - 1

    @staticmethod
    def skeleton_on(mesh: Mesh, order: int) -> Skeleton:
        facets, width = Facets(mesh, order), dimension(mesh.dimension - 1, order - 1)
        no_points = np.empty((0, 2), int), np.empty(0), np.zeros(mesh.n_facets + 1, int)
        identity = np.broadcast_to(np.eye(width), (mesh.n_facets, width, width))
        traces = np.empty(0, int), np.empty((0, width)), identity
        return Skeleton(facets, order - 1, *no_points, *traces, *moment_nodes_of(facets, 0, width))

    def stabilisation(self) -> Squares:
        """(|∂K| / |K|) Σ_F ‖v_F - π_F (r + π_K (v_K - r))‖².

        The textbook weight 1/h_K is too weak: the reconstructed load excites what it holds down.
        """
        measures = self.skeleton.facets.measures[self.cells.facets]
        weights = measures * (measures.sum(axis=1) / self.cells.volume)[:, None]
        _, nodes, low = self.components.values.shape
        r = self.scalar_projection[..., :nodes]  # of v - v_K
        jumps = contract("sia,saj->sij", self.nodal_values[..., low:], r[:, low:]) - np.eye(nodes)
        jumps *= np.sqrt(np.repeat(weights, self.skeleton.width, axis=1))[..., None]
        return Squares(jumps, np.empty((len(jumps), 0, self.d, nodes)))

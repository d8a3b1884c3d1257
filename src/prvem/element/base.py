"""What all elements share: from the unknowns to the divergence, moments, Π∇ and stiffness.

The N local unknowns are, in this order:

nodes  a vector for each point and each facet moment of the element's `Skeleton` (D_V1, D_V2)
D_V3   (1/|K|) ∫ v · g for an orthonormal basis g of the complement of ∇P_{k-1} in P_l^d
D_V4   |K|^(1/d - 1) ∫ div v q for the basis polynomials q of degree 1 to k - 1

An element supplies its skeleton, the degree l of its moments, and its stabilisation.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from prvem.arrays import Floats, contract, diagonal
from prvem.element import projection
from prvem.element.cells import Cells
from prvem.element.components import Components
from prvem.element.polynomials import Basis, are_alike
from prvem.element.simplex import dimension
from prvem.element.skeleton import Numbering, Skeleton
from prvem.element.squares import Form, Squares
from prvem.mesh.core import Mesh
from prvem.stacks import complement_and_dual


class Element(ABC):
    """What the unknowns tell about a function v, as matrices that act on them.

    traces             (S, F, width, i)      of one component, on each facet
    flux               (S, nodal)            ∮ v · n
    moments            (S, d, dim P_l, N)    π_l v
    energy_projection  (S, d, dim P_k, N)    Π∇ v
    complement         (S, d, dim P_l, D_V3) the test fields of D_V3

    These act on one of the `components`: on e = v - π_l v at the nodes, or on all z unknowns.

    boundary           (S, dim P_{k-1}, d, i)  (1/|K|) ∮ e q n, which is π_{k-1} ∇e
    scalar_projection  (S, dim P_k, z)         Π∇ v

    `nodal` counts the nodes' unknowns; `kept` counts these and D_V3, which are the global unknowns.
    """

    tie = 1.0  # how firmly a resistance holds Π∇ v to a stand-in that misses it

    @staticmethod
    @abstractmethod
    def skeleton_on(mesh: Mesh, order: int) -> Skeleton:
        """The unknowns on the facets, and their traces."""

    @staticmethod
    @abstractmethod
    def moment_degree(order: int) -> int:
        """l, up to which the unknowns give the moments of v in the cell."""

    @abstractmethod
    def stabilisation(self) -> Squares:
        """A form that vanishes on P_k^d and scales like ‖∇v‖²."""

    @classmethod
    def interior_count(cls, d: int, order: int) -> int:
        """The number of unknowns D_V3."""
        return d * dimension(d, cls.moment_degree(order)) - (dimension(d, order - 1) - 1)

    def __init__(self, cells: Cells, skeleton: Skeleton, order: int) -> None:
        self.cells, self.skeleton, self.order, self.d = cells, skeleton, order, cells.d
        corners = cells.corners()
        self.basis = Basis(corners, cells.fractions, order, are_alike(corners, order))
        self.gradient = self.basis.gradient()
        self.length = cells.volume[:, None, None] ** (1 / self.d)
        facets = skeleton.facets
        self.normals = facets.normals.take(cells.facets, axis=0) * cells.signs[..., None]
        anchors = cells.about_centroid(facets.mesh.vertices, facets.anchors[cells.facets])
        self.centres = anchors + facets.centres.take(cells.facets, axis=0)

        numbering = skeleton.numbering(cells.facets)
        self.nodes = numbering.nodes
        self.nodal = self.d * self.nodes.shape[1]
        self.kept = self.nodal + self.interior_count(self.d, order)
        self.size = self.kept + dimension(self.d, order - 1) - 1

        self.traces = self._traces(numbering)
        flux = contract("sfi,sfd->sid", self.traces[:, :, 0], self.normals)
        self.flux = flux.reshape(cells.count, self.nodal)
        self.nodal_values, self.boundary = self._on_skeleton()
        self.components = self._components()
        self.complement = self.components.fields[..., : self.kept - self.nodal].swapaxes(1, 2)
        self.scalar_projection, self._energy = projection.energy_projection(
            self.gradient, self.boundary, self.complement.shape[2]
        )

    def _on_skeleton(self) -> tuple[Floats, Floats]:
        """The basis's unknowns at the nodes, (S, i, dim P_k), and `boundary`."""
        cells, skeleton, lower = self.cells, self.skeleton, self.gradient.shape[2]
        points = self.nodes[:, : self.nodes.shape[1] - skeleton.moments * cells.facets.shape[1]]
        origin = skeleton.facets.mesh.vertices[cells.origin, None]
        values = self.basis.values(skeleton.positions(points, origin) - cells.centroid[:, None])
        if not skeleton.moments:  # then they form Gauss-Lobatto rules, exact for ∮ v q n
            weights = self.flux.reshape(cells.count, -1, self.d).mT / cells.volume[:, None, None]
            return values, values.mT[:, :lower, None].copy() * weights[:, None].copy()
        restriction = self.on_facets(self.basis)
        moments = restriction[:, :, : skeleton.moments].reshape(cells.count, -1, self.basis.size)
        return np.hstack([values, moments]), self.boundary_moments(restriction[..., :lower])

    def on_facets(self, basis: Basis) -> Floats:
        """A basis's L2 projection onto the space of the traces, (S, F, width, dim)."""
        facets, degree = self.skeleton.facets, self.skeleton.degree
        return facets.restriction(self.cells.facets, self.centres, basis, degree)

    def _traces(self, numbering: Numbering) -> Floats:
        skeleton, facets = self.skeleton, self.cells.facets
        traces = np.zeros((*facets.shape, skeleton.width, self.nodes.shape[1]))
        _, positions, owners, places = numbering
        shape, facet = np.arange(len(facets))[:, None], np.arange(facets.shape[1])
        traces[shape, owners, :, places] = skeleton.point_traces.take(positions, axis=0)
        first = self.nodes.shape[1] - skeleton.moments * (len(facet) - facet)
        for moment in range(skeleton.moments):
            traces[shape, facet, :, first + moment] = skeleton.moment_traces[facets, :, moment]
        return traces

    def boundary_moments(self, restriction: Floats) -> Floats:
        """(1/|K|) ∮ φ_i q n for the nodal functions φ_i and q `on_facets`, (S, dim, d, i)."""
        normals = self.normals / self.cells.volume[:, None, None]
        fluxes = self.traces[:, :, :, None] * normals[:, :, None, :, None]
        return contract("sfab,sfadi->sbdi", restriction, fluxes)

    def divergence(self, v: Floats) -> Floats:
        """div v, (S, dim P_{k-1}, R), for v (S, N, R): its mean is the flux, and the rest D_V4."""
        mean = self.flux[:, None] @ v[:, : self.nodal] / self.cells.volume[:, None, None]
        return np.hstack([mean, v[:, self.kept :] / self.length])

    def gradient_moments(self, boundary: Floats) -> Floats:
        """(1/|K|) ∫ v · ∇q = (1/|K|) (∮ v · n q - ∫ div v q) for q ≠ 1, (S, dim - 1, N)."""
        count, size, _, _ = boundary.shape
        moments = np.zeros((count, size - 1, self.size))
        for component in range(self.d):
            moments[..., component : self.nodal : self.d] = boundary[:, 1:, component]
        diagonal(moments[..., self.kept :])[:] = -1 / self.length[:, 0]
        return moments

    def _components(self) -> Components:
        """π_l v is a gradient plus a field of the complement, whose basis defines D_V3.

        With h = |K|^(1/d), the moments against the gradients are

            (1/|K|) ∫ v · (-h ∇q) = D_V4 - (h/|K|) ∮ v · n q.

        So π_l v is D_V3 times the complement's basis, plus these times the gradients' dual basis.
        """
        degree = self.moment_degree(self.order)
        size, known = dimension(self.d, degree), self.size - self.kept
        gradients = self.gradient[:, :, :size, 1 : dimension(self.d, degree + 1)]
        tests = np.concatenate([gradients, self.basis.rotations(degree)], axis=3)
        return Components(
            self.boundary[:, 1:] * -self.length[..., None],
            complement_and_dual(tests.swapaxes(1, 2), known, -1 / self.length),
            self.nodal_values[..., :size].copy(),
        )

    @cached_property
    def moments(self) -> Floats:
        return self.components.moments()

    @cached_property
    def energy_projection(self) -> Floats:
        return self.components.composed(self.scalar_projection)

    def gradient_projection(self) -> Floats:
        """π_{k-1} ∇v, (S, component, direction, dim P_{k-1}, N)."""
        count, d, low, _ = self.complement.shape
        slopes = np.concatenate([self.boundary.swapaxes(1, 2), self.gradient[..., :low]], axis=3)
        found = self.components.composed(slopes.reshape(count, -1, self.size // d))
        return found.reshape(count, d, d, -1, self.size)

    def stabilisation_matrix(self) -> Floats:
        """S(u, v), (S, N, kept): u is divergence-free, so its D_V4 needs no columns."""
        return self.stabilisation().form(self.components, self._energy, 0).matrix(self.kept)

    def stiffness(self) -> Form:
        """a_h(u, v) = (∇ Π∇ u, ∇ Π∇ v) + S(u, v), for ν = 1."""
        volumes = self.cells.volume[:, None, None]
        return self.stabilisation().form(self.components, self._energy, volumes)

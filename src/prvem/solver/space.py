"""The global velocity space.

A virtual function is a vector with both components at each node, the vertices first and then the
inner nodes of each edge from its lower vertex on, followed by D_V3 cell by cell. D_V4 is left out:
it is zero for a divergence-free function.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from prvem.arrays import Flags, Floats, Ints
from prvem.element import interval
from prvem.element.methods import Method
from prvem.element.triangle import dimension
from prvem.element.virtual import VirtualElement
from prvem.mesh.core import Mesh
from prvem.progress import progress
from prvem.solver.batches import apply, apply_transposed, group_by_shape
from prvem.solver.submesh import SubMesh


@dataclass(frozen=True)
class Batch:
    """C cells that one element describes, their unknowns (C, kept) and their sub-triangles."""

    element: VirtualElement
    cells: Ints
    dofs: Ints
    triangles: slice


class Space:
    """The unknowns of order k on a mesh, and the maps between them and piecewise polynomials."""

    def __init__(self, mesh: Mesh, order: int) -> None:
        self.mesh, self.order = mesh, order
        self.nodes = len(mesh.vertices) + (order - 1) * len(mesh.edges)
        self.interior = dimension(order - 3)
        self.size = 2 * self.nodes + self.interior * mesh.n_cells
        self.areas = np.empty(mesh.n_cells)
        self.batches: list[Batch] = []
        triangles, start = [], 0
        with progress("elements", mesh.n_cells, "cells") as advance:
            for cells, positions in mesh.groups():
                for shapes in group_by_shape(mesh.vertices, mesh.indices, cells, positions, order):
                    element = VirtualElement(shapes.vertices, order)
                    self.areas[shapes.cells] = element.polygons.area
                    for piece in shapes.pieces():
                        own, at = shapes.cells[piece], shapes.positions[piece]
                        local = element.polygons.triangles.reshape(len(shapes.vertices), -1)
                        triangles.append(
                            np.take_along_axis(mesh.indices[at], local, 1).reshape(-1, 3)
                        )
                        span = slice(start, start := start + len(triangles[-1]))
                        self.batches.append(Batch(element, own, self._dofs(own, at), span))
                        advance(len(own))
        owners = [np.repeat(batch.cells, batch.element.polygons.n - 2) for batch in self.batches]
        self.submesh = SubMesh(mesh.vertices, np.concatenate(triangles), np.concatenate(owners))

    def _dofs(self, cells: Ints, positions: Ints) -> Ints:
        vertices, edges = self.mesh.indices[positions], self.mesh.cell_edges[positions]
        nodes = self.edge_nodes(edges)
        nodes = np.where((nodes[..., 0] == vertices)[..., None], nodes, nodes[..., ::-1])
        nodal = (2 * nodes[..., :-1, None] + np.arange(2)).reshape(len(cells), -1)
        interior = 2 * self.nodes + self.interior * cells[:, None] + np.arange(self.interior)
        return np.concatenate([nodal, interior], axis=1)

    def ndof(self, dirichlet: Flags) -> int:
        """The size of the full saddle-point system, with the velocity given on these edges (E,)."""
        fixed = 2 * len(np.unique(self.edge_nodes(np.flatnonzero(dirichlet))))
        multiplier = int(dirichlet[self.mesh.boundary_edges].all())
        return (
            self.size - fixed + (2 * dimension(self.order - 1) - 1) * self.mesh.n_cells + multiplier
        )

    def edge_nodes(self, edges: Ints) -> Ints:
        """The nodes along edges of any shape, from the lower vertex on, (..., k + 1)."""
        ends = self.mesh.edges[edges].astype(np.intp)
        inner = len(self.mesh.vertices) + (self.order - 1) * edges[..., None].astype(np.intp)
        return np.concatenate([ends[..., :1], inner + np.arange(self.order - 1), ends[..., 1:]], -1)

    def edge_points(self, edges: Ints, parameters: Floats) -> Floats:
        """x and y at parameters (P,) along edges (E,), as (2, E, P)."""
        start, end = self.mesh.vertices[self.mesh.edges[edges]].transpose(1, 2, 0)[..., None]
        return np.where(
            parameters < 0.5,
            start + (end - start) * parameters,
            end - (end - start) * (1 - parameters),
        )

    def nodal(self, velocity: Floats) -> Floats:
        """A view (nodes, 2) of one vector's nodal values."""
        return velocity[: 2 * self.nodes].reshape(-1, 2)

    @cached_property
    def normals(self) -> Floats:
        """To the right of each edge, and as long as it, (E, 2)."""
        start, end = self.mesh.vertices[self.mesh.edges.T]
        return (end - start)[:, ::-1] * [1, -1]

    @cached_property
    def edge_flux(self) -> sparse.csr_array:
        """∫_E v · n for each edge, (E, size)."""
        count, width = len(self.mesh.edges), 2 * (self.order + 1)
        columns = 2 * self.edge_nodes(np.arange(count))[..., None] + np.arange(2)
        entries = interval.node_moments(self.order)[0, :, None] * self.normals[:, None]
        rows = width * np.arange(count + 1)
        return sparse.csr_array((entries.ravel(), columns.ravel(), rows), (count, self.size))

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """+1 where an edge's normal points out of a cell and -1 where into it, (cells, E)."""
        mesh = self.mesh
        signs = np.where(mesh.edges[mesh.cell_edges, 0] == mesh.indices, 1.0, -1.0)
        shape = (mesh.n_cells, len(mesh.edges))
        return sparse.csr_array((signs, mesh.cell_edges.copy(), mesh.offsets.copy()), shape)

    @cached_property
    def perimeters(self) -> Floats:
        """(cells,)."""
        return abs(self.incidence) @ np.hypot(*self.normals.T)

    @cached_property
    def outward(self) -> Floats:
        """The sign that makes a boundary edge's normal point outward; 0 on inner edges, (E,)."""
        return self.incidence.T @ np.ones(self.mesh.n_cells)

    def divergence(self, velocity: Floats) -> Floats:
        """B v = ∫_K div v, from (R, size) to (R, cells)."""
        return np.array([self.incidence @ (self.edge_flux @ row) for row in velocity])

    def divergence_transposed(self, pressure: Floats) -> Floats:
        """B^T p. Forming the jumps of p first keeps its round-off as small as they are."""
        return np.array([self.edge_flux.T @ (self.incidence.T @ row) for row in pressure])

    def local(self, batch: Batch, velocity: Floats) -> Floats:
        """All local degrees of freedom, from (..., size) to (..., C, N)."""
        values = np.zeros((*velocity.shape[:-1], len(batch.cells), batch.element.size))
        values[..., : batch.element.kept] = velocity.take(batch.dofs, axis=-1)
        return values

    def fluctuation(self, batch: Batch, velocity: Floats) -> Floats:
        """`local`, less each cell's first value: derivatives then cancel no large constant."""
        values = self.local(batch, velocity)
        nodal = values[..., : batch.element.nodal].view(complex)
        nodal -= nodal[..., :1].copy()
        return values

    def functionals(self, count: int) -> Floats:
        """Zero functionals on the whole space, (count, size + D_V4): D_V4 comes last."""
        return np.zeros((count, self.size + (dimension(self.order - 1) - 1) * self.mesh.n_cells))

    def add(self, functionals: Floats, batch: Batch, local: Floats) -> None:
        """Add local functionals (R, C, N) to global ones."""
        kept = batch.element.kept
        for row, values in zip(functionals, local, strict=True):
            np.add.at(row, batch.dofs.ravel(), values[:, :kept].ravel())
            row[self.size :].reshape(self.mesh.n_cells, -1)[batch.cells] += values[:, kept:]

    def viscous(self, velocity: Floats) -> Floats:
        """The functionals a_h(u, ·) for ν = 1 and velocities (R, size)."""
        result = self.functionals(len(velocity))
        for batch in self.batches:
            self.add(
                result, batch, apply(batch.element.stiffness, self.fluctuation(batch, velocity))
            )
        return result

    def product(self, matrices: Sequence[Floats], velocity: Floats) -> Floats:
        """The functionals of a form with these local matrices, for velocities (R, size)."""
        result = self.functionals(len(velocity))
        for batch, matrix in zip(self.batches, matrices, strict=True):
            self.add(result, batch, apply(matrix, self.local(batch, velocity)))
        return result

    def operators(self, method: Method) -> Iterator[tuple[Batch, Floats]]:
        """Each batch with the method's matrices (S, T, 2, dim, N)."""
        element = None
        with progress(method.name, self.mesh.n_cells, "cells") as advance:
            for batch in self.batches:
                if batch.element is not element:
                    element, operator = batch.element, method.operator(batch.element)
                yield batch, operator
                advance(len(batch.cells))

    def load(self, operators: Iterable[tuple[Batch, Floats]], force: Floats) -> Floats:
        """The functional (1, ...) ∫ f · I v, from f on the sub-triangles, (triangles, 2, dim)."""
        result = self.functionals(1)
        for batch, operator in operators:
            areas = self.submesh.areas[batch.triangles, None, None]
            moments = force[batch.triangles, :, : operator.shape[3]] * areas
            local = apply_transposed(operator, moments.reshape(1, len(batch.cells), -1))
            self.add(result, batch, local)
        return result

    def piecewise(self, method: Method, velocity: Floats) -> Floats:
        """I u on the sub-triangles, (triangles, 2, dim)."""
        pieces = [
            apply(operator, self.local(batch, velocity)).reshape(-1, 2, dimension(method.degree))
            for batch, operator in self.operators(method)
        ]
        return np.concatenate(pieces)

    def on_triangles(self, batch: Batch, coefficients: Floats) -> Floats:
        """From polynomials on cells (C, components, dim) to (C T, components, dim)."""
        _, components, size = coefficients.shape
        pieces = batch.element.basis.on_triangles[..., :size, :size]
        result = apply(pieces, coefficients.swapaxes(0, 1))
        return result.reshape(components, -1, size).swapaxes(0, 1)

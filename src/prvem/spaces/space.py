"""The global velocity space.

A function is a vector with all components at each of the skeleton's nodes, followed by D_V3 cell by
cell. D_V4 is left out: it is zero for a divergence-free function. A functional has D_V4 at its end.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import sparse

from prvem.arrays import Flags, Floats, Ints, contract, keep_temporaries, pick
from prvem.element.base import Element
from prvem.element.methods import Method
from prvem.element.simplex import dimension
from prvem.mesh.core import Mesh
from prvem.parallel import mapped
from prvem.progress import progress
from prvem.spaces.batches import Batch, batched
from prvem.spaces.forms import Layout, LocalForms, Part
from prvem.spaces.submesh import SubMesh

Result = TypeVar("Result")

_ENTRIES_FOR_THREADS = 1e6  # of all local matrices
_KEPT_BYTES = 100e6  # elements beyond this are built again when they are needed again


class Space:
    """The unknowns of an element of order k on a mesh, and the maps from and to polynomials."""

    def __init__(
        self, mesh: Mesh, element: type[Element], order: int, sealed: Flags | None = None
    ) -> None:
        keep_temporaries()
        self.mesh, self.element, self.order, self.d = mesh, element, order, mesh.dimension
        self.skeleton = replace(element.skeleton_on(mesh, order), sealed=sealed)
        self.facets = self.skeleton.facets
        self.interior = element.interior_count(self.d, order)
        self.nodal_size = self.d * self.skeleton.count
        self.size = self.nodal_size + self.interior * mesh.n_cells
        self.pressures = dimension(self.d, order - 1)
        self.volumes = np.empty(mesh.n_cells)
        self.batches: list[Batch] = []
        self._elements: dict[Batch, Element] = {}
        self._kept_bytes = 0
        self._stiffness: dict[Batch, Part] = {}
        self._flux: dict[Batch, Floats] = {}

        points, simplices, start, count = [mesh.vertices], [], 0, len(mesh.vertices)
        for shapes, group in batched(self.skeleton, self.interior):
            self.volumes[group.cells] = shapes.volume
            corners = group.vertices
            if shapes.points.shape[1] > corners.shape[1]:  # the simplices meet at an inner point
                inner = shapes.points[:, -1] - shapes.points[:, 0]
                points.append(mesh.vertices[corners[:, 0]] + inner)
                corners = np.column_stack([corners, range(count, count := count + len(corners))])
            simplices.append(pick(corners, shapes.simplices).reshape(-1, self.d + 1))
            nodes = self.skeleton.numbering(group.facets).nodes
            span = slice(start, start := start + len(simplices[-1]))
            dofs = self._dofs(group.cells, nodes)
            self.batches.append(Batch(shapes, group.cells, group.facets, dofs, span))
        entries = sum(batch.dofs.size * batch.dofs.shape[1] for batch in self.batches)
        self.is_large = entries > _ENTRIES_FOR_THREADS
        self.constants = {batch: self._constant_fields(batch) for batch in self.batches}
        owners = [np.repeat(b.cells, b.shapes.fractions.shape[1]) for b in self.batches]
        self.submesh = SubMesh(*map(np.concatenate, (points, simplices, owners)))

    def _dofs(self, cells: Ints, nodes: Ints) -> Ints:
        nodal = (self.d * nodes[..., None] + np.arange(self.d)).reshape(len(cells), -1)
        interior = self.nodal_size + self.interior * cells[:, None] + np.arange(self.interior)
        return np.hstack([nodal, interior])

    def ndof(self, dirichlet: Flags) -> int:
        """The size of the full saddle-point system, with the velocity given on these facets."""
        fixed = self.d * len(self.skeleton.nodes(np.flatnonzero(dirichlet)))
        multiplier = int(dirichlet[self.mesh.boundary_facets].all())
        return self.size - fixed + (2 * self.pressures - 1) * self.mesh.n_cells + multiplier

    def nodal(self, velocity: Floats) -> Floats:
        """A view (nodes, d) of one vector's nodal values."""
        return velocity[: self.nodal_size].reshape(-1, self.d)

    def each(
        self, what: str, work: Callable[[Batch, Element], Result], keep: bool = True
    ) -> Iterator[Result]:
        """The results of some work on each batch and its element, which threads may share.

        Without `keep` a large space keeps no elements, which leaves room for a factorisation.
        """
        room = _KEPT_BYTES if keep or not self.is_large else 0

        def on_batch(batch: Batch) -> Result:
            return work(batch, self._element_of(batch, room))

        with progress(what, self.mesh.n_cells, "cells") as advance:
            results = mapped(on_batch, self.batches, self.is_large)
            for result, batch in zip(results, self.batches, strict=True):
                yield result
                advance(len(batch.cells))

    def _element_of(self, batch: Batch, room: float) -> Element:
        if batch in self._elements:
            return self._elements[batch]
        element = self.element(batch.shapes, self.skeleton, self.order)
        if batch not in self._stiffness:
            form, self._flux[batch] = element.stiffness(), element.flux
            if batch.shapes.count < len(batch.cells):
                self._stiffness[batch] = form.matrix(element.kept)
            else:
                is_smaller = 3 * form.size < len(batch.cells) * element.size * element.kept
                self._stiffness[batch] = form if is_smaller else form.packed(element.kept)
        size = 4 * self.d**2 * element.scalar_projection.nbytes + element.basis.on_simplices.nbytes
        if batch.shapes.count == 1 or self._kept_bytes + size <= room:
            self._elements[batch] = element
            self._kept_bytes += size
        return element

    @cached_property
    def stiffness(self) -> LocalForms:
        """The local matrices (S, N, kept) of a_h for ν = 1."""
        if len(self._stiffness) < len(self.batches):
            list(self.each("elements", lambda batch, element: None))
        parts = [self._stiffness[batch] for batch in self.batches]
        return LocalForms(self._layout, parts, ignores_constants=True)

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.batches, [*self.constants.values()], self.size, self.pressures - 1)

    def local_flux(self, batch: Batch) -> Floats:
        """∮ v · n as a function of the nodal unknowns, (S, nodal). It comes with `stiffness`."""
        return self._flux[batch]

    @cached_property
    def facet_flux(self) -> sparse.csr_array:
        """∫_F v · n for each facet, (F, size)."""
        means, d = self.skeleton.traces(np.arange(self.mesh.n_facets), 1), self.d
        entries = means.data[:, None] * np.repeat(
            self.facets.normals, np.diff(means.indptr), axis=0
        )
        columns = d * means.indices[:, None] + np.arange(d)
        shape = self.mesh.n_facets, self.size
        return sparse.csr_array((entries.ravel(), columns.ravel(), d * means.indptr), shape)

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """+1 where a facet's normal points out of a cell and -1 where into it, (cells, F)."""
        mesh = self.mesh
        arrays = mesh.cell_signs.copy(), mesh.cell_facets.copy(), mesh.offsets.copy()
        return sparse.csr_array(arrays, (mesh.n_cells, mesh.n_facets))

    @cached_property
    def perimeters(self) -> Floats:
        """|∂K|, (cells,)."""
        return abs(self.incidence) @ self.facets.measures

    @cached_property
    def outward(self) -> Floats:
        """The sign that makes a boundary facet's normal point outward; 0 on inner ones, (F,)."""
        return self.incidence.T @ np.ones(self.mesh.n_cells)

    @cached_property
    def length(self) -> float:
        """The size of the domain."""
        return float(self.volumes.sum() ** (1 / self.d))

    def divergence(self, velocity: Floats) -> Floats:
        """B v = ∫_K div v, from (R, size) to (R, cells)."""
        return np.array([self.incidence @ (self.facet_flux @ row) for row in velocity])

    def divergence_transposed(self, pressure: Floats) -> Floats:
        """B^T p. Forming the jumps of p first keeps its round-off as small as they are."""
        spread, jumps = self._transposes
        return np.array([spread @ (jumps @ row) for row in pressure])

    @cached_property
    def _transposes(self) -> tuple[sparse.csc_array, sparse.csc_array]:
        """Views, which on a small mesh take longer to make than to apply."""
        return self.facet_flux.T, self.incidence.T

    def nodes(self, batch: Batch) -> Ints:
        """The cells' nodes, (C, i)."""
        return batch.dofs[:, : batch.dofs.shape[1] - self.interior : self.d] // self.d

    def local(self, batch: Batch, velocity: Floats) -> Floats:
        """The cells' unknowns, from (..., size) to (..., C, kept)."""
        return velocity.take(batch.dofs, axis=-1)

    def fluctuation(self, batch: Batch, velocity: Floats) -> Floats:
        """`local`, less each cell's first value: derivatives then cancel no large constant."""
        values = self.local(batch, velocity)
        values -= values[..., : self.d] @ self.constants[batch]
        return values

    def _constant_fields(self, batch: Batch) -> Floats:
        """The unknowns (d, kept) of the constant unit fields."""
        moment = self.nodes(batch)[0] - len(self.skeleton.ends)
        is_value = (moment < 0) | (moment % max(self.skeleton.moments, 1) == 0)
        nodal = (np.eye(self.d)[:, None] * is_value[:, None]).reshape(self.d, -1)
        # Constants are gradients of P_{k-1}, and have no D_V3, unless k = 1.
        return np.hstack([nodal, np.eye(self.d, self.interior) * (self.order == 1)])

    def functionals(self, count: int) -> Floats:
        """Zero functionals on the whole space, (count, size + D_V4)."""
        return np.zeros((count, self.size + (self.pressures - 1) * self.mesh.n_cells))

    def add(self, functionals: Floats, batch: Batch, local: Floats) -> None:
        """Add local functionals (R, C, N) to global ones."""
        kept = batch.dofs.shape[1]
        for row, values in zip(functionals, local, strict=True):
            np.add.at(row, batch.dofs.ravel(), values[:, :kept].ravel())
            row[self.size :].reshape(self.mesh.n_cells, -1)[batch.cells] += values[:, kept:]

    def viscous(self, velocity: Floats) -> Floats:
        """The functionals a_h(u, ·) for ν = 1 and velocities (R, size)."""
        return self.stiffness.applied(velocity)

    def product(
        self, matrices: Sequence[Part], velocity: Floats, ignores_constants: bool = False
    ) -> Floats:
        """The functionals of a form with local matrices (S, N, kept), for velocities (R, size)."""
        return LocalForms(self._layout, matrices, ignores_constants).applied(velocity)

    def loads(self, methods: Sequence[Method], force: Floats) -> Floats:
        """The functionals ∫ f · I v of the methods, from f on the simplices (simplices, d, dim)."""

        def tested(batch: Batch, element: Element, method: Method) -> Floats:
            moments = self.moments(batch, force[..., : method.width(self.d)])
            if batch.shapes.count < len(moments):
                return contract("stcan,stca->sn", method.matrix(element), moments)
            return method.stand_in(element).transposed(moments[..., None])[..., 0]

        result, again = self.functionals(len(methods)), bool(self._stiffness)
        local = self.each("load", lambda b, e: np.array([tested(b, e, m) for m in methods]), again)
        for values, batch in zip(local, self.batches, strict=True):
            self.add(result, batch, values)
        return result

    def moments(self, batch: Batch, pieces: Floats) -> Floats:
        """A piecewise polynomial's integrals against the simplices' bases, (C, T, ..., dim)."""
        moments = pieces[batch.simplices] * self.submesh.volumes[batch.simplices, None, None]
        return moments.reshape(len(batch.cells), -1, *pieces.shape[1:])

    def piecewise(self, method: Method, velocity: Floats) -> Floats:
        """I u on the simplices, (simplices, d, dim)."""

        def pieces(batch: Batch, element: Element) -> Floats:
            unknowns = np.pad(self.local(batch, velocity), ((0, 0), (0, self.pressures - 1)))
            if batch.shapes.count < len(unknowns):
                return contract("stcan,sn->stca", method.matrix(element), unknowns)
            return method.stand_in(element).apply(unknowns[..., None])

        shape = -1, self.d, method.width(self.d)
        return np.concatenate([part.reshape(shape) for part in self.each(method.name, pieces)])


def on_simplices(element: Element, coefficients: Floats) -> Floats:
    """From polynomials on the cells (C, components, dim) to (C T, components, dim)."""
    _, components, size = coefficients.shape
    pieces = element.basis.on_simplices[..., :size, :size]
    result = contract("stab,scb->scta", pieces, coefficients)
    return result.swapaxes(1, 2).reshape(-1, components, size)

"""Polynomials on whole cells: arrays (cells, components, dim) in the cells' orthonormal bases.

Both elements have the same bases. Those of different orders can differ: see `of_lower_order`.
"""

from collections.abc import Sequence

import numpy as np

from prvem.arrays import Floats, Ints, contract
from prvem.element.base import Element
from prvem.element.polynomials import Basis, are_alike, products, to_shared_basis
from prvem.mesh.ragged import ranges
from prvem.spaces.space import Space, on_simplices

_VALUES = 2_000_000  # of basis polynomials, held at once


def projection_of(element: Element, unknowns: Floats) -> Floats:
    """Π∇ u, (C, d, dim P_k), from the unknowns (C, kept)."""
    return contract("scbn,sn->scb", element.energy_projection[..., : element.kept], unknowns)


def gradient_of(element: Element, unknowns: Floats) -> Floats:
    """∇ Π∇ u, (C, d², dim P_{k-1}), component by component."""
    slopes = contract("sdab,scb->scda", element.gradient, projection_of(element, unknowns))
    return slopes.reshape(len(slopes), element.d**2, -1)


def by_cell(space: Space, parts: Sequence[Floats]) -> Floats:
    """Arrays (C, ...) for the batches, as one in the order of the cells."""
    return np.concatenate(parts)[np.argsort(np.concatenate([b.cells for b in space.batches]))]


def squared_norms(space: Space, polynomials: Floats) -> Floats:
    """The squared L2 norm on each cell."""
    return np.einsum("sca,sca->s", polynomials, polynomials) * space.volumes


def of_lower_order(space: Space, polynomials: Floats, order: int) -> Floats:
    """Polynomials in the bases of that order, in the first functions of this space's."""
    result, size = polynomials.copy(), polynomials.shape[2]
    for batch in space.batches:
        if are_alike(corners := batch.shapes.corners(), space.order) != are_alike(corners, order):
            change = to_shared_basis(corners, order)[:, :size, :size]
            result[batch.cells] = contract("sab,scb->sca", change, polynomials[batch.cells])
    return result


def as_pieces(space: Space, polynomials: Floats) -> Floats:
    """The same function on the simplices."""
    pieces = space.each("fields", lambda batch, e: on_simplices(e, polynomials[batch.cells]))
    return np.concatenate([*pieces])


def values_at(space: Space, polynomials: Floats, cells: Ints, points: Floats) -> Floats:
    """The polynomials of cells (n,) at points (n, P, d) for each, as (n, P, components)."""
    d, submesh, size = space.d, space.submesh, polynomials.shape[2]
    result = np.empty((*points.shape[:2], polynomials.shape[1]))
    row = np.full(space.mesh.n_cells, -1)
    row[cells] = 0
    order = np.argsort(cells, kind="stable")
    starts = np.searchsorted(cells[order], np.arange(len(row) + 1))
    for batch in space.batches:
        wanted = row[batch.cells] >= 0
        if not len(own := batch.cells[wanted]):
            continue
        row[own] = np.arange(len(own))
        simplices = np.arange(batch.simplices.start, batch.simplices.stop)
        simplices = simplices.reshape(len(wanted), -1)[wanted]
        corners = submesh.vertices[submesh.simplices[simplices]]
        origins, fractions = corners[:, 0, 0], submesh.volumes[simplices] / space.volumes[own, None]
        corners = corners - origins[:, None, None]
        centroids = np.einsum("st,stvd->sd", fractions, corners) / (d + 1)
        corners -= centroids[:, None, None]
        basis = Basis(corners, fractions, space.order, are_alike(corners, space.order))
        mixed = contract("sba,sca->sbc", basis.to_products[..., :size], polynomials[own])
        asked = order[ranges(starts[own], starts[own + 1] - starts[own])]
        for run in np.array_split(asked, 1 + len(asked) * points.shape[1] * basis.size // _VALUES):
            at = row[cells[run]]
            about = points[run] - origins[at, None] - centroids[at, None]
            squeezed = about @ basis.squeeze[at].mT
            result[run] = contract("spb,sbc->spc", products(space.order, squeezed), mixed[at])
    return result

"""Walls that the fluid slides along, and polygons that stand for curved ones.

On a flat wall all of v · n vanishes. Where a wall bends, that would pin every vertex and stop the
fluid, so there only each facet's flux vanishes. The rest of v · n is then of the size of the
polygon's distance from the curve, and the reconstruction drops it: the facets are `sealed`.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from prvem.arrays import Flags, Floats, Ints
from prvem.mesh.ragged import taken
from prvem.spaces.periodic import Gluing
from prvem.spaces.space import Space

_FLAT = 1e-3  # an angle between facets up to this comes from rounded coordinates
_CORNER = np.radians(50)  # and one from this on is meant


def unit_normals(space: Space, facets: Ints) -> Floats:
    """Outward, (n, d)."""
    scale = space.outward[facets] / space.facets.measures[facets]
    return space.facets.normals[facets] * scale[:, None]


def _smooth_neighbours(space: Space, facets: Ints) -> tuple[Ints, Ints, Floats]:
    """The pairs among `facets` that touch without a corner, and the cosines of their angles."""
    mesh, normals = space.mesh, unit_normals(space, facets)
    offsets, corners = taken(mesh.facet_offsets, mesh.facet_vertices, facets)
    touches = sparse.csr_array((np.ones(len(corners)), corners, offsets))
    first, second = (touches @ touches.T).tocoo().coords
    cosines = (normals[first] * normals[second]).sum(axis=1)
    smooth = cosines > np.cos(_CORNER)
    return first[smooth], second[smooth], cosines[smooth]


def bending(space: Space, walls: Flags) -> Floats:
    """(F,) the largest shallow angle at which each of the `walls` meets another; else 0."""
    result, facets = np.zeros(len(walls)), np.flatnonzero(walls)
    if len(facets):
        first, _, cosines = _smooth_neighbours(space, facets)
        bent = cosines < np.cos(_FLAT)
        np.maximum.at(result, facets[first[bent]], np.arccos(cosines[bent]))
    return result


def normal_slopes(space: Space) -> Floats:
    """How the normal of the curved boundary turns along each facet, (F, d, d).

    It is fitted to the neighbours' normals, and is zero on a flat side.
    """
    outer, geometry = space.mesh.boundary_facets, space.facets
    first, second, _ = _smooth_neighbours(space, outer)
    normals = unit_normals(space, outer)
    centres = space.mesh.vertices[geometry.anchors[outer]] + geometry.centres[outer]
    steps, turns = centres[second] - centres[first], normals[second] - normals[first]
    for vectors in (steps, turns):
        vectors -= normals[first] * (normals[first] * vectors).sum(axis=1, keepdims=True)
    spread, slopes = np.zeros((2, len(outer), space.d, space.d))
    np.add.at(spread, first, steps[:, :, None] * steps[:, None])
    np.add.at(slopes, first, turns[:, :, None] * steps[:, None])
    result = np.zeros((space.mesh.n_facets, space.d, space.d))
    result[outer] = slopes @ np.linalg.pinv(spread, 1e-8, hermitian=True)
    return result


class Freedom(NamedTuple):
    """The nodal values that homogeneous conditions allow.

    basis     (nodal size, count), of all these
    selection (count, nodal size), a left inverse
    nodes     (count,), where each member of the basis sits
    """

    basis: sparse.csr_array
    selection: sparse.csr_array
    nodes: Ints


def freedom(
    space: Space, fixed: Flags, slip: Flags, curved: Flags, gluing: Gluing | None
) -> Freedom:
    """With `fixed` nodes (nodes,), slip walls (F,) of which some are `curved`, and a gluing."""
    skeleton, d, count = space.skeleton, space.d, space.skeleton.count
    same = gluing.same if gluing else np.arange(count)
    walls, flat = np.flatnonzero(slip), np.flatnonzero(slip & ~curved)
    valves = skeleton.own[walls, 0]  # each takes back the flux that its facet's other nodes make
    nodes = np.concatenate([valves, skeleton.point_nodes(flat), skeleton.own[flat].ravel()])
    owners = walls, np.repeat(flat, np.diff(skeleton.offsets)[flat])
    normals = unit_normals(space, np.concatenate([*owners, np.repeat(flat, len(skeleton.bubble))]))
    held, which = np.unique(same[nodes], return_inverse=True)
    spread = np.zeros((len(held), d, d))
    np.add.at(spread, which, normals[:, :, None] * normals[:, None])
    sizes, directions = np.linalg.eigh(spread)

    frames, free = np.tile(np.eye(d), (count, 1, 1)), np.ones((count, d), dtype=bool)
    frames[held], free[held] = directions.mT, sizes < 10 * _FLAT**2 * sizes[:, -1:]
    free[fixed | (same != np.arange(count))] = False
    at = np.nonzero(free)[0]
    selection = _rows(frames[free], at, space.nodal_size)
    basis = selection.T.tocsr()
    if gluing:
        basis = sparse.kron(gluing.copies, sparse.eye_array(d), format="csr") @ basis
    flux = space.facet_flux[walls][:, : space.nodal_size]
    opened = _rows(normals[: len(walls)], valves, space.nodal_size).T
    basis -= opened @ sparse.diags_array(1 / (flux @ opened).diagonal()) @ (flux @ basis)
    return Freedom(sparse.csr_array(basis), selection, at)


def _rows(vectors: Floats, nodes: Ints, size: int) -> sparse.csr_array:
    """The functions (n, size) that each have one of the vectors (n, d) at one of the nodes."""
    count, d = vectors.shape
    columns = (d * nodes[:, None] + np.arange(d)).ravel()
    rows = sparse.csr_array((vectors.flatten(), columns, d * np.arange(count + 1)), (count, size))
    rows.eliminate_zeros()
    return rows

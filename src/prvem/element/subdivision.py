"""A mesh's cells in groups of like structure, and their division into simplices."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np

from prvem.arrays import Flags, Floats, Ints, first_appearances, pick
from prvem.element.cells import Subdivision
from prvem.element.facets import Facets
from prvem.element.triangulation import apex, triangulate
from prvem.mesh.core import Mesh
from prvem.mesh.ragged import ranges

# A vertex serves as a cone's apex if the faces are this share of the cell's extent away from it.
_LEAST_HEIGHT = 0.15


def of_facets(offsets: Ints, facets: Ints) -> tuple[Ints, Ints]:
    """The positions of the rows of facets (C, F) in a ragged list, and their facets; (C, n)."""
    sizes = (offsets[facets + 1] - offsets[facets]).ravel()
    shape = len(facets), int(sizes.sum()) // len(facets)
    if (sizes == sizes[0]).all():
        owners, within = np.divmod(np.arange(shape[1]), max(sizes[0], 1))
        return offsets[facets].take(owners, axis=1) + within, np.broadcast_to(owners, shape)
    owners = np.repeat(np.tile(np.arange(facets.shape[1]), len(facets)), sizes)
    return ranges(offsets[facets].ravel(), sizes).reshape(shape), owners.reshape(shape)


@dataclass(frozen=True)
class Group:
    """C cells with equally many vertices (C, V) and facets (C, F), in the mesh's numbers.

    Cells whose `structure` (C, any) agrees list their vertices and facets alike.
    """

    cells: Ints
    vertices: Ints
    facets: Ints
    signs: Floats
    structure: Floats

    def __getitem__(self, chosen: Ints | slice) -> "Group":
        return Group(*(array[chosen] for array in vars(self).values()))

    def points(self, mesh: Mesh) -> Floats:
        """The vertices about the first, (C, V, d)."""
        points = mesh.vertices.take(self.vertices, axis=0)
        return points - points[:, :1]


def groups(mesh: Mesh) -> Iterator[Group]:
    """All cells of the mesh."""
    return _polygons(mesh) if mesh.dimension == 2 else _polyhedra(mesh)


def runs(rows: Ints, size: int) -> list[Ints]:
    """Equal ones of at most this size."""
    ends = np.linspace(0, len(rows), 1 + ceil(len(rows) / max(size, 1))).astype(int)
    return [rows[start:stop] for start, stop in pairwise(ends)]


def subdivide(facets: Facets, group: Group, size: int) -> Iterator[tuple[Ints, Subdivision]]:
    """Sets of at most this many of the group's cells that get equally many simplices."""
    return (_triangles if facets.d == 2 else _cones)(facets, group, size)


def _polygons(mesh: Mesh) -> Iterator[Group]:
    """Each polygon starts at the apex of its fan."""
    for cells, positions in mesh.groups():
        n, first = positions.shape[1], apex(mesh.vertices.take(mesh.indices[positions], axis=0))
        at = pick(positions, (first[:, None] + np.arange(n)) % n)
        signs = mesh.cell_signs[at]
        yield Group(cells, mesh.indices[at], mesh.cell_facets[at], signs, signs)


def _triangles(facets: Facets, group: Group, size: int) -> Iterator[tuple[Ints, Subdivision]]:
    edge = np.arange(group.facets.shape[1])
    boundary = np.sort(np.column_stack([edge, np.roll(edge, -1)]))
    for rows in runs(np.arange(len(group.cells)), size):
        points = group[rows].points(facets.mesh)
        triangles = triangulate(points)
        if (triangles == triangles[0]).all():
            triangles = triangles[:1]
        yield rows, Subdivision(points, triangles, boundary[None], edge[None])


def _polyhedra(mesh: Mesh) -> Iterator[Group]:
    counts = np.diff(mesh.offsets)
    corners = np.add.reduceat(np.diff(mesh.facet_offsets)[mesh.cell_facets], mesh.offsets[:-1])
    kinds = corners * (counts.max() + 1) + counts  # by Euler's formula these fix the vertices too
    for kind in np.unique(kinds):
        cells = np.flatnonzero(kinds == kind)
        at = mesh.offsets[cells, None] + np.arange(counts[cells[0]])
        facets, signs = mesh.cell_facets[at], mesh.cell_signs[at]
        positions, owners = of_facets(mesh.facet_offsets, facets)
        loops = mesh.facet_vertices[positions]
        firsts, numbers = first_appearances(loops)
        yield Group(cells, pick(loops, firsts), facets, signs, np.hstack([signs, numbers, owners]))


def _cones(facets: Facets, group: Group, size: int) -> Iterator[tuple[Ints, Subdivision]]:
    """The cones over the faces' triangles: from a vertex where one serves, else from inside."""
    mesh, points = facets.mesh, group.points(facets.mesh)
    count, n, _ = points.shape
    positions, owners = of_facets(facets.offsets, group.facets)
    corners = facets.simplices[positions]
    triangles = (corners[..., None] == group.vertices[:, None, None]).argmax(axis=3)
    touches = np.zeros((count, n, group.facets.shape[1]), dtype=bool)
    touches[np.arange(count)[:, None, None], triangles, owners[..., None]] = True

    tip, serves = _best_vertices(facets, group, points, touches)
    far = ~pick(touches[np.arange(count), tip], owners)
    kinds = np.where(serves, far.sum(axis=1), 0)
    for rows in (r for kind in np.unique(kinds) for r in runs(np.flatnonzero(kinds == kind), size)):
        if kind := kinds[rows[0]]:
            bases = triangles[rows][far[rows]].reshape(len(rows), kind, 3)
            tips, own = np.tile(tip[rows, None, None], (1, kind, 1)), points[rows]
            boundary, sides = _fans(mesh, group[rows], tip[rows])
            boundary = np.hstack([bases, boundary])
            sides = np.hstack([owners[rows][far[rows]].reshape(len(rows), kind), sides])
        else:
            inside = mesh.kernel_points[group.cells[rows]] - mesh.vertices[group.vertices[rows, 0]]
            bases, boundary, sides = triangles[rows], triangles[rows], owners[rows]
            tips, own = np.full_like(bases[..., :1], n), np.hstack([points[rows], inside[:, None]])
        simplices = np.sort(np.concatenate([bases, tips], axis=2))
        yield rows, Subdivision(own, simplices, np.sort(boundary), sides)


def _best_vertices(
    facets: Facets, group: Group, points: Floats, touches: Flags
) -> tuple[Ints, Flags]:
    """The vertex (C,) that is farthest inside the faces that it does not touch, and if it serves.

    Each other vertex must lie on one of those faces, so that it is a corner of the cones.
    """
    outward = facets.normals[group.facets] * group.signs[..., None]
    levels = points @ outward.mT
    depths = (levels * touches).sum(axis=1)[:, None] / touches.sum(axis=1)[:, None] - levels
    heights = np.where(touches, np.inf, depths / np.ptp(levels, axis=1)[:, None]).min(axis=2)
    unseen = (~touches).astype(float) @ touches.astype(float).mT == 0
    heights[unseen.sum(axis=2) > 1] = 0
    tip = np.round(heights, 6).argmax(axis=1)
    return tip, heights[np.arange(len(tip)), tip] > _LEAST_HEIGHT


def _fans(mesh: Mesh, group: Group, tip: Ints) -> tuple[Ints, Ints]:
    """The triangles (C, n, 3) that join a vertex to its faces' other edges, and their faces."""
    positions, owners = of_facets(mesh.facet_offsets, group.facets)
    ends = mesh.edges[mesh.facet_edges[positions]]
    ends = (ends[..., None] == group.vertices[:, None, None]).argmax(axis=3)
    at_tip = (ends == tip[:, None, None]).any(axis=2)
    touched = np.zeros(group.facets.shape, dtype=bool)
    touched[np.nonzero(at_tip)[0], owners[at_tip]] = True
    chosen = pick(touched, owners) & ~at_tip
    bases = ends[chosen].reshape(len(tip), -1, 2)
    tips = np.broadcast_to(tip[:, None, None], (*bases.shape[:2], 1))
    return np.concatenate([bases, tips], axis=2), owners[chosen].reshape(len(tip), -1)

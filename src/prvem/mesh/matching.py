"""Two parts of a boundary that are translates of each other. Errors say "but ..." how they fail."""

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError, place
from prvem.mesh.core import Mesh
from prvem.mesh.ragged import offsets_of, rows_of, taken

_MATCHING = 1e-6  # points this share of the domain's size apart are the same, rounded differently
_ROUND_OFF = 4 * float(np.finfo(float).eps)

Sides = tuple[Ints, Ints]  # the facets of a source and of a target


def _corners(mesh: Mesh, facets: Ints) -> Ints:
    return np.unique(taken(mesh.facet_offsets, mesh.facet_vertices, facets)[1])


def nearest_of(points: Floats, among: Floats) -> tuple[Floats, Ints]:
    """The distance to the nearest, and its number."""
    from scipy.spatial import KDTree

    distances, nearest = KDTree(among).query(points)
    return np.asarray(distances), np.asarray(nearest)


def reach(mesh: Mesh) -> float:
    """Within which two points are the same."""
    size = np.ptp(mesh.vertices, axis=0).max()
    return float(_MATCHING * size + _ROUND_OFF * np.abs(mesh.vertices).max())


def translation(mesh: Mesh, sides: Sides) -> Floats:
    """From the source to the target, (d,). Components that are only rounding are dropped."""
    source, target = (mesh.vertices[_corners(mesh, side)] for side in sides)
    shift = target.min(axis=0) - source.min(axis=0)
    if np.abs(target.max(axis=0) - source.max(axis=0) - shift).max() > 2 * reach(mesh):
        raise InputError("but is no translate of it")
    return np.where(np.abs(shift) > reach(mesh), shift, 0.0)


def matched(mesh: Mesh, sides: Sides, shift: Floats) -> Mesh:
    """The same cells, with sides that are translates of each other, facet by facet.

    Vertices that nearly match are moved to do so. In 2D the others become hanging nodes opposite.
    """
    source, target = _corners(mesh, sides[0]), _corners(mesh, sides[1])
    images, vertices = mesh.vertices[source] + shift, mesh.vertices.copy()
    distances, nearest = nearest_of(vertices[target], images)
    back = nearest_of(images, vertices[target])[1]
    hit = (distances <= reach(mesh)) & (back[nearest] == np.arange(len(target)))
    vertices[target[hit]] = images[nearest[hit]]
    lone_source, lone_target = np.setdiff1d(source, source[nearest[hit]]), target[~hit]
    if mesh.dimension == 3:
        if len(lone := np.concatenate([lone_target, lone_source])):
            raise InputError(_unmatched("vertex", vertices[lone[0]]))
        facets = mesh.facet_offsets, mesh.facet_vertices
        cells = mesh.offsets, mesh.cell_facets, mesh.cell_signs
        return Mesh.trusted_3d(vertices, *facets, *cells, mesh.boundaries)
    found = [
        _on_edges(vertices, mesh, sides[1], vertices[lone_source] + shift),
        _on_edges(vertices, mesh, sides[0], vertices[lone_target] - shift),
    ]
    edges, along = map(np.concatenate, zip(*found, strict=True))
    ends = vertices[mesh.edges[edges]]
    points = ends[:, 0] + along[:, None] * (ends[:, 1] - ends[:, 0])
    vertices[lone_source] = points[: len(lone_source)] - shift
    vertices[lone_target] = points[len(lone_source) :] + shift
    return _with_vertices(mesh, np.concatenate([vertices, points]), edges, along)


def _unmatched(what: str, point: Floats) -> str:
    return (
        f"but the {what} at {place(point)} has no image on the other side; in 3D the two sides "
        "need the same faces, as Gmsh's Periodic Surface gives them"
    )


def _on_edges(vertices: Floats, mesh: Mesh, edges: Ints, points: Floats) -> tuple[Ints, Floats]:
    """For each point the one of `edges` that it lies on, and how far along."""
    start, end = vertices[mesh.edges[edges].T]
    tangents, found, shares = end - start, np.empty(len(points), dtype=int), np.empty(len(points))
    squares = (tangents**2).sum(axis=1)
    for index, point in enumerate(points):
        along = np.clip(((point - start) * tangents).sum(axis=1) / squares, 0, 1)
        distances = np.linalg.norm(start + along[:, None] * tangents - point, axis=1)
        best = distances.argmin()
        if distances[best] > 2 * reach(mesh) or not 0 < along[best] < 1:
            raise InputError(f"but is no translate of it near {place(point)}")
        found[index], shares[index] = edges[best], along[best]
    return found, shares


def _with_vertices(mesh: Mesh, vertices: Floats, edges: Ints, along: Floats) -> Mesh:
    """The mesh whose last vertices divide these boundary edges, this far along them."""
    slots = np.empty(mesh.n_facets, dtype=int)
    slots[mesh.cell_edges] = np.arange(len(mesh.indices))
    slot = slots[edges]
    places = np.concatenate([np.arange(len(mesh.indices)), slot])
    shares = np.concatenate(
        [np.zeros(len(mesh.indices)), 0.5 + mesh.cell_signs[slot] * (along - 0.5)]
    )
    order = np.lexsort((shares, places))
    indices = np.concatenate([mesh.indices, np.arange(len(mesh.vertices), len(vertices))])[order]
    offsets = offsets_of(np.bincount(rows_of(mesh.offsets)[places]))
    result = Mesh.trusted(vertices, offsets, indices)
    parents = mesh.cell_edges[places[order]]
    result.named_pairs = {
        name: result.edges[result.cell_edges[np.isin(parents, facets)]]
        for name, facets in mesh.boundaries.items()
    }
    return result


def images(mesh: Mesh, shift: Floats, source: Floats, target: Floats) -> Ints:
    """For each of the target's points, the source's that is moved onto it."""
    distances, nearest = nearest_of(target, source + shift)
    if distances.max() > reach(mesh) or len(source) != len(target):
        if mesh.dimension == 2:
            raise InputError("but is no translate of it")
        raise InputError(_unmatched("face", target[distances.argmax()]))
    return nearest

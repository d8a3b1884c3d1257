"""Periodic sides: a mesh on which they match, and the nodes that they share."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import sparse

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError, MeshWarning
from prvem.mesh.core import Mesh
from prvem.mesh.ragged import offsets_of, rows_of, taken
from prvem.problems.fields import place
from prvem.problems.problem import Data
from prvem.spaces.parts import Pair, Parts, middles
from prvem.spaces.space import Space

_MATCHING = 1e-6  # points this share of the domain's size apart are the same, rounded differently
_ROUND_OFF = 4 * float(np.finfo(float).eps)


def _corners(mesh: Mesh, facets: Ints) -> Ints:
    return np.unique(taken(mesh.facet_offsets, mesh.facet_vertices, facets)[1])


def _nearest(points: Floats, among: Floats) -> tuple[Floats, Ints]:
    from scipy.spatial import KDTree

    distances, nearest = KDTree(among).query(points)
    return np.asarray(distances), np.asarray(nearest)


def _reach(mesh: Mesh) -> float:
    size = np.ptp(mesh.vertices, axis=0).max()
    return float(_MATCHING * size + _ROUND_OFF * np.abs(mesh.vertices).max())


def _mismatch(pair: Pair, how: str) -> InputError:
    return InputError(f"boundary {pair.part.name!r} is periodic with {pair.part.source!r}, {how}")


def translation(mesh: Mesh, pair: Pair) -> Floats:
    """From the source to the target, (d,). Components that are only rounding are dropped."""
    source, target = (mesh.vertices[_corners(mesh, side)] for side in (pair.source, pair.target))
    shift = target.min(axis=0) - source.min(axis=0)
    if np.abs(target.max(axis=0) - source.max(axis=0) - shift).max() > 2 * _reach(mesh):
        raise _mismatch(pair, "but is no translate of it")
    return np.where(np.abs(shift) > _reach(mesh), shift, 0.0)


def matched(mesh: Mesh, data: Data) -> Mesh:
    """The same cells, with periodic sides that are translates of each other, facet by facet.

    Vertices that nearly match are moved to do so. In 2D the others become hanging nodes opposite.
    """
    shifts, circles = list(mesh.periodic), mesh.circles
    for index in range(len(Parts(mesh, data).pairs)):
        pair = Parts(mesh, data).pairs[index]
        shift = translation(mesh, pair)
        mesh = _matched(mesh, pair, shift)
        if all(np.abs(np.subtract(known, [shift, -shift])).max(axis=1).min() > _reach(mesh)
               for known in shifts):  # fmt: skip
            shifts.append(tuple(shift.tolist()))
        mesh.periodic, mesh.circles = tuple(shifts), circles
    return mesh


def _matched(mesh: Mesh, pair: Pair, shift: Floats) -> Mesh:
    source, target = _corners(mesh, pair.source), _corners(mesh, pair.target)
    images, vertices = mesh.vertices[source] + shift, mesh.vertices.copy()
    distances, nearest = _nearest(vertices[target], images)
    back = _nearest(images, vertices[target])[1]
    hit = (distances <= _reach(mesh)) & (back[nearest] == np.arange(len(target)))
    vertices[target[hit]] = images[nearest[hit]]
    lone_source, lone_target = np.setdiff1d(source, source[nearest[hit]]), target[~hit]
    if mesh.dimension == 3:
        if len(lone := np.concatenate([lone_target, lone_source])):
            raise _mismatch(pair, _unmatched("vertex", vertices[lone[0]]))
        facets = mesh.facet_offsets, mesh.facet_vertices
        cells = mesh.offsets, mesh.cell_facets, mesh.cell_signs
        return Mesh.trusted_3d(vertices, *facets, *cells, mesh.boundaries)
    found = [
        _on_edges(vertices, mesh, pair, pair.target, vertices[lone_source] + shift),
        _on_edges(vertices, mesh, pair, pair.source, vertices[lone_target] - shift),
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


def _on_edges(
    vertices: Floats, mesh: Mesh, pair: Pair, edges: Ints, points: Floats
) -> tuple[Ints, Floats]:
    """For each point the one of `edges` that it lies on, and how far along."""
    start, end = vertices[mesh.edges[edges].T]
    tangents, found, shares = end - start, np.empty(len(points), dtype=int), np.empty(len(points))
    squares = (tangents**2).sum(axis=1)
    for index, point in enumerate(points):
        along = np.clip(((point - start) * tangents).sum(axis=1) / squares, 0, 1)
        distances = np.linalg.norm(start + along[:, None] * tangents - point, axis=1)
        best = distances.argmin()
        if distances[best] > 2 * _reach(mesh) or not 0 < along[best] < 1:
            raise _mismatch(pair, f"but is no translate of it near {place(point)}")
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


class Gluing(NamedTuple):
    """How a space's periodic sides are joined.

    twins   (2, n), the facets that are one
    same    (nodes,), the node that stands for each; most stand for themselves
    copies  (nodes, nodes), from the values at those to all values
    """

    twins: Ints
    same: Ints
    copies: sparse.csr_array


def glued(space: Space, pairs: list[Pair]) -> Gluing:
    """The gluing on a `matched` mesh."""
    from scipy.sparse.csgraph import connected_components

    skeleton, count = space.skeleton, space.skeleton.count
    twins, links = [], []
    for pair in pairs:
        shift = translation(space.mesh, pair)
        centres = (middles(space.mesh, side) for side in (pair.source, pair.target))
        twins.append([pair.source[_images(space.mesh, pair, shift, *centres)], pair.target])
        source, target = (np.unique(skeleton.point_nodes(side)) for side in twins[-1])
        if len(target):
            points = skeleton.positions(source), skeleton.positions(target)
            links.append([source[_images(space.mesh, pair, shift, *points)], target])
    facets = np.hstack(twins)
    source, target = skeleton.moment_nodes(facets)
    first, second = np.hstack([*links, np.empty((2, 0), dtype=int)])
    graph = sparse.coo_array((np.ones(len(first)), (first, second)), (count, count))
    labels = connected_components(graph, directed=False)[1]
    same = np.unique(labels, return_index=True)[1][labels]
    same[target] = source

    plain = np.setdiff1d(np.arange(count), target)
    copies = sparse.csr_array((np.ones(len(plain)), (plain, same[plain])), (count, count))
    if skeleton.moments:
        rows, columns = np.broadcast_arrays(target[:, :, None], source[:, None])
        change = _change_of_basis(space, facets).ravel()
        copies += sparse.csr_array((change, (rows.ravel(), columns.ravel())), (count, count))
    return Gluing(facets, same, copies)


def _images(mesh: Mesh, pair: Pair, shift: Floats, source: Floats, target: Floats) -> Ints:
    """For each of the target's points, the source's that is moved onto it."""
    distances, nearest = _nearest(target, source + shift)
    if distances.max() > _reach(mesh) or len(source) != len(target):
        if mesh.dimension == 2:
            raise _mismatch(pair, "but is no translate of it")
        raise _mismatch(pair, _unmatched("face", target[distances.argmax()]))
    return nearest


def _change_of_basis(space: Space, twins: Ints) -> Floats:
    """From the moments on the first twins to those on the second, (n, M, M)."""
    facets, degree = space.facets, space.skeleton.moment_degree
    if not degree:
        return np.ones((twins.shape[1], 1, 1))
    simplex = np.eye(space.d, space.d - 1) * 3 - 1
    corners = (simplex @ facets.frames[twins[0]].mT)[None]
    first, second = (facets.on_pieces(side[None], corners, degree)[0] for side in twins)
    change = np.linalg.solve(second, first)
    change[:, 0] = change[:, :, 0] = np.eye(change.shape[1])[0]  # the mean is the mean, exactly
    return change


def check_exact(parts: Parts, data: Data, nu: float) -> None:
    """Refuse an exact solution that is not periodic, as its errors would mean nothing."""
    mesh, exact, t = parts.mesh, data.exact, data.end
    if not (exact and parts.pairs):
        return
    inside = middles(mesh, np.arange(0, mesh.n_facets, 1 + mesh.n_facets // 500)).T
    for pair in parts.pairs:
        points = middles(mesh, pair.source).T
        images = points + translation(mesh, pair)[:, None]
        for field in (exact.velocity, exact.pressure):
            jump = np.abs(field(images, t, nu) - field(points, t, nu)).max()
            size = np.abs(np.nan_to_num(field.unchecked(inside, t, nu), posinf=0, neginf=0)).max()
            if jump > 1e-4 * size + 1e-13:
                raise _mismatch(
                    pair,
                    f"but the exact {field.label} differs by {jump:.3g} between them"
                    + "; a mean pressure gradient belongs in the force" * (field is exact.pressure),
                )


def warn_of_walls(parts: Parts) -> None:
    """Warn if sides that the mesh declares periodic are left to be walls."""
    mesh = parts.mesh
    for facets in (facets for part, facets in parts.conditions if not part.name):
        centres = middles(mesh, facets)
        for shift in mesh.periodic:
            distances, nearest = _nearest(centres + shift, centres)
            if (hit := distances <= _reach(mesh)).any():
                source, target = (
                    next((name for name, own in mesh.boundaries.items() if facet in own), "NAME")
                    for facet in (facets[hit][0], facets[nearest[hit][0]])
                )
                warnings.warn(
                    f"the mesh is periodic by ({', '.join(f'{x:g}' for x in shift)}), but the "
                    f"problem makes those sides walls; under boundary, give {target}: "
                    f"{{periodic: {source}}}, or name them as no-slip",
                    MeshWarning,
                    stacklevel=2,
                )

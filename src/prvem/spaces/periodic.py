"""Periodic sides: a mesh on which they match, and the nodes that they share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from scipy import sparse

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError, MeshWarning
from prvem.mesh import matching
from prvem.mesh.core import Mesh
from prvem.mesh.matching import nearest_of, reach, translation
from prvem.problems.problem import Data
from prvem.spaces.parts import Pair, Parts, middles
from prvem.spaces.space import Space


def _mismatch(pair: Pair, how: str) -> InputError:
    return InputError(f"boundary {pair.part.name!r} is periodic with {pair.part.source!r}, {how}")


@contextmanager
def _about(pair: Pair) -> Iterator[matching.Sides]:
    """The pair's facets; a mismatch names its parts."""
    try:
        yield pair.source, pair.target
    except InputError as error:
        raise _mismatch(pair, str(error)) from None


def matched(mesh: Mesh, data: Data) -> Mesh:
    """The same cells, with all periodic sides matched."""
    shifts, circles = list(mesh.periodic), mesh.circles
    for index in range(len(Parts(mesh, data).pairs)):
        with _about(Parts(mesh, data).pairs[index]) as sides:
            shift = translation(mesh, sides)
            mesh = matching.matched(mesh, sides, shift)
        if all(np.abs(np.subtract(known, [shift, -shift])).max(axis=1).min() > reach(mesh)
               for known in shifts):  # fmt: skip
            shifts.append(tuple(shift.tolist()))
        mesh.periodic, mesh.circles = tuple(shifts), circles
    return mesh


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
        with _about(pair) as sides:
            shift = translation(space.mesh, sides)
            centres = (middles(space.mesh, side) for side in sides)
            twins.append([pair.source[matching.images(space.mesh, shift, *centres)], pair.target])
            source, target = (np.unique(skeleton.point_nodes(side)) for side in twins[-1])
            if len(target):
                points = skeleton.positions(source), skeleton.positions(target)
                links.append([source[matching.images(space.mesh, shift, *points)], target])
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
        images = points + translation(mesh, (pair.source, pair.target))[:, None]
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
            distances, nearest = nearest_of(centres + shift, centres)
            if (hit := distances <= reach(mesh)).any():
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

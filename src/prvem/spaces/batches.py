"""Cells grouped so that one array operation serves many of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from prvem.arrays import Ints, distinct
from prvem.element.cells import Cells
from prvem.element.skeleton import Skeleton
from prvem.element.subdivision import Group, groups, runs, subdivide
from prvem.parallel import grain

_COPIES = 40_000  # translated copies share a matrix if they would have this many entries in all
_ENTRIES = 1_000_000  # of one local matrix over a batch, so that the work stays in the cache
_LEAST_CELLS = 32  # so that the interpreter's share stays small for large cells too
_SHARED_UNKNOWNS = 100_000  # over a batch of copies, for the same reason
_DIVIDED_AT_ONCE = 20_000  # cells, which bounds the temporaries


@dataclass(frozen=True, eq=False)
class Batch:
    """C cells that one element describes. It has S = 1 shapes if they are copies, else S = C.

    facets     (C, F), in the order of the shapes'
    dofs       (C, kept), the global unknowns
    simplices  their place in the submesh
    """

    shapes: Cells
    cells: Ints
    facets: Ints
    dofs: Ints
    simplices: slice


def batched(skeleton: Skeleton, interior: int) -> Iterator[tuple[Cells, Group]]:
    """All cells, with their shapes. They have `interior` unknowns besides their nodes.

    Cells share a shape only if they are translates of each other to the last bit.
    """
    mesh = skeleton.facets.mesh
    for group in groups(mesh):
        facets = group.facets[0]
        unknowns = mesh.dimension * len(skeleton.nodes(facets)) + 2 * interior
        points = group.points(mesh).reshape(len(group.cells), -1)
        sealed = [] if skeleton.sealed is None else [skeleton.sealed[group.facets]]
        _, shapes = distinct(np.hstack([points, group.structure, *sealed]))
        counts = np.bincount(shapes)
        shared = (counts > 1) & (counts * unknowns**2 >= _COPIES)
        by_shape, ends = np.argsort(shapes, kind="stable"), np.cumsum(counts)
        for end, count in zip(ends[shared], counts[shared], strict=True):
            copies = group[by_shape[end - count : end]]
            ((cells, _),) = _subdivided(skeleton, copies[:1], 1)
            for rows in runs(np.arange(count), _SHARED_UNKNOWNS // unknowns):
                yield cells, copies[rows]
        size = max(_ENTRIES // unknowns**2, grain() * _LEAST_CELLS)
        for rows in runs(np.flatnonzero(~shared[shapes]), max(size, _DIVIDED_AT_ONCE)):
            yield from _subdivided(skeleton, group[rows], size)


def _subdivided(skeleton: Skeleton, group: Group, size: int) -> Iterator[tuple[Cells, Group]]:
    for rows, pieces in subdivide(skeleton.facets, group, size):
        own = group[rows]
        yield Cells(pieces, own.vertices[:, 0], own.facets, own.signs), own

"""Cells grouped so that one array operation serves many of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import ceil
from operator import itemgetter

import numpy as np

from prvem.arrays import Ints, distinct
from prvem.element.cells import Cells
from prvem.element.skeleton import Skeleton
from prvem.element.squares import Form
from prvem.element.subdivision import Group, groups, subdivide
from prvem.parallel import grain

_COPIES = 40_000  # translated copies share a matrix if they would have this many entries in all
_ENTRIES = 700_000  # of one local matrix over a batch, so that the work stays in the cache
_LEAST_CELLS = 32  # so that the interpreter's share stays small for large cells too
_SHARED_UNKNOWNS = 100_000  # over a batch of copies, for the same reason
_JOINED_CELLS = 100  # in a batch of factored forms, likewise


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
            ((cells, _),) = _subdivided(skeleton, copies[:1])
            for piece in _pieces(copies, _SHARED_UNKNOWNS // unknowns):
                yield cells, piece
        size = grain() * max(_ENTRIES // unknowns**2, _LEAST_CELLS)
        for piece in _pieces(group[np.flatnonzero(~shared[shapes])], size):
            yield from _subdivided(skeleton, piece)


def _pieces(group: Group, size: int) -> Iterator[Group]:
    """Equal ones of at most this size."""
    count = len(group.cells)
    ends = np.linspace(0, count, 1 + ceil(count / max(size, 1))).astype(int)
    return (group[start:stop] for start, stop in pairwise(ends))


def _subdivided(skeleton: Skeleton, group: Group) -> Iterator[tuple[Cells, Group]]:
    for rows, pieces in subdivide(skeleton.facets, group):
        own = group[rows]
        yield Cells(pieces, own.vertices[:, 0], own.facets, own.signs), own


def joined(forms: dict[Batch, Form]) -> Iterator[tuple[Batch, Form]]:
    """The same forms in fewer batches, of which only `cells` and `dofs` are valid.

    A mesh of polyhedra has many small batches that differ only in their sub-simplices.
    """
    alike: dict[tuple[int, int], list[Batch]] = {}
    for batch in forms:
        alike.setdefault((batch.dofs.shape[1], batch.facets.shape[1]), []).append(batch)
    for batches in alike.values():
        starts = np.cumsum([0, *(len(b.cells) for b in batches)]) // (_JOINED_CELLS * grain())
        for _, pairs in groupby(zip(starts, batches, strict=False), key=itemgetter(0)):
            run = [batch for _, batch in pairs]
            cells, dofs = np.concatenate([b.cells for b in run]), np.vstack([b.dofs for b in run])
            form = Form(*map(np.concatenate, zip(*map(forms.pop, run), strict=True)))
            yield replace(run[0], cells=cells, dofs=dofs), form

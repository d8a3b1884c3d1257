"""A nested-dissection ordering from the cells' positions."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from prvem import native
from prvem.arrays import Flags, Floats, Ints
from prvem.linalg.multifrontal import Order
from prvem.mesh.ragged import rows_of
from prvem.spaces.space import Space

_LEAF = 3  # cells in a part that is not divided further, unless they have many unknowns inside
_LEAST_FRONT = 12  # unknowns
_HEIGHTS = 64
_known: WeakKeyDictionary[Space, "Dissection"] = WeakKeyDictionary()


class Parts(NamedTuple):
    """For each of some things, a part of the mesh: the one at this height above a cell's code."""

    codes: Ints
    heights: Ints

    def numbers(self) -> Ints:
        """Which put each part after its own parts."""
        return (self.codes | ((1 << self.heights) - 1)) * _HEIGHTS + self.heights

    def at(self, chosen: Ints) -> "Parts":
        return Parts(self.codes[chosen], self.heights[chosen])


class Pressures(NamedTuple):
    """Where each cell's is eliminated, a cell that comes last, and if only narrows join some."""

    parts: Parts
    last: int
    narrow: bool


def _bisection_codes(centres: Floats, pairs: Ints, leaf: int) -> Ints:
    """Each cell's path through a tree of straight cuts, as bits. `pairs` (2, P) are neighbours."""
    sequences = np.argsort(centres.T.copy(), kind="stable")
    work = np.zeros((3, len(centres)), np.int64)
    given = sequences, pairs.shape[1], pairs.T.astype(np.int64, order="C"), work
    native.call("bisection_codes", len(centres), len(sequences), leaf, *given)
    used = int(np.bitwise_or.reduce(work[0]))
    return work[0] // max(used & -used, 1)


class Dissection:
    """The smallest parts that hold each cell, and all the cells of each node."""

    def __init__(self, space: Space) -> None:
        mesh, facets = space.mesh, space.facets
        middles = (mesh.vertices[facets.anchors] + facets.centres)[mesh.cell_facets]
        centres = np.add.reduceat(middles, mesh.offsets[:-1]) / np.diff(mesh.offsets)[:, None]
        sides = np.array(_extremes(mesh.cell_facets, rows_of(mesh.offsets), mesh.n_facets))
        self._inner = np.flatnonzero(sides[0] != sides[1])
        self._pairs = sides[:, self._inner]
        leaf = 1 if space.interior >= _LEAST_FRONT else _LEAF
        codes = _bisection_codes(centres, self._pairs, leaf)
        self.cells = Parts(codes, np.zeros_like(codes))
        self.nodes = self.of_nodes(space)
        self.widest = space.d * int(np.unique(self.nodes.numbers(), return_counts=True)[1].max())

    def of_nodes(self, space: Space, same: Ints | None = None) -> Parts:
        """Where a node stands for the node `same`, as on periodic sides, that gets its cells."""
        nodes = [space.nodes(batch) for batch in space.batches]
        nodes = nodes if same is None else [same[own] for own in nodes]
        cells = [np.repeat(b.cells, n.shape[1]) for b, n in zip(space.batches, nodes, strict=True)]
        codes = self.cells.codes[np.concatenate(cells)]
        return _holding(*_extremes(np.concatenate(nodes, axis=None), codes, space.skeleton.count))

    def of_pressures(self, space: Space, passable: Flags) -> Pressures:
        """Each set of cells that `passable` facets (F,) connect within a part keeps one pressure.

        Eliminating it after a tiny facet would act as a huge penalty on the set's other facets.
        """
        codes, chosen = self.cells.codes, np.flatnonzero(passable[self._inner])
        heights = _holding(*codes[self._pairs[:, chosen]]).heights
        chosen = chosen[np.argsort(heights.astype(np.int8), kind="stable")]
        edges = np.ascontiguousarray(self._pairs.T.take(chosen, axis=0), np.int64)
        given = edges, space.facets.measures[self._inner[chosen]], codes, space.perimeters
        leaders, spans = np.arange(len(codes)), np.column_stack([codes, codes])
        rounds = native.call("join_cells", len(edges), *given, leaders, spans)
        left = np.flatnonzero(leaders == np.arange(len(codes)))
        spans[left] = 0, codes.max()
        return Pressures(_holding(*spans.T), int(left[0]), narrow=rounds > 1)


def _holding(low: Ints, high: Ints) -> Parts:
    return Parts(high, np.frexp(low ^ high)[1].astype(np.int64))


def joined(*parts: Parts) -> Parts:
    return Parts(*map(np.concatenate, zip(*parts, strict=True)))


def dissection(space: Space) -> Dissection:
    if space not in _known:
        _known[space] = Dissection(space)
    return _known[space]


def widest_separator(space: Space) -> int:
    """The most unknowns on one cut. A factorisation's work grows with the cube of that."""
    return dissection(space).widest


def elimination_order(parts: Parts, late: int = 0, sets: Ints | None = None) -> Order:
    """For unknowns in these parts, of which the last `late` ones end their parts.

    A front is a cut, with the cuts below it that are too short to be worth a dense matrix. Each of
    the `sets` gets fronts of its own. The unknowns of a cut follow its course, and so a child's
    rows lie in long runs in its parent.
    """
    numbers, which, sizes = np.unique(parts.numbers(), return_inverse=True, return_counts=True)
    codes, heights = np.divmod(numbers, _HEIGHTS)
    for height in range(heights.max(initial=0)):
        own = np.flatnonzero(heights == height)
        alike = np.cumsum(np.diff(codes[own] >> height, prepend=-1) != 0)
        heights[own[np.bincount(alike, sizes[own])[alike] < _LEAST_FRONT]] += 1
    fronts = Parts(codes, heights).numbers()
    places = np.argsort(np.argsort(fronts, kind="stable"))[which]
    course = parts.codes & ((1 << parts.heights) - 1)
    course = course >> np.maximum(parts.heights - 30, 0)
    course[len(course) - late :] = 1 << 30
    order, fronts = np.argsort((places << 31) + course, kind="stable"), fronts[which]
    if sets is not None:
        fronts = np.unique(fronts, return_inverse=True)[1] * (sets.max(initial=0) + 1) + sets
        order = order[np.argsort(fronts[order], kind="stable")]
    return Order(order, np.append(np.flatnonzero(np.diff(fronts[order], prepend=-1)), len(order)))


def _extremes(groups: Ints, values: Ints, count: int) -> tuple[Ints, Ints]:
    """The least and the greatest non-negative value in each group."""
    low, high = np.full(count, values.max()), np.zeros(count, dtype=values.dtype)
    np.minimum.at(low, groups, values)
    np.maximum.at(high, groups, values)
    return low, high

"""A nested-dissection ordering from the cells' positions."""

from weakref import WeakKeyDictionary

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.mesh.ragged import rows_of
from prvem.spaces.space import Space

_LEAF = 3  # cells in a part that is not divided further
_BALANCE = 0.3  # the least share of a part's cells on either side of its cut
_LEAST_FRONT = 32  # nodes
_known_parts: WeakKeyDictionary[Space, tuple[Ints, Ints]] = WeakKeyDictionary()


def _bisection_codes(centres: Floats, pairs: Ints) -> Ints:
    """Each cell's path through a tree of straight cuts, as bits.

    All parts of a level are cut at once, along an axis, where the fewest of the neighbouring
    `pairs` (2, P) are separated for the balance that is achieved.
    """
    count, d = centres.shape
    place = np.arange(count)
    sequences: list[Ints] = [np.argsort(x, kind="stable") for x in centres.T]
    codes = np.zeros(count, dtype=np.int64)
    starts = np.array([0])
    first, second = pairs
    while (sizes := np.diff(starts, append=count)).max() > _LEAF:
        part = np.repeat(np.arange(len(starts)), sizes)
        share = (place - starts[part]) / sizes[part]
        balance = share * (1 - share)
        allowed = balance >= _BALANCE * (1 - _BALANCE)
        ranks, scores = np.empty((d, count), dtype=np.intp), np.full((d, count), np.inf)
        for sequence, rank, score in zip(sequences, ranks, scores, strict=True):
            rank[sequence] = place
            a, b = rank[first], rank[second]
            change = np.bincount(np.minimum(a, b) + 1, minlength=count + 1)
            change -= np.bincount(np.maximum(a, b) + 1, minlength=count + 1)
            np.divide(np.cumsum(change[:-1]) + 0.5, balance, out=score, where=allowed)
        score = scores.min(axis=0)
        is_best = score == np.minimum.reduceat(score, starts)[part]
        cuts = np.minimum.reduceat(np.where(is_best, place, count), starts)
        axis = scores[:, cuts].argmin(axis=0)

        part_of_cell = part[ranks[0]]
        beyond = ranks[axis[part_of_cell], place] >= cuts[part_of_cell]
        codes = 2 * codes + beyond
        for index, sequence in enumerate(sequences):
            sequences[index] = _partitioned(sequence, beyond[sequence], starts[part], cuts[part])
        starts = np.union1d(starts, cuts)
        together = beyond[first] == beyond[second]
        first, second = first[together], second[together]
    return codes


def _partitioned(sequence: Ints, beyond: Ints, start: Ints, cut: Ints) -> Ints:
    """Within each part, move the cells beyond the cut behind the others, keeping their order."""
    before = np.cumsum(beyond) - beyond
    before -= before[start]
    result = np.empty_like(sequence)
    result[np.where(beyond, cut + before, np.arange(len(sequence)) - before)] = sequence
    return result


def elimination_order(space: Space, same: Ints | None = None) -> tuple[Ints, Ints]:
    """The nodes in an order that keeps a factorisation sparse, and each node's front (nodes,).

    A front is a cut, with the cuts below it that are too short to be worth a dense matrix. If each
    node stands for the node `same` (nodes,), as on periodic sides, that one gets its cells.
    """
    codes, heights = _parts(space) if same is None else _dissected(space, same)
    raised = heights.copy()
    for height in range(heights.max()):
        own = np.flatnonzero(raised == height)
        _, parts, counts = np.unique(codes[own] >> height, return_inverse=True, return_counts=True)
        raised[own[counts[parts] < _LEAST_FRONT]] += 1
    fronts = _numbered(codes, raised)
    # Reversed, so that nodes with few neighbours come first within a part.
    order = np.lexsort((_numbered(codes, heights)[::-1], fronts[::-1]))
    return space.skeleton.count - 1 - order, fronts


def widest_separator(space: Space) -> int:
    """The most unknowns on one cut. A factorisation's work grows with the cube of that."""
    return space.d * int(np.unique(_numbered(*_parts(space)), return_counts=True)[1].max())


def _numbered(codes: Ints, heights: Ints) -> Ints:
    """Numbers for the parts at these heights above these cells, each after its own parts."""
    return (codes | ((1 << heights) - 1)) * (heights.max() + 1) + heights


def _parts(space: Space) -> tuple[Ints, Ints]:
    if space not in _known_parts:
        _known_parts[space] = _dissected(space)
    return _known_parts[space]


def _dissected(space: Space, same: Ints | None = None) -> tuple[Ints, Ints]:
    """For each node the smallest part that holds all its cells: a cell's code, and a height."""
    mesh, facets = space.mesh, space.facets
    middles = (mesh.vertices[facets.anchors] + facets.centres)[mesh.cell_facets]
    centres = np.add.reduceat(middles, mesh.offsets[:-1]) / np.diff(mesh.offsets)[:, None]
    sides = np.array(_extremes(mesh.cell_facets, rows_of(mesh.offsets), mesh.n_facets))
    codes = _bisection_codes(centres, sides[:, sides[0] != sides[1]])

    nodes = [space.nodes(batch) for batch in space.batches]
    nodes = nodes if same is None else [same[own] for own in nodes]
    owners = [np.repeat(b.cells, n.shape[1]) for b, n in zip(space.batches, nodes, strict=True)]
    count = space.skeleton.count
    low, high = _extremes(np.concatenate(nodes, axis=None), codes[np.concatenate(owners)], count)
    return high, np.frexp(low ^ high)[1].astype(np.int64)


def _extremes(groups: Ints, values: Ints, count: int) -> tuple[Ints, Ints]:
    """The least and the greatest non-negative value in each group."""
    low, high = np.full(count, values.max()), np.zeros(count, dtype=values.dtype)
    np.minimum.at(low, groups, values)
    np.maximum.at(high, groups, values)
    return low, high

"""A nested-dissection ordering from the cells' positions."""

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.mesh.ragged import rows_of
from prvem.solver.space import Space

_LEAF = 3  # cells in a part that is not divided further
_BALANCE = 0.3  # the least share of a part's cells on either side of its cut


def _bisection_codes(centres: Floats, pairs: Ints) -> tuple[Ints, int]:
    """Each cell's path through a tree of straight cuts, as bits, and the depth of that tree.

    All parts of a level are cut at once, along x or y, where the fewest of the neighbouring
    `pairs` (2, P) are separated for the balance that is achieved.
    """
    count = len(centres)
    place = np.arange(count)
    sequences: list[Ints] = [np.argsort(centres[:, axis], kind="stable") for axis in range(2)]
    codes, depth = np.zeros(count, dtype=np.int64), 0
    starts = np.array([0])
    first, second = pairs
    while (sizes := np.diff(starts, append=count)).max() > _LEAF:
        part = np.repeat(np.arange(len(starts)), sizes)
        share = (place - starts[part]) / sizes[part]
        balance = share * (1 - share)
        allowed = balance >= _BALANCE * (1 - _BALANCE)
        ranks, scores = np.empty((2, count), dtype=np.intp), np.full((2, count), np.inf)
        for sequence, rank, score in zip(sequences, ranks, scores, strict=True):
            rank[sequence] = place
            a, b = rank[first], rank[second]
            change = np.bincount(np.minimum(a, b) + 1, minlength=count + 1)
            change -= np.bincount(np.maximum(a, b) + 1, minlength=count + 1)
            np.divide(np.cumsum(change[:-1]) + 0.5, balance, out=score, where=allowed)
        score = scores.min(axis=0)
        is_best = score == np.minimum.reduceat(score, starts)[part]
        cuts = np.minimum.reduceat(np.where(is_best, place, count), starts)
        axis = (scores[1, cuts] < scores[0, cuts]).astype(np.intp)

        part_of_cell = part[ranks[0]]
        beyond = ranks[axis[part_of_cell], place] >= cuts[part_of_cell]
        codes, depth = 2 * codes + beyond, depth + 1
        for index, sequence in enumerate(sequences):
            sequences[index] = _partitioned(sequence, beyond[sequence], starts[part], cuts[part])
        starts = np.union1d(starts, cuts)
        together = beyond[first] == beyond[second]
        first, second = first[together], second[together]
    return codes, depth


def _partitioned(sequence: Ints, beyond: Ints, start: Ints, cut: Ints) -> Ints:
    """Within each part, move the cells beyond the cut behind the others, keeping their order."""
    before = np.cumsum(beyond) - beyond
    before -= before[start]
    result = np.empty_like(sequence)
    result[np.where(beyond, cut + before, np.arange(len(sequence)) - before)] = sequence
    return result


def elimination_order(space: Space) -> Ints:
    """The unknowns in an order that keeps a factorisation sparse.

    A node comes after the smallest part that holds all its cells.
    """
    mesh = space.mesh
    owners = rows_of(mesh.offsets)
    centres = np.add.reduceat(mesh.vertices[mesh.indices], mesh.offsets[:-1])
    centres /= np.diff(mesh.offsets)[:, None]
    sides = np.array(_extremes(mesh.cell_edges, owners, len(mesh.edges)))
    codes, depth = _bisection_codes(centres, sides[:, sides[0] != sides[1]])

    def key(low: Ints, high: Ints) -> Ints:
        height = np.frexp(low ^ high)[1].astype(np.int64)
        return (high | ((1 << height) - 1)) * (depth + 1) + height

    of_vertices = key(*_extremes(mesh.indices, codes[owners], len(mesh.vertices)))
    of_edges = key(codes[sides[0]], codes[sides[1]])
    keys = np.concatenate(
        [
            np.repeat(of_vertices, 2),
            np.repeat(of_edges, 2 * (space.order - 1)),
            np.repeat(key(codes, codes), space.interior),
        ]
    )
    # Reversed, so that unknowns with few neighbours come first within a part.
    return space.size - 1 - np.argsort(keys[::-1], kind="stable")


def _extremes(groups: Ints, values: Ints, count: int) -> tuple[Ints, Ints]:
    """The least and the greatest non-negative value in each group."""
    low, high = np.full(count, values.max()), np.zeros(count, dtype=values.dtype)
    np.minimum.at(low, groups, values)
    np.maximum.at(high, groups, values)
    return low, high

"""Rows of different lengths, stored end to end: row r is values[offsets[r]:offsets[r + 1]]."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from prvem.arrays import Flags, Ints


def offsets_of(sizes: ArrayLike) -> Ints:
    """Where each row starts, and the total: (R,) -> (R + 1,)."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def rows_of(offsets: Ints) -> Ints:
    """The row of every position."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def following(offsets: Ints) -> Ints:
    """The next position in each (non-empty) row; after a row's last comes its first."""
    positions = np.arange(1, offsets[-1] + 1)
    positions[offsets[1:] - 1] = offsets[:-1]
    return positions


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """The ranges starts[r], ..., starts[r] + sizes[r] - 1, end to end."""
    offsets = offsets_of(sizes)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], sizes)


def without_repeats(offsets: Ints, values: Ints) -> tuple[Ints, Ints]:
    """Drop each value that equals the next one round its row. A constant row becomes empty."""
    keep = values != values[following(offsets)]
    return offsets_of(keep)[offsets], values[keep]


def taken(offsets: Ints, values: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The offsets and values of some rows, in the order given."""
    sizes = offsets[rows + 1] - offsets[rows]
    return offsets_of(sizes), values[ranges(offsets[rows], sizes)]


def joined(*parts: tuple[Ints, Ints]) -> tuple[Ints, Ints]:
    """The rows of several (offsets, values), one part after the other."""
    sizes = np.concatenate([np.diff(offsets) for offsets, _ in parts])
    return offsets_of(sizes), np.concatenate([values for _, values in parts])


def reversed_rows(offsets: Ints, flipped: Flags) -> Ints:
    """The positions that read the `flipped` rows backwards, from the same first value."""
    row, positions = rows_of(offsets), np.arange(offsets[-1])
    backwards = flipped[row] & (positions != offsets[row])
    return np.where(backwards, offsets[row] + offsets[row + 1] - positions, positions)


def least(offsets: Ints, keys: np.ndarray) -> Ints:
    """The position of the first least key in each (non-empty) row."""
    lowest = np.repeat(np.minimum.reduceat(keys, offsets[:-1]), np.diff(offsets))
    hits = np.flatnonzero(keys == lowest)
    return hits[np.searchsorted(hits, offsets[:-1])]


def rotated(offsets: Ints, starts: Ints) -> Ints:
    """The positions that read each row round from its position in `starts`."""
    sizes = np.diff(offsets)
    positions = ranges(starts, sizes)
    return positions - np.repeat(sizes, sizes) * (positions >= np.repeat(offsets[1:], sizes))


def by_size(offsets: Ints) -> Iterator[tuple[Ints, Ints]]:
    """For each length n: its rows (r,) and their positions (r, n)."""
    sizes = np.diff(offsets)
    for size in np.flatnonzero(np.bincount(sizes)):
        rows = np.flatnonzero(sizes == size)
        yield rows, offsets[rows, None] + np.arange(size)

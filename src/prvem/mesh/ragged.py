"""Rows of different lengths, stored end to end: row r is values[offsets[r]:offsets[r + 1]]."""

import numpy as np
from numpy.typing import ArrayLike

from prvem.arrays import Ints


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

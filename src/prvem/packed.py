"""Local matrices without their upper triangles, which saves up to half of their memory."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from prvem.arrays import Floats, Ints, diagonal


@lru_cache(maxsize=16)
def _places(rows: int, columns: int) -> Ints:
    """Where each entry of a matrix lies."""
    lengths = np.minimum(np.arange(1, rows + 1), columns)
    places = (np.cumsum(lengths) - lengths)[:, None] + np.arange(columns)
    places[:columns] = np.maximum(places[:columns], places[:columns].T)
    return places


@dataclass(frozen=True)
class Packed:
    """Matrices of the `shape` (S, rows, columns) whose leading squares are symmetric.

    `entries` (S, any) holds their rows end to end, each up to the diagonal at most.
    """

    entries: Floats
    shape: tuple[int, int, int]

    @classmethod
    def empty(cls, count: int, rows: int, columns: int) -> "Packed":
        size = rows * columns - columns * (columns - 1) // 2
        return cls(np.empty((count, size)), (count, rows, columns))

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, chosen: Ints | slice) -> Floats:
        """Some of the matrices in full."""
        return self.entries[chosen].take(_places(*self.shape[1:]), axis=1)


def largest_diagonal(matrices: Floats | Packed) -> float:
    """The greatest magnitude on the diagonals."""
    if isinstance(matrices, Packed):
        ends = np.cumsum(np.arange(1, matrices.shape[2] + 1))
        return float(np.abs(matrices.entries.take(ends - 1, axis=1)).max())
    return float(np.abs(diagonal(matrices)).max())

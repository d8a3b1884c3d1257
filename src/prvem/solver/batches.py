"""Cells grouped so that one array operation serves many of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.element.triangulation import apex

_COPIES = 64  # a shape with this many translated copies gets its own matrices
_ENTRIES = 300_000  # of one local matrix over a batch, so that the work stays in the cache
_SHARED_CELLS = 4096


@dataclass(frozen=True)
class Shapes:
    """Cells with equally many vertices.

    vertices   (S, n, 2), about each cell's apex, which comes first; S is 1 if all cells are copies
    cells      (C,)
    positions  (C, n), of the vertices in the mesh's index list
    """

    vertices: Floats
    cells: Ints
    positions: Ints

    def pieces(self) -> Iterator[slice]:
        """Runs of cells small enough for temporary arrays."""
        for start in range(0, len(self.cells), _SHARED_CELLS):
            yield slice(start, start + _SHARED_CELLS)


def _from_apex(points: Floats, indices: Ints, positions: Ints, first: Ints) -> tuple[Floats, Ints]:
    n = positions.shape[1]
    positions = np.take_along_axis(positions, (first[:, None] + np.arange(n)) % n, axis=1)
    vertices = points[indices[positions]]
    return vertices - vertices[:, :1], positions


def group_by_shape(
    points: Floats, indices: Ints, cells: Ints, positions: Ints, order: int
) -> Iterator[Shapes]:
    """Split cells with n vertices, at `positions` (C, n) in `indices`, into batches.

    Cells share matrices only if they are translates of each other to the last bit.
    """
    vertices = points[indices[positions]]
    vertices, positions = _from_apex(points, indices, positions, apex(vertices))
    bits = vertices.reshape(len(cells), -1).view(np.uint64)
    mixers = np.random.default_rng(0).integers(2**63, size=bits.shape[1], dtype=np.uint64)
    keys = (bits ^ (bits >> np.uint64(32))) @ (2 * mixers + 1)
    by_key = np.argsort(keys, kind="stable")
    _, starts, counts = np.unique(keys[by_key], return_index=True, return_counts=True)
    single = np.ones(len(cells), dtype=bool)
    for start, count in zip(starts[counts >= _COPIES], counts[counts >= _COPIES], strict=True):
        copies = by_key[start : start + count]
        copies = copies[(bits[copies] == bits[copies[0]]).all(axis=1)]
        single[copies] = False
        yield Shapes(vertices[copies[:1]], cells[copies], positions[copies])
    rest = np.flatnonzero(single)
    size = max(1, _ENTRIES // (2 * order * positions.shape[1] + order**2) ** 2)
    for start in range(0, len(rest), size):
        chosen = rest[start : start + size]
        yield Shapes(vertices[chosen], cells[chosen], positions[chosen])


def apply(matrices: Floats, vectors: Floats) -> Floats:
    """Each cell's matrix (S, ..., N) times its vectors (any, C, N), as (any, C, rows)."""
    matrices = matrices.reshape(len(matrices), -1, matrices.shape[-1])
    if len(matrices) == 1:
        return vectors @ matrices[0].T
    return (matrices @ vectors[..., None])[..., 0]


def apply_transposed(matrices: Floats, vectors: Floats) -> Floats:
    """The transposed product, from (any, C, rows) to (any, C, N)."""
    return apply(matrices.reshape(len(matrices), -1, matrices.shape[-1]).mT, vectors)

"""Faces as loops of vertices: finding the equal ones, sharing them between cells, clipping."""

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.mesh.ragged import by_size, following, least, reversed_rows, rotated, taken
from prvem.mesh.solids import Faces

ASKEW = np.array([1.0, 0.7548776662, 0.5698402910])  # no grid has a face or an edge across this


def equal_loops(offsets: Ints, loops: Ints) -> tuple[Ints, Floats]:
    """For each loop (L,): the first that equals it, and 1 or -1 as they run alike or not."""
    loops = loops[rotated(offsets, least(offsets, loops))]
    backwards = loops[offsets[:-1] + 1] > loops[offsets[1:] - 1]
    loops = loops[reversed_rows(offsets, backwards)]
    firsts = np.empty(len(backwards), dtype=np.int64)
    for rows, positions in by_size(offsets):
        table = loops[positions]
        order = np.lexsort(table.T)
        new = np.append(True, np.diff(table[order], axis=0).any(axis=1))
        firsts[rows[order]] = rows[order[new]][np.cumsum(new) - 1]
    return firsts, np.where(backwards == backwards[firsts], 1.0, -1.0)


def shared_faces(
    vertices: Floats, offsets: Ints, face_offsets: Ints, loops: Ints
) -> tuple[Floats, Ints, Ints, Ints, Ints, Floats]:
    """The arguments of `trusted_3d`, from cells that each list their own faces, normal outward.

    A facet's direction and first vertex follow from its shape, so that cells which are translates
    of each other get corresponding loops and equal signs.
    """
    firsts, signs = equal_loops(face_offsets, loops)
    kept = firsts == np.arange(len(firsts))
    numbers = (np.cumsum(kept) - 1)[firsts]
    ends, loops = taken(face_offsets, loops, np.flatnonzero(kept))
    flipped = Faces.of(vertices, ends, loops).normals @ ASKEW < 0
    loops = loops[rotated(ends, least(ends, (vertices @ ASKEW)[loops]))]
    loops = loops[reversed_rows(ends, flipped)]
    return vertices, ends, loops, offsets, numbers, np.where(flipped[numbers], -signs, signs)


def clipped(offsets: Ints, heights: Floats) -> tuple[Ints, Ints, Ints]:
    """What is left of convex loops where the height, given at each position, is not positive.

    Returns the new offsets and, for each corner, the positions of the inner and the outer end of
    the edge that it lies on. They are equal for a corner that stays. Rows may become empty.
    """
    after, inside = following(offsets), heights <= 0
    kept = np.column_stack([inside, inside != inside[after]])
    tails, crossing = np.divmod(np.flatnonzero(kept), 2)
    heads = np.where(crossing, after[tails], tails)
    inner = np.where(inside[tails], tails, heads)
    return np.searchsorted(tails, offsets), inner, tails + heads - inner

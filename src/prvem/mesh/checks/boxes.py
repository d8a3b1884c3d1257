"""Which axis-parallel boxes meet. Unlike balls, boxes stay selective on stretched cells."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from prvem.arrays import Floats, Ints

_CHUNK = 100_000  # pairs handled at once


def meeting(
    lows: Floats, highs: Floats, other_lows: Floats, other_highs: Floats
) -> Iterator[tuple[Ints, Ints]]:
    """In chunks, the pairs of a box (n, 3) and an other box (m, 3) that have a point in common."""
    if not len(lows) or not len(other_lows):
        return
    # A binary tree of the others, with near ones kept together. Spare leaves are empty.
    order = KDTree((other_lows + other_highs) / 2, leafsize=1).indices
    leaves = np.full((2 ** (len(order) - 1).bit_length(), 6), np.inf)
    leaves[: len(order)] = np.hstack([other_lows, -other_highs])[order]
    levels = [leaves]
    while len(levels[-1]) > 1:
        levels.append(np.minimum(levels[-1][::2], levels[-1][1::2]))
    bounds = np.hstack([highs, -lows])
    pending: list[tuple[int, Ints, Ints]] = [
        (len(levels) - 1, np.arange(len(lows)), np.zeros(len(lows), dtype=np.int64))
    ]
    while pending:
        level, boxes, nodes = pending.pop()
        hit = (levels[level][nodes] <= bounds[boxes]).all(axis=1)
        boxes, nodes = boxes[hit], nodes[hit]
        if not level:
            yield boxes, order[nodes]
            continue
        boxes, nodes = np.repeat(boxes, 2), np.column_stack([2 * nodes, 2 * nodes + 1]).ravel()
        for start in range(0, len(boxes), _CHUNK):
            pending.append(
                (level - 1, boxes[start : start + _CHUNK], nodes[start : start + _CHUNK])
            )

"""A tree of bounding boxes in any dimension, searched for many points at once."""

import numpy as np

from prvem.arrays import Floats, Ints

_BRANCHES = 4


def _along_a_curve(points: Floats) -> Ints:
    """The order of points (n, d) on Morton's curve, drawn over their ranks."""
    d, bits = points.shape[1], min(20, len(points).bit_length())
    keys = np.zeros(len(points), dtype=np.int64)
    for axis, x in enumerate(points.T):
        ranks = (np.searchsorted(np.sort(x), x) << bits) // len(points)
        for bit in range(bits):
            keys |= (ranks >> bit & 1) << (d * bit + axis)
    return np.argsort(keys)


class Boxes:
    """The boxes between `low` and `high`, both (n, d)."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self._order, d = _along_a_curve(low + high), low.shape[1]
        limits = np.hstack([low, -high])[self._order]
        self._levels: list[Floats] = []
        while not self._levels or len(limits) > 1:
            empty = np.full((-len(limits) % _BRANCHES, 2 * d), np.inf)
            level = np.vstack([limits, empty]).reshape(-1, _BRANCHES, 2 * d)
            self._levels.append(np.moveaxis(level, 2, 0).copy())
            limits = level.min(axis=1)

    def holding(self, points: Floats) -> tuple[Ints, Ints]:
        """All pairs of one of the points (P, d) and a box that holds it."""
        both = np.vstack([points.T, -points.T])
        point, box = np.arange(len(points)), np.zeros(len(points), dtype=int)
        for level in reversed(self._levels):
            holds = np.ones((len(point), _BRANCHES), dtype=bool)
            for limit, x in zip(level, both, strict=True):
                holds &= limit[box] <= x[point, None]
            pair, branch = np.nonzero(holds)
            point, box = point[pair], box[pair] * _BRANCHES + branch
        return point, self._order[box]

"""Where a slope triangle goes: beside its curve, clear of the others and inside the axes.

All geometry is in the unit square of the axes.
"""

from dataclasses import dataclass

import numpy as np

from prvem.arrays import Floats

GAPS = (0.035, 0.06, 0.09)  # between the curve and the hypotenuse
LABEL = np.array([0.05, 0.07])  # the room that a leg's label needs
WIDTH = (0.1, 0.2)


@dataclass(frozen=True)
class Triangle:
    """`corners` (3, 2): the right angle, the end of the upright leg, the end of the level leg."""

    corners: Floats

    @property
    def outwards(self) -> Floats:
        """(2,) signs of the directions in which the upright and the level leg's labels lie."""
        corner, upright, level = self.corners
        return np.sign([corner[0] - level[0], corner[1] - upright[1]])

    def covered(self) -> Floats:
        """(n, 2) points of the outline and of the two labels."""
        corner, upright, level = self.corners
        labels = np.diag(self.outwards * LABEL)
        pieces = [
            (corner, upright),
            (corner, level),
            (upright, level),
            ((corner + upright) / 2, (corner + upright) / 2 + labels[0]),
            ((corner + level) / 2, (corner + level) / 2 + labels[1]),
        ]
        return np.concatenate([np.linspace(start, end, 8) for start, end in pieces])


def along(curve: Floats) -> Floats:
    """(n, 2) closely spaced points of a polyline (m, 2)."""
    return np.concatenate([curve, np.linspace(curve[:-1], curve[1:], 16).reshape(-1, 2)])


def place_triangle(curve: Floats, slope: float, obstacles: Floats) -> Triangle:
    """The best triangle of gradient `slope` beside a curve (m, 2), m > 1, ordered by x.

    It stands where the curve has that gradient. Of the clear places the paper's is preferred:
    under the last segment but one.
    """
    segments = list(range(len(curve) - 1))[::-1]
    segments[:2] = segments[:2][::-1]
    candidates = []
    for segment in segments:
        start, end = curve[segment], curve[segment + 1]
        run, rise = end - start
        misfit = abs(rise - slope * run) > 0.1 * abs(slope * run)
        half = np.clip(run, *WIDTH) / 2 * np.array([1, slope])
        for side in (-1, 1):
            for gap in GAPS:
                centre = (start + end) / 2 + [0, side * gap]
                level, upright = sorted((centre - half, centre + half), key=lambda p: -side * p[1])
                triangle = Triangle(np.array([[upright[0], level[1]], upright, level]))
                covered = triangle.covered()
                distance = np.linalg.norm(covered[:, None] - obstacles, axis=2).min()
                clearance = min(distance, covered.min() + 0.01, 1.01 - covered.max(), 0.02)
                if not misfit and clearance == 0.02:
                    return triangle
                candidates.append((clearance - 0.015 * misfit, triangle))
    return max(candidates, key=lambda candidate: candidate[0])[1]

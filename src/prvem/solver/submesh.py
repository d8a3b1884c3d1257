"""The sub-triangles of all cells, and piecewise polynomials on them.

A piecewise polynomial is an array (triangles, components, dim) of coefficients in the reference
triangle's orthonormal basis.
"""

from functools import cached_property
from typing import Any

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.element import triangle
from prvem.element.triangulation import cross
from prvem.exceptions import InputError

_PROBES = 128


class SubMesh:
    """Triangles (triangles, 3) over the mesh's vertices, and the cell that each belongs to."""

    def __init__(self, vertices: Floats, triangles: Ints, cells: Ints) -> None:
        self.vertices, self.triangles, self.cells = vertices, triangles, cells
        self.areas = cross(*self.sides(slice(None))) / 2

    def sides(self, chosen: Ints | slice) -> tuple[Floats, Floats]:
        """The two sides that leave the first corner, each (triangles, 2)."""
        first, second, third = self.vertices[self.triangles[chosen].T]
        return second - first, third - first

    def points(self, chosen: Ints | slice, reference: Floats) -> Floats:
        """x and y of reference points (Q, 2), as (2, triangles, Q)."""
        frame = self.vertices[self.triangles[chosen]].transpose(2, 0, 1).copy()
        frame[..., 1:] -= frame[..., :1]
        return frame @ np.vstack([np.ones(len(reference)), reference.T])

    @cached_property
    def probes(self) -> Ints:
        """The largest triangles, and others from all over the mesh."""
        count = len(self.areas)
        if count <= 2 * _PROBES:
            return np.arange(count)
        largest = np.argpartition(self.areas, -_PROBES // 2)[-_PROBES // 2 :]
        return np.union1d(largest, np.random.default_rng(0).choice(count, _PROBES))

    def squared_norm(self, pieces: Floats, chosen: slice = slice(None)) -> float:
        """The squared L2 norm of a piecewise polynomial."""
        return float(np.einsum("tca,tca->t", pieces, pieces) @ self.areas[chosen])

    def gradient(self, pieces: Floats, degree: int) -> Floats:
        """The piecewise gradient, (triangles, components, 2, dim)."""
        inverse = np.linalg.inv(np.stack(self.sides(slice(None)), axis=2))
        return np.einsum(
            "trd,rab,tcb->tcda", inverse, triangle.derivatives(degree), pieces, optimize=True
        )

    @cached_property
    def _boxes(self) -> tuple[Any, float]:
        import shapely

        margin = 1e-9 * np.ptp(self.vertices, axis=0).max() + 4 * np.spacing(
            np.abs(self.vertices).max()
        )
        corners = self.vertices[self.triangles]
        low, high = corners.min(axis=1) - margin, corners.max(axis=1) + margin
        return shapely.STRtree(shapely.box(*low.T, *high.T)), margin

    def evaluate(
        self, pieces: Floats, degree: int, points: Floats, outside: float | None
    ) -> Floats:
        """Values (P, components) at points (P, 2); the mean of all sides where triangles meet."""
        import shapely

        tree, margin = self._boxes
        point, found = tree.query(shapely.points(points))
        a, b = self.sides(found)
        offset = points[point] - self.vertices[self.triangles[found, 0]]
        area = cross(a, b)
        hats = np.stack([cross(offset, b), cross(a, offset), area], axis=1) / area[:, None]
        hats[:, 2] -= hats[:, 0] + hats[:, 1]
        heights = area[:, None] / np.linalg.norm(np.stack([b, a, b - a], axis=1), axis=2)
        inside = (hats * heights).min(axis=1) >= -margin
        point, found, reference = point[inside], found[inside], hats[inside, :2]

        sums = np.zeros((len(points), pieces.shape[1]))
        np.add.at(
            sums, point, np.einsum("pca,pa->pc", pieces[found], triangle.basis(degree, reference))
        )
        counts = np.bincount(point, minlength=len(points))
        if not counts.all():
            if outside is None:
                x, y = points[np.argmin(counts)]
                raise InputError(
                    f"the point ({x:.9g}, {y:.9g}) lies outside the mesh; "
                    "outside=float('nan') allows such points"
                )
            sums[counts == 0] = outside
        return sums / np.maximum(counts, 1)[:, None]

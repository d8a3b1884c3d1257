"""The sub-triangles of all cells, and piecewise polynomials on them.

A piecewise polynomial is an array (triangles, components, dim) of coefficients in the reference
triangle's orthonormal basis.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.element import triangle
from prvem.element.triangulation import cross
from prvem.exceptions import InputError
from prvem.problems.fields import Field

_POINTS = 16_000  # in one evaluation of a function, so that its temporaries stay in the cache
_HIGHEST_RULE = 39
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

    def _rule_for(self, field: Field, t: float, nu: float, degree: int) -> int:
        """The degree of a rule that gives the field's moments up to `degree` to round-off.

        It is the lowest that agrees with the highest rule on the probes. Where the two highest
        rules disagree, because the field is not smooth there or noisy, that much error is allowed.
        """

        def moments(rule: int) -> Floats:
            x, y = self.points(self.probes, triangle.rule(rule)[0])
            return field(x, y, t, nu) @ triangle.tabulated(degree, rule)[1]

        best = moments(_HIGHEST_RULE)
        noise = np.abs(moments(_HIGHEST_RULE - 2) - best).max(axis=(0, 2), keepdims=True)
        tolerance = np.maximum(4 * noise, 2e-14 * np.abs(best).max())
        for rule in range(2 * degree + 5, _HIGHEST_RULE, 2):
            if (np.abs(moments(rule) - best) <= tolerance).all():
                return rule
        return _HIGHEST_RULE

    def _samples(
        self, field: Field, t: float, nu: float, rule: int
    ) -> Iterator[tuple[slice, Floats]]:
        points, _ = triangle.rule(rule)
        step = max(1, _POINTS // len(points))
        for start in range(0, len(self.areas), step):
            chosen = slice(start, start + step)
            x, y = self.points(chosen, points)
            yield chosen, field(x, y, t, nu)

    def project(
        self, field: Field, t: float, nu: float, degree: int, rule: int | None = None
    ) -> Floats:
        """The L2 projection onto piecewise P_degree, exact to round-off unless `rule` is given."""
        if rule is None:
            exact = field.degree is not None and field.degree + degree <= _HIGHEST_RULE
            rule = (field.degree or 0) + degree if exact else self._rule_for(field, t, nu, degree)
        weights = triangle.tabulated(degree, rule)[1]
        result = np.empty((len(self.areas), field.components, weights.shape[1]))
        for chosen, values in self._samples(field, t, nu, rule):
            result[chosen] = (values @ weights).swapaxes(0, 1)
        return result

    def split(self, field: Field, t: float, nu: float, degree: int) -> tuple[Floats, float]:
        """The L2 projection, and the squared norm of what it leaves.

        By Pythagoras these give the distance from any piecewise polynomial of this degree.
        """
        if field.degree is not None and field.degree <= degree + 3:
            rule = 2 * max(field.degree, degree)
        else:
            rule = self._rule_for(field, t, nu, degree)
        basis, weights = triangle.tabulated(degree, rule)
        result, rest = np.empty((len(self.areas), field.components, weights.shape[1])), 0.0
        for chosen, values in self._samples(field, t, nu, rule):
            coefficients = values @ weights
            result[chosen] = coefficients.swapaxes(0, 1)
            values -= coefficients @ basis.T
            rest += ((np.square(values, out=values) @ weights[:, 0]) @ self.areas[chosen]).sum()
        return result, rest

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

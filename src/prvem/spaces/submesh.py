"""The sub-simplices of all cells, and piecewise polynomials on them.

A piecewise polynomial is an array (simplices, components, dim) of coefficients in the reference
simplex's orthonormal basis.
"""

from collections.abc import Callable
from functools import cached_property
from math import factorial

import numpy as np

from prvem import parallel
from prvem.arrays import Floats, Ints, contract
from prvem.element import simplex
from prvem.element.cells import determinants
from prvem.exceptions import InputError
from prvem.spaces.boxes import Boxes

_PROBES = 128
_POINTS = 20_000  # located at once
POINTS_AT_ONCE = 16_000  # in one evaluation, so that a function's temporaries stay in the cache

# From points (d, ...) to values (components, ...).
Function = Callable[[Floats], Floats]


class SubMesh:
    """Simplices (simplices, d + 1) over points, and the cell that each belongs to.

    The points start with the mesh's vertices.
    """

    def __init__(self, vertices: Floats, simplices: Ints, cells: Ints) -> None:
        self.vertices, self.simplices, self.cells = vertices, simplices, cells
        self.d = vertices.shape[1]
        self.volumes = np.abs(determinants(self.spokes(slice(None)))) / factorial(self.d)

    def corners(self, chosen: Ints | slice) -> Floats:
        """(simplices, d + 1, d)."""
        return self.vertices.take(self.simplices[chosen], axis=0)

    def spokes(self, chosen: Ints | slice) -> Floats:
        """The edges that leave the first corner, (simplices, edge, d)."""
        corners = self.corners(chosen)
        return corners[:, 1:] - corners[:, :1]

    def points(self, chosen: Ints | slice, reference: Floats) -> Floats:
        """The coordinates of reference points (P, d), as (d, simplices, P)."""
        return mapped(self.corners(chosen), reference)

    @cached_property
    def probes(self) -> Ints:
        """The largest simplices, and others from all over the mesh."""
        count = len(self.volumes)
        if count <= 2 * _PROBES:
            return np.arange(count)
        largest = np.argpartition(self.volumes, -_PROBES // 2)[-_PROBES // 2 :]
        return np.union1d(largest, np.random.default_rng(0).choice(count, _PROBES))

    def squared_norms(self, pieces: Floats, chosen: slice = slice(None)) -> Floats:
        """The squared L2 norm of a piecewise polynomial on each simplex."""
        return np.einsum("tca,tca->t", pieces, pieces) * self.volumes[chosen]

    def gradient(self, pieces: Floats, degree: int) -> Floats:
        """The piecewise gradient, (simplices, components, d, dim)."""
        slopes = contract("eab,tcb->tcea", simplex.derivatives(self.d, degree), pieces)
        return contract("tde,tcea->tcda", np.linalg.inv(self.spokes(slice(None))), slopes)

    @cached_property
    def _boxes(self) -> tuple[Boxes, float]:
        margin = 1e-9 * np.ptp(self.vertices, axis=0).max() + 4 * np.spacing(
            np.abs(self.vertices).max()
        )
        corners = self.corners(slice(None))
        return Boxes(corners.min(axis=1) - margin, corners.max(axis=1) + margin), margin

    def _located(self, points: Floats) -> tuple[Ints, Ints, Floats]:
        """Each pair of a point and a simplex that holds it, and the reference coordinates."""
        boxes, margin = self._boxes
        point, found = boxes.holding(points)
        candidates, which = np.unique(found, return_inverse=True)
        slopes = np.linalg.inv(self.spokes(candidates)).mT
        steepness = np.linalg.norm(np.hstack([slopes.sum(axis=1, keepdims=True), slopes]), axis=2)
        offset = points[point] - self.vertices[self.simplices[found, 0]]
        reference = np.einsum("ped,pd->pe", slopes[which], offset)
        inside = (simplex.hats(reference) >= -margin * steepness[which]).all(axis=1)
        return point[inside], found[inside], reference[inside]

    def evaluate(
        self, pieces: Floats, degree: int, points: Floats, outside: float | None
    ) -> Floats:
        """Values (P, components) at points (P, d); the mean of all sides where simplices meet."""
        sums, counts = np.zeros((len(points), pieces.shape[1])), np.zeros(len(points))
        for start in range(0, len(points), _POINTS):
            point, found, reference = self._located(points[start : start + _POINTS])
            values = np.einsum("pca,pa->pc", pieces[found], simplex.basis(degree, reference))
            np.add.at(sums, start + point, values)
            np.add.at(counts, start + point, 1)
        if not counts.all():
            if outside is None:
                point_text = ", ".join(f"{x:.9g}" for x in points[np.argmin(counts)])
                raise InputError(
                    f"the point ({point_text}) lies outside the mesh; "
                    "outside=float('nan') allows such points"
                )
            sums[counts == 0] = outside
        return sums / np.maximum(counts, 1)[:, None]


def mapped(corners: Floats, reference: Floats) -> Floats:
    """Reference points (P, n) in simplices with these corners (T, n + 1, d), as (d, T, P)."""
    frame = corners.transpose(2, 0, 1).copy()
    frame[..., 1:] -= frame[..., :1]
    return contract("dtv,vp->dtp", frame, np.vstack([np.ones(len(reference)), reference.T]))


def evaluated(
    function: Function,
    corners: Floats,
    reference: Floats,
    reduce: Callable[[Floats], Floats],
    large: bool = False,
) -> Floats:
    """A function at `mapped` points, reduced from (components, T, P) to (T, components, any)."""
    step = max(1, POINTS_AT_ONCE * (parallel.grain() ** 2 if large else 1) // len(reference))

    def on_run(start: int) -> Floats:
        return reduce(function(mapped(corners[start : start + step], reference))).swapaxes(0, 1)

    return np.concatenate([*parallel.mapped(on_run, range(0, len(corners), step), large)])

"""Facets as simplices, with a quadrature on them."""

import numpy as np

from prvem.arrays import Floats, Ints, contract
from prvem.element import simplex
from prvem.exceptions import InputError
from prvem.mesh.ragged import offsets_of, ranges, rows_of
from prvem.spaces.boxes import Boxes
from prvem.spaces.space import Space

_REACH = 0.25  # how far from a boundary facet a point still counts as on it, in facet widths


def facet_cells(space: Space) -> Ints:
    """(F, 2): the cell behind each facet's normal and the one before it, or -1 for none."""
    mesh = space.mesh
    cells = np.full((mesh.n_facets, 2), -1)
    cells[mesh.cell_facets, (mesh.cell_signs < 0).astype(int)] = rows_of(mesh.offsets)
    return cells


class Surface:
    """The n pieces of some facets, each with Q points of a rule of this degree.

    owners    (n,), the facets
    vertices  (n, d), in increasing order, at `corners` (n, d, d)
    normals   (n, d), of length 1, and outward on the boundary
    points    (n, Q, d), with `weights` (n, Q)
    """

    def __init__(self, space: Space, facets: Ints, degree: int) -> None:
        self.space, self.facets, geometry = space, facets, space.facets
        sizes = geometry.offsets[facets + 1] - geometry.offsets[facets]
        pieces, self._starts = ranges(geometry.offsets[facets], sizes), offsets_of(sizes)[:-1]
        self.owners = np.repeat(facets, sizes)
        self.vertices = np.sort(geometry.simplices[pieces], axis=1)
        self.corners = space.mesh.vertices[self.vertices]
        measures, signs = geometry.measures[self.owners], space.outward[self.owners]
        self.normals = (
            geometry.normals[self.owners] / (measures * np.where(signs, signs, 1))[:, None]
        )
        self._reference, weights = simplex.rule(space.d - 1, degree)
        self.points = simplex.hats(self._reference) @ self.corners
        self.weights = np.outer(measures * geometry.shares[pieces], weights)

    def integrals(self, values: Floats) -> Floats:
        """Over each facet, from (n, Q, ...) to (facets, ...)."""
        return np.add.reduceat(np.einsum("np,np...->n...", self.weights, values), self._starts)

    def moments(self, values: Floats, degree: int) -> Floats:
        """The integrals (facets, dim, components) of values (n, Q, components) times the bases."""
        geometry, owners = self.space.facets, self.owners
        anchors = self.space.mesh.vertices[geometry.anchors[owners]]
        about = self.corners - anchors[:, None] - geometry.centres[owners, None]
        bases = (
            simplex.basis(degree, self._reference)
            @ geometry.on_pieces(owners[None], about[None], degree)[0]
        )
        moments = contract("npb,npc->nbc", bases * self.weights[..., None], values)
        return np.add.reduceat(moments, self._starts)

    def slopes(self) -> Floats:
        """The gradients (n, corner, d) of each piece's barycentric coordinates, along it."""
        slopes = np.linalg.pinv(self.corners[:, 1:] - self.corners[:, :1]).mT
        return np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)

    def nearest(self, points: Floats) -> tuple[Ints, Ints, Floats]:
        """Each pair of a point (P, d) and a piece that is nearest to it, and the place on that."""
        low, high = self.corners.min(axis=1), self.corners.max(axis=1)
        reach = _REACH * np.linalg.norm(high - low, axis=1)
        point, piece = Boxes(low - reach[:, None], high + reach[:, None]).holding(points)
        corners = self.corners[piece]
        hats = np.einsum("pvd,pd->pv", self.slopes()[piece], points[point] - corners[:, 0])
        hats[:, 0] += 1
        hats = hats.clip(0)
        feet = np.einsum("pv,pvd->pd", hats / hats.sum(axis=1, keepdims=True), corners)
        distances, least = (
            np.linalg.norm(feet - points[point], axis=1),
            np.full(len(points), np.inf),
        )
        np.minimum.at(least, point, np.where(distances <= reach[piece], distances, np.inf))
        if np.isinf(least).any():
            text = ", ".join(f"{x:.9g}" for x in points[np.argmax(least)])
            raise InputError(f"the point ({text}) does not lie on the boundary")
        chosen = distances <= least[point] + 1e-9 * reach[piece]
        return point[chosen], piece[chosen], feet[chosen]

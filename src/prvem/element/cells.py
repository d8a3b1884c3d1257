"""The geometry of cells that have equally many facets and sub-simplices."""

from dataclasses import dataclass
from math import factorial
from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats, Ints, contract, pick
from prvem.element import simplex


def _cross(a: Floats, b: Floats) -> list[Floats]:
    """The components of `np.cross`, in a fraction of its time."""
    return [a[..., i - 2] * b[..., i - 1] - a[..., i - 1] * b[..., i - 2] for i in range(3)]


def determinants(matrices: Floats) -> Floats:
    """Of (..., d, d), for d = 2 or 3."""
    if matrices.shape[-1] == 2:
        return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]
    x, y, z = _cross(matrices[..., 1, :], matrices[..., 2, :])
    return matrices[..., 0, 0] * x + matrices[..., 0, 1] * y + matrices[..., 0, 2] * z


def side_measures(corners: Floats) -> Floats:
    """The lengths of segments (..., 2, 2), or the areas of triangles (..., 3, 3)."""
    spokes = corners[..., 1:, :] - corners[..., :1, :]
    if spokes.shape[-1] == 2:
        return np.hypot(spokes[..., 0, 0], spokes[..., 0, 1])
    x, y, z = _cross(spokes[..., 0, :], spokes[..., 1, :])
    return np.sqrt(x * x + y * y + z * z) / 2


class Pieces:
    """S unions of T simplices (S, T, d + 1) over points (S, V, d).

    volume     (S,)
    fractions  (S, T), |T| / |K|
    centroid   (S, d)
    points     (S, V, d), about the centroid
    """

    def __init__(self, points: Floats, simplices: Ints) -> None:
        self.simplices, self.count, self.d = simplices, len(points), points.shape[2]
        corners = pick(points, simplices)
        volumes = np.abs(determinants(corners[:, :, 1:] - corners[:, :, :1])) / factorial(self.d)
        self.volume = volumes.sum(axis=1)
        self.fractions = volumes / self.volume[:, None]
        self.centroid = contract("st,stvd->svd", self.fractions, corners).mean(axis=1)
        self.points = points - self.centroid[:, None]

    def corners(self) -> Floats:
        """About the centroid, (S, T, d + 1, d)."""
        return pick(self.points, self.simplices)

    def diameter(self) -> Floats:
        """h_K, (S,)."""
        squares = sum((x[:, None] - x[..., None]) ** 2 for x in np.moveaxis(self.points, 2, 0))
        return np.sqrt(np.max(squares, axis=(1, 2)))


@dataclass(frozen=True)
class Subdivision:
    """Sub-simplices of S cells. Each lists its corners in increasing order.

    points     (S, V, d), the cell's vertices about the first, and maybe a point inside
    simplices  (S or 1, T, d + 1)
    boundary   (S or 1, B, d), the simplices' sides that lie on the cell's facets
    owners     (S or 1, B), those facets
    """

    points: Floats
    simplices: Ints
    boundary: Ints
    owners: Ints


class Sides(NamedTuple):
    """The sides of the sub-simplices; side i of simplex t has the number t (d + 1) + i.

    inner     (S or 1, I, 2), the pairs that coincide
    boundary  (S or 1, B), the others, in the order of `Subdivision.boundary`
    """

    inner: Ints
    boundary: Ints


class Cells(Pieces):
    """S cells of a mesh, with their sub-simplices.

    origin  (S,), the mesh's vertex that is each cell's first
    facets  (S, F), the mesh's numbers
    signs   (S, F), +1 where the facet's normal points outward, else -1
    """

    def __init__(self, pieces: Subdivision, origin: Ints, facets: Ints, signs: Floats) -> None:
        super().__init__(pieces.points, pieces.simplices)
        self.boundary, self.owners = pieces.boundary, pieces.owners
        self.origin, self.facets, self.signs = origin, facets, signs

    def about_centroid(self, vertices: Floats, chosen: Ints) -> Floats:
        """The positions (S, n, d) of chosen (S, n) among the mesh's vertices."""
        return vertices.take(chosen, axis=0) - vertices[self.origin, None] - self.centroid[:, None]

    def sides(self) -> Sides:
        """Which sides of the sub-simplices meet."""
        digits = self.points.shape[1] ** np.arange(self.d)
        own = (self.simplices[:, :, simplex.sides(self.d)] @ digits).reshape(
            len(self.simplices), -1
        )
        outer = np.broadcast_to(self.boundary @ digits, (len(own), self.boundary.shape[1]))
        order = np.argsort(np.concatenate([own, outer], axis=1), axis=1, kind="stable")
        pairs = order.reshape(len(own), -1, 2)
        pairs = pick(pairs, np.argsort(pairs[..., 1], axis=1))
        inner = pairs.shape[1] - outer.shape[1]
        return Sides(pairs[:, :inner], pairs[:, inner:, 0])

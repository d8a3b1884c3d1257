"""The geometry of polygons with equally many vertices."""

import numpy as np

from prvem.arrays import Floats
from prvem.element.triangulation import cross, triangulate


class Polygons:
    """S counter-clockwise polygons with n vertices and T = n - 2 sub-triangles each.

    vertices   (S, n, 2), about the centroid
    normals    (S, n, 2), outward and as long as the edge from vertex i to i + 1
    triangles  (S, T, 3), vertex positions
    corners    (S, T, 3, 2), about the centroid
    jacobians  (S, T, 2, 2), of the maps from the reference triangle
    fractions  (S, T), |T| / |K|
    area       (S,)
    """

    def __init__(self, vertices: Floats) -> None:
        self.count, self.n, _ = vertices.shape
        self.triangles = triangulate(vertices)
        corners = vertices[np.arange(self.count)[:, None, None], self.triangles]
        sides = corners[:, :, 1:] - corners[:, :, :1]
        self.jacobians = sides.swapaxes(2, 3)
        areas = cross(sides[:, :, 0], sides[:, :, 1]) / 2
        self.area = areas.sum(axis=1)
        self.fractions = areas / self.area[:, None]
        centroid = np.einsum("st,stid->sd", self.fractions, corners)[:, None] / 3
        self.vertices = vertices - centroid
        self.corners = corners - centroid[:, None]
        self.normals = (np.roll(vertices, -1, axis=1) - vertices)[..., ::-1] * [1, -1]

    def diameter(self) -> Floats:
        """h_K, (S,)."""
        x, y = np.moveaxis(self.vertices, 2, 0)
        squares = (x[:, None] - x[..., None]) ** 2 + (y[:, None] - y[..., None]) ** 2
        return np.sqrt(squares.max(axis=(1, 2)))

    def covariance(self) -> Floats:
        """The mean of (x - x_K)(x - x_K)^T, (S, 2, 2)."""
        points = np.concatenate([self.corners, self.corners.sum(axis=2, keepdims=True)], axis=2)
        weighted = points * self.fractions[..., None, None] / 12
        return weighted.reshape(self.count, -1, 2).mT @ points.reshape(self.count, -1, 2)

"""The geometry of a mesh's facets, and an orthonormal polynomial basis on each."""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from prvem.arrays import Floats, Ints, contract, distinct
from prvem.element import simplex
from prvem.element.cells import Pieces
from prvem.element.polynomials import Basis, products
from prvem.element.simplex import dimension
from prvem.element.triangulation import triangulate
from prvem.mesh.core import Mesh
from prvem.mesh.ragged import by_size, offsets_of
from prvem.parallel import mapped

_FACES_FOR_THREADS = 3000


@dataclass(frozen=True)
class Faces:
    """Faces with n vertices, at `positions` (F, n) in the mesh's lists, laid into the plane.

    Face f is a translate of shape `shapes[f]`, whose plane has the `axes` (S, 3, 2).
    """

    facets: Ints
    positions: Ints
    shapes: Ints
    normals: Floats
    axes: Floats
    polygons: Pieces
    basis: Basis


def _faces(mesh: Mesh, degree: int, kind: tuple[Ints, Ints]) -> Faces:
    """For facets with equally many vertices, as `by_size` gives them."""
    facets, positions = kind
    spokes = mesh.vertices[mesh.facet_vertices[positions]]
    spokes = spokes - spokes[:, :1]
    firsts, shapes = distinct(spokes.reshape(len(facets), -1))
    spokes = spokes[firsts]
    normals = np.cross(spokes[:, 1:-1], spokes[:, 2:]).sum(axis=1) / 2
    longest = spokes[np.arange(len(spokes)), (spokes**2).sum(axis=2).argmax(axis=1)]
    across = np.cross(normals, longest)
    axes = np.stack([np.cross(across, normals), across], axis=2)
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    vertices = contract("svd,sde->sve", spokes, axes)
    polygons = Pieces(vertices, triangulate(vertices))
    basis = Basis(polygons.corners(), polygons.fractions, degree)
    return Faces(facets, positions, shapes, normals, axes, polygons, basis)


@cache
def _nodes(d: int, degree: int) -> tuple[Floats, Floats]:
    """Points (P, d) of a simplex of about unit covariance, and the map (dim, P) to `products`."""
    points = (simplex.nodes(d, degree)[0] - 1 / (d + 1)) * np.sqrt((d + 1) * (d + 2) * 2)
    return points, np.linalg.inv(products(degree, points))


class Facets:
    """All facets of a mesh, with polynomials up to `degree`.

    normals    (F, d), as long as the facet is large
    measures   (F,)
    anchors    (F,), each facet's first vertex
    centres    (F, d), the centroids about the anchors
    frames     (F, d, d - 1), from coordinates of unit covariance to space
    simplices  (.., d), the vertices of the pieces offsets[f]:offsets[f + 1] of facet f
    shares     (..,), of each piece in its facet
    faces      in three dimensions, the facets as plane polygons
    """

    def __init__(self, mesh: Mesh, degree: int) -> None:
        self.mesh, self.d = mesh, mesh.dimension
        self.anchors = mesh.facet_vertices[mesh.facet_offsets[:-1]]
        self.offsets = offsets_of(np.diff(mesh.facet_offsets) - (self.d - 1))
        self.faces: list[Faces] = []
        self.are_many = mesh.n_facets > _FACES_FOR_THREADS
        (self._segments if self.d == 2 else self._polygons)(degree)
        self.measures = np.linalg.norm(self.normals, axis=1)

    def _segments(self, degree: int) -> None:
        self.simplices: Ints = self.mesh.edges
        tangents = self.mesh.vertices[self.simplices[:, 1]] - self.mesh.vertices[self.anchors]
        self.normals: Floats = tangents[:, ::-1] * [1, -1]
        self.centres: Floats = tangents / 2
        self.frames: Floats = tangents[..., None] / np.sqrt(12)
        self._duals: Floats = self.frames / (self.frames.mT @ self.frames)
        self.shares: Floats = np.ones(len(tangents))
        self._from_products: Floats = np.eye(degree + 1)[None]
        self._to_products: Floats = self._from_products

    def _polygons(self, degree: int) -> None:
        count, pieces = self.mesh.n_facets, self.offsets[-1]
        kinds = [*by_size(self.mesh.facet_offsets)]
        self.faces = list(mapped(partial(_faces, self.mesh, degree), kinds, self.are_many))
        self.normals, self.centres = np.empty((2, count, 3))
        self.frames, self._duals = np.empty((2, count, 3, 2))
        self._shapes = np.empty(count, dtype=int)
        self.simplices, self.shares = np.empty((pieces, 3), dtype=int), np.empty(pieces)
        start = 0
        for faces in self.faces:
            own, shapes, polygons = faces.facets, faces.shapes, faces.polygons
            self.normals[own] = faces.normals[shapes]
            self.centres[own] = contract("sde,se->sd", faces.axes, polygons.centroid)[shapes]
            self.frames[own] = contract("sde,sec->sdc", faces.axes, faces.basis.stretch)[shapes]
            self._duals[own] = contract("sde,sce->sdc", faces.axes, faces.basis.squeeze)[shapes]
            at = self.offsets[own, None] + np.arange(polygons.simplices.shape[1])
            corners = faces.positions[:, :1, None] + polygons.simplices[shapes]
            self.simplices[at] = self.mesh.facet_vertices[corners]
            self.shares[at] = polygons.fractions[shapes]
            self._shapes[own] = start + shapes
            start += polygons.count
        self._from_products = np.concatenate([faces.basis.from_products for faces in self.faces])
        self._to_products = np.concatenate([faces.basis.to_products for faces in self.faces])

    def _of(self, matrices: Floats, facets: Ints, rows: int, columns: int) -> Floats:
        """The matrices of facets (S, F), or one for all."""
        matrices = matrices[:, :rows, :columns]
        return matrices[None] if len(matrices) == 1 else matrices[self._shapes[facets]]

    def on_pieces(self, facets: Ints, corners: Floats, degree: int) -> Floats:
        """From the bases of facets (S, F) to those of simplices in them, (S, F, dim, dim).

        The simplices' `corners` (S, F, d, d) lie about the facets' centres.
        """
        nodes, to_coefficients = simplex.nodes(self.d - 1, degree)
        duals, size = self._duals.take(facets, axis=0), len(nodes)
        corners = contract("sfvd,sfde->sfve", corners, duals)
        points = contract("sfve,pv->sfpe", corners, simplex.hats(nodes))
        pieces = contract("pa,sfpb->sfab", to_coefficients, products(degree, points))
        pieces[..., 0] = np.eye(size)[0]
        return contract("sfab,sfbg->sfag", pieces, self._of(self._to_products, facets, size, size))

    def restriction(self, facets: Ints, centres: Floats, basis: Basis, degree: int) -> Floats:
        """From a cell's basis to that of its facets (S, F), up to `degree`: (S, F, dim, dim).

        `centres` (S, F, d) are the facets' centroids about the cell's.
        """
        nodes, to_products = _nodes(self.d - 1, basis.degree)
        points = centres[:, :, None] + contract("pe,sfde->sfpd", nodes, self.frames[facets])
        values = basis.values(points.reshape(len(points), -1, self.d))
        change = self._of(self._from_products, facets, dimension(self.d - 1, degree), len(nodes))
        change = contract("sfab,bp->sfap", change, to_products)
        return contract("sfap,sfpb->sfab", change, values.reshape(*points.shape[:3], -1))

"""Measures of faces and polyhedra in ragged form."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.mesh.ragged import following, rows_of


def dot(a: Floats, b: Floats) -> Floats:
    """Along the last axis."""
    return np.einsum("...i,...i->...", a, b)


def cross(a: Floats, b: Floats) -> Floats:
    """Along the last axis; several times quicker than numpy's on small arrays."""
    (ax, ay, az), (bx, by, bz) = (a[..., i] for i in range(3)), (b[..., i] for i in range(3))
    return np.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], axis=-1)


@dataclass(frozen=True)
class Faces:
    """Each face's mean plane: unit `normals` (F, 3), `areas` (F,) and centroid.

    The centroid is `anchors` + `centres`, the first vertex and the way from it, so that differences
    stay exact far from 0. `radii` (F,) is its distance from the farthest vertex, and `warps` (F,)
    the greatest distance of a vertex from the plane.
    """

    normals: Floats
    areas: Floats
    anchors: Floats
    centres: Floats
    radii: Floats
    warps: Floats

    @classmethod
    def of(cls, vertices: Floats, offsets: Ints, loops: Ints) -> "Faces":
        starts, face = offsets[:-1], rows_of(offsets)
        anchors = vertices[loops[starts]]
        tails = vertices[loops] - anchors[face]
        heads = tails[following(offsets)]
        triangles = cross(tails, heads) / 2
        vectors = np.add.reduceat(triangles, starts)
        areas = np.sqrt(dot(vectors, vectors))
        divisor = np.where(areas > 0, areas, 1)[:, None]
        normals = vectors / divisor
        moments = dot(triangles, normals[face])[:, None] * (tails + heads)
        centres = np.add.reduceat(moments, starts) / (3 * divisor)
        tails -= centres[face]
        radii = np.sqrt(np.maximum.reduceat(dot(tails, tails), starts))
        warps = np.maximum.reduceat(abs(dot(tails, normals[face])), starts)
        return cls(normals, areas, anchors, centres, radii, warps)

    @property
    def centroids(self) -> Floats:
        return self.anchors + self.centres


@dataclass(frozen=True)
class Solids:
    """Cells as the pyramids from their centroids to their faces.

    `normals` (N, 3), outward, and the pyramids' signed `heights` (N,) have a row for each face of
    each cell, as `offsets` divides them. `volumes`, `surfaces` and `radii` are (C,); a radius is
    that of a ball about the centroid that holds the cell.
    """

    faces: Faces
    offsets: Ints
    normals: Floats
    heights: Floats
    volumes: Floats
    surfaces: Floats
    radii: Floats
    centroids: Floats

    @classmethod
    def of(cls, faces: Faces, offsets: Ints, numbers: Ints, signs: Floats) -> "Solids":
        starts, cell = offsets[:-1], rows_of(offsets)
        anchors, areas = faces.anchors[numbers[starts]], faces.areas[numbers]
        normals = faces.normals[numbers] * signs[:, None]
        ways = faces.anchors[numbers] - anchors[cell] + faces.centres[numbers]
        pyramids = dot(ways, normals) * areas / 3
        volumes = np.add.reduceat(pyramids, starts)
        moments = np.add.reduceat(0.75 * pyramids[:, None] * ways, starts)
        centres = moments / np.where(volumes != 0, volumes, 1)[:, None]
        ways -= centres[cell]
        radii = np.maximum.reduceat(np.sqrt(dot(ways, ways)) + faces.radii[numbers], starts)
        surfaces, heights = np.add.reduceat(areas, starts), dot(ways, normals)
        return cls(faces, offsets, normals, heights, volumes, surfaces, radii, anchors + centres)

    @cached_property
    def depths(self) -> Floats:
        """(C,) how far the centroid lies inside the kernel; negative if outside."""
        return np.minimum.reduceat(self.heights, self.offsets[:-1])

    @cached_property
    def thickness(self) -> Floats:
        """(C,) 3 volume / surface, which for a tetrahedron or a cube is the inradius."""
        return 3 * abs(self.volumes) / self.surfaces

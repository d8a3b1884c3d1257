"""Meshes of the unit cube that are built on a grid: cubes and tetrahedra."""

from itertools import permutations

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.mesh.core import Mesh
from prvem.mesh.loops import shared_faces

# Outward faces. A cube's corner (i, j, k) has the number i + 2 j + 4 k.
CUBE = np.array(
    [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]]
)
TETRAHEDRON = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])


def cubes(side: int) -> Mesh:
    """`side` cubes a side, numbered along x first."""
    vertices, corners = grid(side)
    return _mesh(vertices, corners[:, CUBE])


def tetrahedra(side: int) -> Mesh:
    """Six tetrahedra round the rising diagonal of each cube (Kuhn's triangulation)."""
    vertices, corners = grid(side)
    paths = []
    for a, b, c in permutations(range(3)):
        even = np.linalg.det(np.eye(3)[[a, b, c]]) > 0
        paths.append([0, 2**a, 2**a + 2**b, 7] if even else [0, 2**a + 2**b, 2**a, 7])
    return _mesh(vertices, corners[:, paths].reshape(-1, 4)[:, TETRAHEDRON])


def grid(side: int) -> tuple[Floats, Ints]:
    """The points (V, 3), and the corners (side^3, 8) of each cube."""
    points = np.indices((side + 1,) * 3).reshape(3, -1)[::-1].T
    numbers = np.arange(len(points)).reshape((side + 1,) * 3)
    return points / side, numbers[:-1, :-1, :-1].reshape(-1, 1) + numbers[:2, :2, :2].ravel()


def _mesh(vertices: Floats, faces: Ints) -> Mesh:
    """From the outward faces (C, f, n) of cells of one kind."""
    cells, count, size = faces.shape
    offsets, face_offsets = count * np.arange(cells + 1), size * np.arange(cells * count + 1)
    return Mesh.trusted_3d(*shared_faces(vertices, offsets, face_offsets, faces.ravel()))

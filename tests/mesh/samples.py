"""Meshes and comparisons that the tests in this folder share."""

from pathlib import Path

import numpy as np

from prvem.mesh import Mesh

DATA = Path(__file__).parent / "data"
FILES = sorted(path for path in DATA.iterdir() if path.suffix not in ("", ".py"))

# A square and a triangle.
POINTS = [[0, 0], [1, 0], [1, 1], [0, 1], [2, 0.5]]
CELLS = [[0, 1, 2, 3], [1, 4, 2]]


def house():
    return Mesh(POINTS, CELLS)


def lists(mesh):
    return [[part.tolist() for part in cell] for cell in mesh.cells]


def names(mesh):
    return {name: edges.tolist() for name, edges in mesh.boundaries.items()}


def assert_same(mesh, other):
    np.testing.assert_array_equal(mesh.vertices, other.vertices)
    assert lists(mesh) == lists(other)


def length(mesh, edges):
    return np.linalg.norm(np.diff(mesh.vertices[mesh.edges[edges]], axis=1), axis=2).sum()


def soup(mesh):
    """Vertices and cells, each cell with vertices of its own."""
    return mesh.vertices[mesh.indices], np.split(np.arange(len(mesh.indices)), mesh.offsets[1:-1])

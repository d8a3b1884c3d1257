"""Polyhedra and comparisons that the tests of 3D meshes share."""

import numpy as np
from scipy.spatial.transform import Rotation

from prvem.mesh import Mesh

TURN = Rotation.from_rotvec([0.3, -0.5, 0.7]).as_matrix()


def faces_of(mesh):
    return [[face.tolist() for face in cell] for cell in mesh.cells]


def named(mesh):
    return {name: mesh.facets(part) for name, part in mesh.boundaries.items()}


def checked_again(mesh, vertices=None):
    return Mesh(mesh.vertices if vertices is None else vertices, mesh.cells, named(mesh))


def assert_valid(mesh):
    """The checks find nothing to mend, and the names cover the boundary once."""
    again = checked_again(mesh)
    np.testing.assert_array_equal(again.vertices, mesh.vertices)
    np.testing.assert_allclose(again.volumes, mesh.volumes, rtol=1e-7)
    assert again.n_facets == mesh.n_facets
    if mesh.boundaries:
        assert sorted(np.concatenate(list(mesh.boundaries.values()))) == list(mesh.boundary_facets)


def prism(polygon, low=0.0, high=1.0):
    """The vertices and faces of a polygon, drawn out along z."""
    n = len(polygon)
    vertices = [[x, y, z] for z in (low, high) for x, y in polygon]
    walls = [[i, (i + 1) % n, (i + 1) % n + n, i + n] for i in range(n)]
    return vertices, [list(range(n)), list(range(n, 2 * n)), *walls]


def brick(x0, x1, y0, y1, z0, z1):
    return prism([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], z0, z1)


def together(*solids):
    """The vertices and cells of several solids, with equal vertices under one number."""
    numbers = {}
    cells = [
        [[numbers.setdefault(tuple(points[v]), len(numbers)) for v in face] for face in faces]
        for points, faces in solids
    ]
    return np.array(list(numbers), dtype=float), cells

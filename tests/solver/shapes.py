"""Meshes and measures for the tests of conditions and terms."""

from functools import cache

import numpy as np

from prvem import Mesh, load_mesh, solve
from prvem.mesh.families import grid_mesh

named, grid = cache(load_mesh), cache(grid_mesh)
METHODS = ["PRVEM1", "PRHHO1"]


def moved(mesh, move):
    parts = {name: mesh.facets(facets) for name, facets in mesh.boundaries.items()}
    return Mesh(move(mesh.vertices), mesh.cells, parts)


def ring(count, layers):
    """1 < r < 2, with unevenly spaced vertices on the parts `inner` and `outer`."""
    angles = 2 * np.pi * (np.arange(count) + 0.3 * np.sin(np.arange(count) ** 2)) / count
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    vertices = np.concatenate([radius * circle for radius in np.linspace(1, 2, layers + 1)])
    edges = np.column_stack([np.arange(count), np.roll(np.arange(count), -1)])
    cells = np.hstack([edges, edges[:, ::-1] + count])
    cells = np.concatenate([cells + count * layer for layer in range(layers)])
    return Mesh(vertices, cells, {"inner": edges, "outer": edges + layers * count})


def disc(count):
    mesh = ring(count, 1)
    return Mesh(mesh.vertices, [*mesh.cells, np.arange(count)])


def extruded(mesh):
    """One layer of prisms, 0 < z < 1."""
    n = len(mesh.vertices)
    vertices = np.vstack([np.column_stack([mesh.vertices, np.full(n, z)]) for z in (0, 1)])
    cells = [
        [
            cell,
            cell + n,
            *([a, b, b + n, a + n] for a, b in zip(cell, np.roll(cell, 1), strict=True)),
        ]
        for cell in mesh.cells
    ]
    return Mesh(vertices, cells)


def rate(meshes, problem, **options):
    """Of the velocity's error, from a mesh to one of half the width."""
    meshes = [named(mesh) if isinstance(mesh, str) else mesh for mesh in meshes]
    coarse, fine = (solve(mesh, problem, **options).errors().velocity for mesh in meshes)
    return np.log2(coarse / fine)

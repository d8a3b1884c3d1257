"""Meshes of the L-shaped domain: (-1, 1)^2 without the quadrant x > 0, y < 0."""

import numpy as np

from prvem.mesh.core import Mesh
from prvem.mesh.generators.structured import squares
from prvem.mesh.generators.voronoi import OVER_RELAXATION, ROUNDS, STEPS, Diagram
from prvem.mesh.geometry import used_vertices


def lsquares(level: int) -> Mesh:
    """Squares of side 1 / (4 * 2^level)."""
    whole = squares(level + 1)
    vertices, cells = 2 * whole.vertices - 1, whole.indices.reshape(-1, 4)
    x, y = vertices[cells].mean(axis=1).T
    cells = cells[(x < 0) | (y > 0)].ravel()
    used, rank = used_vertices(len(vertices), cells)
    return _named(Mesh.trusted(vertices[used], np.arange(0, len(cells) + 1, 4), rank[cells]))


def lvoronoi(level: int, seed: int) -> Mesh:
    """As many Voronoi cells. Fixed generators along the notch face ghosts inside it."""
    n = 4 * 2**level  # cells have unit area here, and the corner is at (n, n)
    size, points = np.full(2, 2.0 * n), np.indices((2 * n, 2 * n)).reshape(2, -1).T + 0.5
    depth = np.minimum(points[:, 0] - n, n - points[:, 1])  # positive in the notch
    ghosts, fixed, free = points[depth == 0.5], points[depth == -0.5], points[depth < -1]
    free += np.random.default_rng(seed).uniform(-0.48, 0.48, free.shape)
    generators, count = np.concatenate([fixed, free]), len(fixed)
    for _ in range(ROUNDS):
        diagram = Diagram(generators, size, 3.0, ghosts)
        for _ in range(STEPS):
            moved = diagram.inside(generators + OVER_RELAXATION * diagram.pull(generators))
            clear = np.minimum(moved[:, 0] - n, n - moved[:, 1]) < -0.8
            clear[:count] = False
            generators[clear] = moved[clear]
    diagram = Diagram(generators, size, 3.0, ghosts)
    vertices, pinned = diagram.vertices_on_box(generators)
    on_notch = np.minimum(vertices[:, 0] - n, n - vertices[:, 1]) > -1e-7
    vertices[on_notch], pinned[on_notch] = np.rint(vertices[on_notch]), True
    mesh = diagram.mesh(vertices, pinned)
    return _named(Mesh.trusted(mesh.vertices / n - 1, mesh.offsets, mesh.indices))


def _named(mesh: Mesh) -> Mesh:
    pairs = mesh.edges[mesh.boundary_edges]
    x, y = mesh.vertices[pairs].mean(axis=1).T
    parts = {"left": x == -1, "right": x == 1, "bottom": y == -1, "top": y == 1}
    parts["notch"] = ~np.any(list(parts.values()), axis=0)
    named = {name: pairs[part] for name, part in parts.items()}
    return Mesh.trusted(mesh.vertices, mesh.offsets, mesh.indices, named)

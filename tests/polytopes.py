"""Random cells in two and three dimensions, as meshes of one cell."""

import numpy as np
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from prvem import Mesh

U_SHAPE = np.array([[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]]) / 3
HANGING = np.array([[0, 0], [0.5, 0], [1, 0], [1, 1], [0, 1], [0, 0.5]])
ARROW = np.array([[0, 0], [0.5, 0.25], [1, 0], [0.5, 1]])


def star(rng, n):
    angles = 2 * np.pi * (np.arange(n) + rng.uniform(-0.2, 0.2, n)) / n
    return rng.uniform(0.3, 1, (n, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])


def cell(vertices, faces=None):
    return Mesh(vertices, [range(len(vertices)) if faces is None else faces])


@st.composite
def polygons(draw, most=8):
    """Counter-clockwise polygons about 1 wide: star-shaped, not so, or with hanging nodes."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    round_one = star(rng, draw(st.integers(3, most)))
    shapes = [round_one, round_one, U_SHAPE, HANGING] if most > 3 else [round_one]
    shape = draw(st.sampled_from(shapes)) @ (np.eye(2) + rng.uniform(-0.3, 0.3, (2, 2)))
    return np.roll(shape - shape.mean(axis=0), rng.integers(len(shape)), axis=0)


def prism(base):
    n = len(base)
    walls = [[i, (i + 1) % n, n + (i + 1) % n, n + i] for i in range(n)]
    vertices = np.vstack([np.column_stack([base, np.full(n, z)]) for z in (0, 0.8)])
    return vertices, [list(range(n)), list(range(n, 2 * n)), *walls]


@st.composite
def polyhedra(draw, simplex=False):
    """Convex or dented hulls, and prisms with non-convex or coplanar faces."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    kind = "simplex" if simplex else draw(st.sampled_from(["hull", "arrow", "hanging", "wedge"]))
    if kind in ("hull", "simplex"):
        corners = np.vstack([np.eye(3), -np.eye(3)]) if kind == "hull" else np.eye(4, 3)
        vertices = corners * rng.uniform(0.3, 1, (len(corners), 1))
        faces = ConvexHull(corners).simplices.tolist()
        vertices += rng.uniform(-0.1, 0.1, vertices.shape)
    else:
        vertices, faces = prism({"arrow": ARROW, "hanging": HANGING, "wedge": star(rng, 3)}[kind])
    vertices = vertices @ (np.eye(3) + rng.uniform(-0.25, 0.25, (3, 3)))
    return cell(vertices - vertices.mean(axis=0), faces)


def cells(d, simplex=False):
    return polygons(3 if simplex else 6).map(cell) if d == 2 else polyhedra(simplex)

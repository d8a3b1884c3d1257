import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial.distance import pdist

from prvem.mesh import Mesh, load_mesh
from prvem.mesh.quality import quality


def of_polygon(points):
    shape = quality(Mesh(points, [range(len(points))]))
    return shape.gamma1[0], shape.gamma2[0]


@pytest.mark.parametrize(
    ("points", "diameter", "radius", "nearest"),
    [
        ([[0, 0], [1, 0], [1, 1], [0, 1]], 2**0.5, 0.5, 1),
        ([[0, 0], [4, 0], [0, 3]], 5, 1, 3),
        ([[0, 0], [1e4, 0], [1e4, 1], [0, 1]], np.hypot(1e4, 1), 0.5, 1),
        ([[1, 0], [2, 0], [2, 1], [2, 2], [1, 2], [0, 2], [0, 1], [1, 1]], 8**0.5, 0.5, 1),
        ([[0, 0], [3, 0], [3, 4], [2, 4], [2, 1], [1, 1], [1, 4], [0, 4]], 5, 0, 1),  # a U
        ([[0, 0], [2, 0], [2, 1], [3, 1], [3, 2], [1, 2], [1, 1], [0, 1]], 13**0.5, 0, 1),  # a Z
    ],
)
@pytest.mark.parametrize("scale", [1, 1e-6])
def test_known_shapes(points, diameter, radius, nearest, scale):
    expected = (radius / diameter, nearest / diameter)
    assert of_polygon(scale * np.array(points)) == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_regular_polygon_at_the_vertex_limit():
    angles = 2 * np.pi * np.arange(256) / 256
    expected = np.cos(np.pi / 256) / 2, np.sin(np.pi / 256)
    assert of_polygon(np.column_stack([np.cos(angles), np.sin(angles)])) == pytest.approx(expected)


@given(st.integers(4, 40), st.integers(0, 10**6))
def test_random_polygons_against_a_linear_program(count, seed):
    random = np.random.default_rng(seed)
    angles = 2 * np.pi * (np.arange(count) + random.uniform(0, 0.9, count)) / count
    points = random.uniform(0.3, 1, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    normals = (np.roll(points, -1, axis=0) - points) @ [[0, -1], [1, 0]]
    rows = np.column_stack([normals, np.hypot(*normals.T)])
    radius = -linprog([0, 0, -1], rows, (normals * points).sum(axis=1), bounds=(None, None)).fun
    expected = np.array([radius, pdist(points).min()]) / pdist(points).max()
    assert of_polygon(points) == pytest.approx(expected, rel=1e-7)


def test_the_papers_family_is_uniformly_regular():
    for level in range(5):
        shape = quality(load_mesh(f"T{level}"))
        assert shape.gamma1.min() == pytest.approx((2 - 2**0.5) / 4)  # the pentagons
        assert shape.gamma2.min() > 0.28

import subprocess
import sys

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from mesh.samples import assert_same, length, lists, names
from scipy.spatial import KDTree

from prvem.exceptions import InputError
from prvem.mesh import Mesh, generate_mesh, load_mesh
from prvem.mesh.families import voronoi_mesh
from prvem.mesh.names import FAMILIES, approximate_cells, parse_name
from prvem.mesh.quality import quality

pytestmark = pytest.mark.filterwarnings("error")
BOX_FAMILIES = ["paper", "squares", "triangles", "voronoi"]


def assert_valid(mesh):
    checked = Mesh(mesh.vertices, mesh.cells, mesh.named_pairs)
    assert_same(checked, mesh)
    assert names(checked) == names(mesh)
    assert sorted(np.concatenate(list(mesh.boundaries.values()))) == list(mesh.boundary_edges)


@pytest.mark.parametrize(("level", "ndof"), list(enumerate([177, 763, 3171, 12931, 52227])))
def test_the_papers_family_has_the_published_unknowns(level, ndof):
    mesh = load_mesh(f"T{level}")
    free_nodes = len(mesh.vertices) + len(mesh.edges) - 2 * len(mesh.boundary_edges)
    assert 2 * free_nodes + 5 * mesh.n_cells + 1 == ndof


def test_the_papers_cells_start_at_their_lower_left_corner():
    mesh = load_mesh("T0")
    corners = [(4 * mesh.vertices[cell]).tolist() for cell in mesh.cells]
    assert corners[4] == [[2, 0], [3, 0], [3, 1], [2, 1]]
    assert corners[9] == [[3, 2], [4, 2], [4, 3], [4, 4], [3, 4], [2, 4], [2, 3], [3, 3]]
    assert corners[10] == [[0, 2], [1, 2], [0.5, 2.5]]
    assert corners[11] == [[0, 2], [0.5, 2.5], [1, 2], [1, 3], [0, 3]]
    np.testing.assert_allclose(mesh.vertices[9], [0.3, 0.3])


def test_edges_follow_the_cells():
    mesh = load_mesh("T1")
    seen = []
    for cells, positions in mesh.groups():
        ends = mesh.indices[np.stack([positions, np.roll(positions, -1, axis=1)], axis=2)]
        np.testing.assert_array_equal(mesh.edges[mesh.cell_edges[positions]], np.sort(ends))
        seen += cells.tolist()
    assert sorted(seen) == list(range(mesh.n_cells))


@pytest.mark.parametrize("graded", [False, True])
@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize("family", BOX_FAMILIES)
def test_box_families_fill_their_box_exactly(family, level, graded):
    mesh = generate_mesh(family, level, box=(-0.3, 1.1, 0.1, 0.7), graded=graded)
    assert_valid(mesh)
    assert mesh.n_cells == approximate_cells(family, level)
    assert mesh.areas.sum() == pytest.approx(1.4 * 0.6, rel=1e-13)
    for name, axis, value in [
        ("left", 0, -0.3),
        ("right", 0, 1.1),
        ("bottom", 1, 0.1),
        ("top", 1, 0.7),
    ]:
        assert (mesh.vertices[mesh.edges[mesh.boundaries[name]], axis] == value).all()


def test_grading_is_smooth_and_crowds_the_walls():
    widths = np.diff(np.unique(generate_mesh("squares", 3, graded=True).vertices[:, 0])) * 32
    assert widths[[0, 15, 31]] == pytest.approx([0.25, 1.75, 0.25], abs=0.01)
    assert abs(np.diff(np.log(widths))).max() < 0.25


def test_the_seed_decides_a_voronoi_mesh():
    assert_same(generate_mesh("voronoi", 1, seed=3), generate_mesh("voronoi", 1, seed=3))
    assert lists(generate_mesh("voronoi", 1, seed=3)) != lists(generate_mesh("voronoi", 1))


def test_voronoi_cells_are_those_of_their_own_centroids():
    mesh = generate_mesh("voronoi", 3, box=(0, 4, 0, 1))
    polygons = [shapely.Polygon(mesh.vertices[cell]) for cell in mesh.cells]
    centroids = shapely.get_coordinates(shapely.centroid(polygons))
    points = np.random.default_rng(0).uniform(0, [4, 1], (5000, 2))
    nearest = np.array(polygons)[KDTree(centroids).query(points)[1]]
    assert shapely.contains_xy(nearest, *points.T).mean() > 0.97


@given(st.integers(1, 150), st.integers(0, 10**6), st.sampled_from([0.2, 1, 1, 3]))
def test_any_voronoi_mesh_is_valid_and_has_no_short_edges(cells, seed, width):
    mesh = voronoi_mesh(cells, seed=seed, box=(0, width, 0, 1))
    assert mesh.n_cells == cells
    assert_valid(mesh)
    assert mesh.areas.sum() == pytest.approx(width, rel=1e-13)
    assert quality(mesh).gamma2.min() > (0.06 if cells > 10 else 0.02)


@pytest.mark.parametrize(("level", "seed"), [(0, 0), (0, 1), (1, 2), (2, 0)])
def test_the_cylinder_mesh(level, seed):
    mesh = generate_mesh("cylinder", level, seed=seed)
    assert_valid(mesh)
    count = 32 * 2**level
    circle = mesh.vertices[np.unique(mesh.edges[mesh.boundaries["cylinder"]])]
    assert len(circle) == count
    np.testing.assert_allclose(np.hypot(*(circle - 0.2).T), 0.05, rtol=0, atol=1e-15)
    assert [0.15, 0.2] in circle.tolist()
    assert [0.25, 0.2] in circle.tolist()
    hole = count / 2 * 0.05**2 * np.sin(2 * np.pi / count)
    assert mesh.areas.sum() == pytest.approx(2.2 * 0.41 - hole, rel=1e-13)
    lengths = [length(mesh, mesh.boundaries[name]) for name in ("inlet", "outlet", "walls")]
    assert lengths == pytest.approx([0.41, 0.41, 4.4])
    assert mesh.n_cells == pytest.approx(approximate_cells("cylinder", level), rel=0.1)
    assert np.diff(mesh.offsets).mean() > 5
    assert quality(mesh).gamma1.min() > 0.2


@pytest.mark.parametrize(("family", "seed"), [("lsquares", 0), ("lvoronoi", 0), ("lvoronoi", 1)])
@pytest.mark.parametrize("level", [0, 2])
def test_the_l_shaped_meshes(family, level, seed):
    mesh = generate_mesh(family, level, seed=seed)
    assert_valid(mesh)
    assert mesh.n_cells == approximate_cells(family, level)
    assert mesh.areas.sum() == pytest.approx(3, rel=1e-13)
    lengths = {name: length(mesh, edges) for name, edges in mesh.boundaries.items()}
    assert lengths == pytest.approx({"left": 2, "right": 1, "bottom": 1, "top": 2, "notch": 2})
    x, y = mesh.vertices[np.unique(mesh.edges[mesh.boundaries["notch"]])].T
    assert (np.minimum(x, -y) == 0).all()
    assert [0, 0] in mesh.vertices.tolist()
    assert quality(mesh).gamma1.min() > 0.25


def test_names():
    assert [parse_name(f"{family}2") for family in FAMILIES] == [(f, 2) for f in FAMILIES]
    assert parse_name("t3") == ("paper", 3)
    assert parse_name("T3.vtu") is None


def test_names_load_without_numpy():
    code = "import sys, prvem.mesh.names; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("family", "level", "options", "message"),
    [
        ("voronio", 1, {}, "did you mean 'voronoi'"),
        ("paper", 40, {}, "0 to 9"),
        ("paper", -1, {}, "0 to 9"),
        ("paper", 1.5, {}, "whole number"),
        ("voronoi", 1, {"seed": -1}, "seed"),
        ("squares", 1, {"box": (0, 1)}, "four numbers"),
        ("squares", 1, {"box": (1, 0, 0, 1)}, "x0 < x1"),
        ("squares", 1, {"box": (0, np.nan, 0, 1)}, "x0 < x1"),
        ("squares", 1, {"box": (0, 1e300, 0, 1)}, "limit"),
        ("squares", 1, {"box": (1e16, 1e16 + 2, 0, 1)}, "too small"),
        ("cylinder", 1, {"graded": True}, "own domain"),
    ],
)
def test_bad_requests_are_refused(family, level, options, message):
    with pytest.raises(InputError, match=message):
        generate_mesh(family, level, **options)

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh.samples import assert_same, length
from mesh.solid_samples import TURN, assert_valid, checked_again, prism, together
from scipy.spatial import KDTree

from prvem.exceptions import InputError, MeshWarning
from prvem.mesh import Mesh, generate_mesh, load_mesh, refine
from prvem.mesh.families import grid_mesh
from prvem.mesh.quality import quality
from prvem.mesh.refinement import refined

pytestmark = pytest.mark.filterwarnings("error")


def middles(mesh):
    if mesh.dimension == 3:
        return mesh.geometry.centroids
    sums = np.add.reduceat(mesh.vertices[mesh.indices], mesh.offsets[:-1])
    return sums / np.diff(mesh.offsets)[:, None]


def nearest(mesh, point, count=1):
    return np.argsort(np.linalg.norm(middles(mesh) - point, axis=1))[:count]


def split_soundly(mesh, cells=None, **options):
    fine, parents = refined(mesh, cells, **options)
    assert_valid(fine)
    np.testing.assert_allclose(np.bincount(parents, fine.volumes), mesh.volumes, rtol=1e-9)
    np.testing.assert_array_equal(fine.vertices[: len(mesh.vertices)], mesh.vertices)
    assert list(fine.boundaries) == list(mesh.boundaries)
    return fine, parents


@pytest.mark.parametrize("family", ["squares", "triangles", "lsquares", "cubes", "tetrahedra"])
def test_refining_all_cells_gives_the_next_level(family):
    fine, expected = split_soundly(generate_mesh(family, 0))[0], generate_mesh(family, 1)
    assert (fine.n_cells, fine.n_facets) == (expected.n_cells, expected.n_facets)
    assert KDTree(middles(expected)).query(middles(fine))[0].max() < 1e-14
    for name, part in expected.boundaries.items():
        assert len(fine.boundaries[name]) == len(part)


# A non-convex polyhedron is cut through its kernel, which lies off its centre.
@pytest.mark.parametrize(
    ("name", "ratio"), [("T0", 0.7), ("voronoi0", 0.7), ("polyhedra0", 0.7), ("octants0", 0.8)]
)
def test_refining_all_cells_shrinks_each(name, ratio):
    mesh = load_mesh(name)
    fine, parents = split_soundly(mesh)
    assert (fine.volumes < 0.45 * mesh.volumes[parents]).all()
    assert quality(fine).diameter.max() < ratio * quality(mesh).diameter.max()


@pytest.mark.parametrize("name", ["T0", "voronoi0", "cubes0", "tetrahedra0", "polyhedra0"])
def test_one_cell_is_split_and_its_neighbours_only_gain_vertices(name):
    mesh = load_mesh(name)
    parents = split_soundly(mesh, [4], periodic=())[1]
    assert np.flatnonzero(np.bincount(parents) > 1).tolist() == [4]


def test_cells_are_numbers_or_a_mask():
    mesh = load_mesh("T0")
    for cells in (np.arange(18) == 3, 3, {3}, [3, 3], range(3, 4), np.array([3], np.uint8)):
        assert_same(refine(mesh, cells), refine(mesh, [3]))
    assert_same(refine(mesh, []), mesh)
    assert refine(load_mesh("cubes0"), []).n_cells == 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cells": [18]}, "cell 18: the cells are numbered 0 to 17"),
        ({"cells": [-1]}, "cell -1"),
        ({"cells": [0.5]}, "whole numbers"),
        ({"cells": "all"}, "whole numbers"),
        ({"cells": [[1], [2, 3]]}, "whole numbers"),
        ({"cells": [True]}, r"shape \(18,\)"),
        ({"periodic": [1, 0]}, "translations of 2 numbers"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        refine(load_mesh("T0"), **options)


def test_a_cell_at_the_end_of_floating_point_is_refused():
    mesh = load_mesh("squares0")
    with pytest.raises(InputError, match=r"cell \d+ cannot be split: it is too small"):
        for _ in range(50):
            mesh = refine(mesh, nearest(mesh, [1, 1]), periodic=())
    assert_valid(mesh)


@pytest.mark.parametrize("strategy", ["point", "worst", "random"])
@pytest.mark.parametrize("name", ["T0", "triangles0", "voronoi0", "lvoronoi0"])
def test_shapes_do_not_decay_over_20_rounds(name, strategy):
    mesh, random = load_mesh(name), np.random.default_rng(0)
    for _ in range(20):
        shape = quality(mesh)
        assert shape.gamma1.min() > 0.08
        assert shape.gamma2.min() > 0.04
        assert np.diff(mesh.offsets).max() <= 14
        cells = {
            "point": nearest(mesh, [0.26, 0.63], 2),
            "worst": [shape.gamma1.argmin(), shape.gamma2.argmin()],
            "random": random.choice(mesh.n_cells, 3),
        }
        mesh = refine(mesh, cells[strategy], periodic=())
    assert_valid(mesh)


@pytest.mark.parametrize(("name", "most_faces"), [("cubes0", 24), ("tetrahedra0", 16)])
def test_cubes_and_tetrahedra_keep_their_shape_over_20_rounds(name, most_faces):
    mesh = load_mesh(name)
    start = quality(mesh)
    for _ in range(20):
        mesh = refine(mesh, nearest(mesh, [1, 0, 0.5]), periodic=())
    shape = quality(mesh)
    assert shape.diameter.min() == pytest.approx(start.diameter.min() / 2**20)
    assert shape.gamma1 == pytest.approx(start.gamma1[0], rel=1e-6)
    assert shape.gamma2.min() == pytest.approx(start.gamma2.min() / 2)
    assert np.diff(mesh.offsets).max() <= most_faces
    assert_valid(mesh)


def test_a_cube_beside_a_finer_one_has_four_coplanar_faces():
    fine = refine(load_mesh("cubes0"), [0], periodic=())
    assert sorted(np.diff(fine.offsets)) == [6] * 12 + [9] * 3


def test_skew_and_distorted_hexahedra_stay_hexahedra():
    quads = load_mesh("T0")
    columns = Mesh(*together(*(prism(quads.vertices[cell].tolist()) for cell in quads.cells[:4])))
    mesh = checked_again(columns, columns.vertices @ TURN * [1, 2, 3])
    for _ in range(2):
        mesh = split_soundly(mesh)[0]
    assert np.diff(mesh.offsets).tolist() == [6] * 256


def test_warped_and_non_convex_polyhedra_are_split():
    cubes = load_mesh("cubes0")
    with pytest.warns(MeshWarning):
        warped = checked_again(
            cubes, cubes.vertices + np.random.default_rng(0).normal(0, 0.04, (27, 3))
        )
    star = [
        (np.cos(t) * r, np.sin(t) * r)
        for t, r in zip(np.arange(10) * np.pi / 5, [1, 0.5] * 5, strict=True)
    ]
    for mesh in (warped, Mesh(*together(prism(star), prism(star, 1, 1.3)))):
        split_soundly(split_soundly(mesh, [0])[0], [1, 8])


@settings(max_examples=25)
@given(st.integers(3, 30), st.integers(0, 10**6), st.sampled_from([1, 1, 50]))
def test_any_simple_polygon_is_split_into_star_shaped_pieces(corners, seed, stretch):
    points = np.random.default_rng(seed).uniform(size=(corners, 2)) * [stretch, 1]
    outline = shapely.get_coordinates(shapely.concave_hull(shapely.multipoints(points)))[:-1]
    mesh = Mesh.trusted(outline[::-1], [0, len(outline)], range(len(outline)))
    fine = refine(mesh)
    pieces = [shapely.Polygon(fine.vertices[cell]) for cell in fine.cells]
    assert shapely.union_all(pieces).symmetric_difference(shapely.Polygon(outline)).area < 1e-12
    assert fine.areas.sum() == pytest.approx(mesh.areas[0])
    assert fine.areas.max() < 0.6 * mesh.areas[0]
    assert quality(fine).gamma1.min() > 0


def test_cells_that_are_not_star_shaped(shared):
    assert quality(split_soundly(load_mesh(shared / "meshes" / "Ulike2.off"))[0]).gamma1.min() > 0


def test_new_vertices_go_on_the_circle():
    mesh = load_mesh("cylinder0")
    for _ in range(3):
        on_circle = np.isin(mesh.cell_edges, mesh.boundaries["cylinder"])
        mesh = refine(mesh, np.logical_or.reduceat(on_circle, mesh.offsets[:-1]))
    assert_valid(mesh)
    circle = mesh.vertices[np.unique(mesh.edges[mesh.boundaries["cylinder"]])]
    assert len(circle) == 256
    np.testing.assert_allclose(np.hypot(*(circle - 0.2).T), 0.05, rtol=0, atol=1e-15)
    assert length(mesh, mesh.boundaries["inlet"]) == pytest.approx(0.41)


def facets_match(mesh, first, second, shift):
    def centres(name):
        return [mesh.vertices[loop].mean(axis=0) for loop in mesh.facets(mesh.boundaries[name])]

    here, there = centres(first), centres(second)
    return len(here) == len(there) and KDTree(there).query(here + shift)[0].max() < 1e-12


@pytest.mark.parametrize("name", ["squares0", "triangles0", "cubes0", "tetrahedra0", "one cube"])
def test_opposite_sides_that_match_keep_matching(name):
    mesh = grid_mesh(1) if name == "one cube" else load_mesh(name)
    d = mesh.dimension
    for _ in range(4):
        mesh = refine(mesh, nearest(mesh, [0, 0.1, 0.2][:d]))
    assert_valid(mesh)
    sides = [("left", "right"), ("bottom", "top"), ("front", "back")]
    for pair, shift in zip(sides, np.eye(d), strict=False):
        assert facets_match(mesh, *pair, shift)
    assert quality(mesh).gamma2.min() > 0.28


def test_matching_can_be_turned_off():
    mesh = refine(load_mesh("squares0"), [0], periodic=[(0, 1)])
    assert facets_match(mesh, "bottom", "top", np.array([0, 1]))
    assert not facets_match(mesh, "left", "right", np.array([1, 0]))


@pytest.mark.parametrize("layers", [1, 2])
def test_a_declared_translation_holds_for_any_cells(layers):
    flat = load_mesh("T0")
    polygons = [flat.vertices[cell].tolist() for cell in flat.cells]
    mesh = Mesh(
        *together(*(prism(p, z / 4, z / 4 + 0.25) for z in range(layers) for p in polygons))
    )
    mesh.periodic = ((0.0, 0.0, layers / 4),)
    for cells in ([9, 11], [9, 10, 12]):
        mesh = split_soundly(mesh, cells)[0]
    assert mesh.periodic == ((0.0, 0.0, layers / 4),)
    z = mesh.geometry.faces.centroids[:, 2]
    mesh.boundaries = {
        "low": np.flatnonzero(z < 1e-9),
        "high": np.flatnonzero(z > layers / 4 - 1e-9),
    }
    assert facets_match(mesh, "low", "high", np.array(mesh.periodic[0]))

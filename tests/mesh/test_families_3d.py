import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh.solid_samples import assert_valid, faces_of
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, KDTree

from prvem.exceptions import InputError
from prvem.mesh import Mesh, generate_mesh, load_mesh
from prvem.mesh.families import SIDES, grid_mesh, voronoi_mesh
from prvem.mesh.names import ALL_FAMILIES, FAMILIES_3D, approximate_counts, family_dimension
from prvem.mesh.quality import quality

pytestmark = pytest.mark.filterwarnings("error")
BOX = np.array([[-0.3, 1.1], [0.1, 0.7], [2, 3]])


@pytest.mark.parametrize(("level", "graded"), [(0, False), (1, False), (1, True)])
@pytest.mark.parametrize("family", FAMILIES_3D)
def test_families_fill_their_box_with_plane_faces(family, level, graded):
    mesh = generate_mesh(family, level, box=BOX.ravel(), graded=graded)
    assert_valid(mesh)
    assert mesh.n_cells == approximate_counts(family, level).cells
    assert mesh.volumes.sum() == pytest.approx(np.diff(BOX).prod(), rel=1e-13)
    assert mesh.geometry.faces.warps.max() < 1e-14
    assert len(mesh.vertices) - len(mesh.edges) + mesh.n_facets - mesh.n_cells == 1
    for axis, end in np.ndindex(3, 2):
        side = np.concatenate(mesh.facets(mesh.boundaries[SIDES[axis][end]]))
        assert (mesh.vertices[side, axis] == BOX[axis, end]).all()


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_the_tables_of_both_dimensions_obey_the_divergence_theorem(family):
    mesh = generate_mesh(family, 1)
    d = family_dimension(family)
    assert (isinstance(mesh, Mesh), mesh.dimension, mesh.periodic) == (True, d, ())
    fluxes = []  # of the field x
    for loop in mesh.facets(range(mesh.n_facets)):
        p = mesh.vertices[loop]
        fan = [p] if d == 2 else [p[[0, i, i + 1]] for i in range(1, len(p) - 1)]
        fluxes.append(np.linalg.det(fan).sum() / (d - 1))
    total = np.add.reduceat(np.array(fluxes)[mesh.cell_facets] * mesh.cell_signs, mesh.offsets[:-1])
    np.testing.assert_allclose(total, d * mesh.volumes, rtol=1e-9)
    counts = len(mesh.vertices), len(mesh.edges), mesh.n_facets, mesh.n_cells
    assert approximate_counts(family, 1) == pytest.approx(counts, rel=0.1)


def test_facet_edges_follow_the_loops():
    mesh = load_mesh("octants0")
    ends = [np.column_stack([f, np.roll(f, -1)]) for f in mesh.facets(range(mesh.n_facets))]
    np.testing.assert_array_equal(mesh.edges[mesh.facet_edges], np.sort(np.concatenate(ends)))
    assert not hasattr(mesh, "cell_edges")


@pytest.mark.parametrize(("family", "kinds"), [("cubes", 1), ("tetrahedra", 6)])
def test_translates_have_the_same_tables(family, kinds):
    mesh, seen = grid_mesh(3, family=family), set()
    for cell in range(mesh.n_cells):
        own = slice(*mesh.offsets[cell : cell + 2])
        corners = mesh.vertices[np.concatenate(mesh.facets(mesh.cell_facets[own]))]
        seen.add((*(corners - corners[0]).round(9).ravel(), *mesh.cell_signs[own]))
    assert len(seen) == kinds


def test_octants_have_their_four_parts_with_the_same_shapes_on_every_level():
    coarse, mesh = load_mesh("octants0"), load_mesh("octants1")
    assert set(quality(coarse).gamma1.round(9)) == set(quality(mesh).gamma1.round(9))
    hulls = [ConvexHull(mesh.vertices[np.concatenate(cell)]).volume for cell in mesh.cells]
    right, upper = (mesh.geometry.centroids[:, :2] > 0.5).T
    assert (hulls > 1.1 * mesh.volumes).sum() == (upper & ~right).sum() / 2 == 16
    assert set((64 * mesh.volumes[right & ~upper]).round(9)) == {1}
    assert set((64 * mesh.volumes[right & upper]).round(9)) == {1, 1 / 8}
    assert len(set(mesh.volumes[~right & ~upper].round(9))) == 7


@pytest.mark.parametrize("name", ["octants0", "polyhedra0"])
def test_kernels_agree_with_a_linear_program(name):
    mesh = load_mesh(name)
    shape = quality(mesh)
    for cell, faces in enumerate(mesh.cells):
        loops = [mesh.vertices[face] for face in faces]
        normals = np.array([np.cross(p - p[0], np.roll(p - p[0], -1, 0)).sum(0) for p in loops])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        bounds = np.array([p[0] @ n for p, n in zip(loops, normals, strict=True)])
        radius = -linprog([0, 0, 0, -1], np.c_[normals, np.ones(len(loops))], bounds).fun
        assert shape.gamma1[cell] * shape.diameter[cell] == pytest.approx(radius, rel=1e-6)
        assert (bounds - normals @ mesh.kernel_points[cell]).min() > radius / 4


def test_polyhedra_are_seeded_and_near_centroidal():
    mesh = generate_mesh("polyhedra", 1, seed=3, box=(0, 2, 0, 1, 0, 1))
    assert faces_of(mesh) == faces_of(generate_mesh("polyhedra", 1, seed=3, box=(0, 2, 0, 1, 0, 1)))
    assert faces_of(mesh) != faces_of(generate_mesh("polyhedra", 1, box=(0, 2, 0, 1, 0, 1)))
    # A vertex is about equally far from the centroids of its four cells.
    inner = mesh.vertices[((mesh.vertices > 0) & (mesh.vertices < [2, 1, 1])).all(axis=1)]
    distances = KDTree(mesh.geometry.centroids).query(inner, 4)[0]
    assert np.mean(distances[:, 3] / distances[:, 0]) < 1.1


def test_grading_crowds_polyhedra_towards_the_corners():
    mesh = generate_mesh("polyhedra", 1, graded=True)
    assert mesh.volumes.max() > 8 * mesh.volumes.min()


@settings(max_examples=10)
@given(st.integers(1, 40), st.integers(0, 10**6), st.sampled_from([0.01, 1, 3]))
def test_any_number_of_polyhedra(cells, seed, width):
    mesh = voronoi_mesh(cells, dimension=3, seed=seed, box=(0, width, 0, 1, 0, 1))
    assert mesh.n_cells == cells
    assert_valid(mesh)
    assert mesh.volumes.sum() == pytest.approx(width, rel=1e-13)


@pytest.mark.parametrize(
    ("family", "box", "message"),
    [
        ("cubes", (0, 1, 0, 1), "six numbers"),
        ("squares", (0, 1, 0, 1, 0, 1), "four numbers"),
        ("octants", (0, 1, 0, 1, 1, 1), "z0 < z1"),
        ("lvoronoi", (0, 2, 0, 1), "own domain"),
    ],
)
def test_bad_boxes_are_refused(family, box, message):
    with pytest.raises(InputError, match=message):
        generate_mesh(family, 0, box=box)

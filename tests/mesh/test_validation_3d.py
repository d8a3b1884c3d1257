import numpy as np
import pytest
from mesh.solid_samples import (
    TURN,
    assert_valid,
    brick,
    checked_again,
    faces_of,
    named,
    prism,
    together,
)

from prvem import Problem, Solver
from prvem.exceptions import InputError, MeshWarning
from prvem.mesh import Mesh, load_mesh
from prvem.mesh.families import grid_mesh

pytestmark = pytest.mark.filterwarnings("error")
CUBE = brick(0, 1, 0, 1, 0, 1)
NEXT = brick(1, 2, 0, 1, 0, 1)
L_SHAPE = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
U_SHAPE = [(0, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2)]
# Turned, tiny, far away, and squeezed.
FRAMES = [
    lambda x: x,
    lambda x: x @ TURN,
    lambda x: x @ TURN * 1e-12,
    lambda x: x @ TURN + 1e5,
    lambda x: x * [1, 1e-3, 1] @ TURN,
]


def noise(mesh, size, seed=0):
    return mesh.vertices + np.random.default_rng(seed).uniform(-size, size, mesh.vertices.shape)


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("name", ["tetrahedra0", "polyhedra1", "octants0"])
def test_faces_may_run_either_way_from_any_vertex(name, frame):
    clean, random = load_mesh(name), np.random.default_rng(0)
    cells = [
        [np.roll(face, random.integers(9))[:: random.choice([-1, 1])] + 1 for face in cell]
        for cell in clean.cells
    ]
    top = [face[::-1] + 1 for face in named(clean)["top"]]
    mesh = Mesh(frame(np.vstack([[9, 9, 9], clean.vertices])), cells, {"top": top})
    assert len(mesh.vertices) == len(clean.vertices)
    np.testing.assert_array_equal(mesh.cell_facets, clean.cell_facets)
    np.testing.assert_array_equal(mesh.boundaries["top"], clean.boundaries["top"])
    np.testing.assert_allclose(mesh.volumes / mesh.volumes.sum(), clean.volumes, rtol=1e-8)


def test_cells_as_an_array_with_collapsed_faces():
    points, faces = CUBE
    wedge = np.array([0, 1, 2, 2, 4, 5, 6, 6], dtype=np.uint8)[[faces]]
    mesh = Mesh(points, wedge)
    assert (mesh.n_facets, len(mesh.vertices), mesh.volumes.tolist()) == (5, 6, [0.5])


def test_non_convex_cells_and_faces():
    mesh = Mesh(*together(prism(L_SHAPE), prism(L_SHAPE, 1, 2), brick(1, 2, 1, 2, 0, 1)))
    assert mesh.volumes.tolist() == pytest.approx([3, 3, 1])
    assert (mesh.kernel_points[:2, :2] < 0.9).all()


def test_a_cavity_and_cells_that_also_touch_along_an_edge():
    cubes = grid_mesh(3)
    mesh = Mesh(cubes.vertices, [c for i, c in enumerate(cubes.cells) if i not in (1, 13)])
    assert mesh.volumes.sum() == pytest.approx(25 / 27)


@pytest.mark.parametrize("name", ["cubes1", "polyhedra1", "octants0"])
def test_a_meshers_rounding_leaves_faces_whole(name):
    clean = load_mesh(name)
    assert checked_again(clean, noise(clean, 2e-12)).n_facets == clean.n_facets


@pytest.mark.parametrize("name", ["cubes0", "polyhedra0", "octants0"])
def test_faces_that_are_plane_only_to_1e_9_give_round_off_without_a_warning(name):
    clean = load_mesh(name)
    problem = Problem(velocity=["x^2 + y*z", "z^2 - 2*x*y", "x*y"], pressure="x^4*y - z^5")
    solution = Solver(checked_again(clean, noise(clean, 1e-9))).solve(problem, method="PRVEM1")
    assert solution.errors().velocity < 1e-11


@pytest.mark.parametrize(
    ("name", "size"), [("cubes1", 1e-7), ("cubes1", 0.07), ("polyhedra1", 1e-7), ("octants0", 1e-3)]
)
def test_warped_faces_are_split_for_both_cells(name, size):
    clean = load_mesh(name)
    with pytest.warns(MeshWarning, match=r"split \d+ warped faces .* of cell \d+"):
        mesh = checked_again(clean, noise(clean, size))
    assert_valid(mesh)
    assert mesh.n_cells == clean.n_cells
    assert mesh.geometry.faces.warps.max() < 1e-13
    assert mesh.volumes.sum() == pytest.approx(1, abs=size)


def test_a_warped_boundary_keeps_the_trilinear_volume():
    points = np.array(CUBE[0], dtype=float)
    points[6, 2] += 0.4
    with pytest.warns(MeshWarning, match="split 1 warped"):
        assert Mesh(points, [CUBE[1]]).volumes[0] == pytest.approx(1.1)


@pytest.mark.parametrize("jitter", [0, 1e-12])
@pytest.mark.parametrize("name", ["cubes0", "polyhedra0", "octants0"])
def test_faces_with_vertices_of_their_own_are_welded(name, jitter):
    clean = load_mesh(name)
    offsets, loops = clean.outward_faces()
    faces = np.split(np.arange(len(loops)), offsets[1:-1])
    cells = [faces[a:b] for a, b in zip(clean.offsets, clean.offsets[1:], strict=False)]
    points = clean.vertices[loops] + np.random.default_rng(0).normal(0, jitter, (len(loops), 3))
    first = np.unique(loops, return_index=True)[1]
    with pytest.warns(MeshWarning, match=f"merged {len(loops) - len(first)} coincident"):
        mesh = Mesh(points, cells, {"top": [first[face] for face in named(clean)["top"]]})
    np.testing.assert_array_equal(mesh.cell_facets, clean.cell_facets)
    np.testing.assert_array_equal(mesh.boundaries["top"], clean.boundaries["top"])


@pytest.mark.parametrize("frame", FRAMES)
def test_hanging_nodes_are_added_to_the_faces_that_lack_them(frame):
    clean = load_mesh("octants0")

    def corners(face):
        ways = np.roll(clean.vertices[face], -1, axis=0) - clean.vertices[face]
        return face[np.cross(ways, np.roll(ways, 1, axis=0)).any(axis=1)]

    names = {name: list(map(corners, faces)) for name, faces in named(clean).items()}
    with pytest.warns(MeshWarning, match="hanging nodes"):
        mesh = Mesh(frame(clean.vertices), [list(map(corners, c)) for c in clean.cells], names)
    assert len(mesh.facet_vertices) == len(clean.facet_vertices)
    assert_valid(mesh)


def test_a_narrow_gap_is_a_wall_with_a_warning():
    far = [(1.01, 0), (2, 0), (2, 1), (1, 1)]
    roof = [(0, 1), (1, 1), (2, 1), (1, 2)]
    with pytest.warns(MeshWarning, match="narrow gap"):
        Mesh(*together(CUBE, prism(far), prism(roof)))


def test_named_faces_must_be_on_the_boundary():
    points, cells = together(CUBE, NEXT)
    with pytest.warns(MeshWarning, match="ignored 1 faces of 'inner'"):
        assert not Mesh(points, cells, {"inner": [cells[0][3]], "empty": []}).boundaries
    with pytest.raises(InputError, match="'a': vertices 0, 1, 6 are not a face"):
        Mesh(points, cells, {"a": [[0, 1, 6]]})


def with_faces(solid, faces):
    return solid[0], faces


def halved(solid, face):
    a, b, c, d = solid[1][face]
    return solid[0], [f for i, f in enumerate(solid[1]) if i != face] + [[a, b, c], [a, c, d]]


def bulging(solid, face, tip):
    loop, apex = solid[1][face], len(solid[0])
    fan = [[a, b, apex] for a, b in zip(loop, loop[1:] + loop[:1], strict=True)]
    return [*solid[0], tip], [f for i, f in enumerate(solid[1]) if i != face] + fan


def bent(solid):
    return [[1.3, 1, 1] if point == [1, 1, 1] else point for point in solid[0]], solid[1]


def pentagram_bipyramid():
    star = [[np.cos(t), np.sin(t), 0] for t in np.arange(5) * 4 * np.pi / 5]
    faces = [[i, (i + 1) % 5, apex] for i in range(5) for apex in (5, 6)]
    return [*star, [0, 0, 1], [0, 0, -1]], faces


INNER = brick(0.2, 0.4, 0.2, 0.4, 0.2, 0.4)
ROOF = prism([(0, 1), (1, 1), (2, 1), (1, 2)])  # joins CUBE and NEXT another way
HOOK = [(0, 1), (1, 1), (2, 1), (1, 2)], [(1, 1), (0.5, 0.5), (2, 0.5), (2, 1)]
PARTLY = r"cell 0 near .* and cell 1 near .* match only in part"
BAD = {
    "open": ([NEXT, with_faces(CUBE, CUBE[1][1:])], r"cell 1 near .* is open"),
    "doubled face": ([with_faces(CUBE, CUBE[1] + CUBE[1][:1])], "lists a face twice"),
    "twice": ([CUBE, NEXT, CUBE], r"cell 0 near .* overlaps cell 2"),
    "shifted": ([CUBE, brick(0.5, 1.5, 0, 1, 0, 1)], "cell 0 .* overlaps cell 1"),
    "corner": ([CUBE, brick(0.8, 2, 0.7, 2, 0.6, 2)], "cell 0 .* overlaps cell 1"),
    "nested": ([NEXT, CUBE, INNER], "cell 1 .* overlaps cell 2"),
    "hook": ([CUBE, *map(prism, HOOK)], "cell 0 .* overlaps cell 2"),
    "no kernel": ([prism(U_SHAPE)], "cell 0 .* has no kernel"),
    "hollow": ([(CUBE[0] + INNER[0], CUBE[1] + (np.array(INNER[1]) + 8).tolist())], "no kernel"),
    "wound twice": ([pentagram_bipyramid()], "cell 0 .* self-intersects"),
    "bow tie": ([prism([(0, 0), (2, 1), (2, 0), (0, 2)])], "a face that self-intersects"),
    "flat": (
        [
            (
                [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]],
                [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
            )
        ],
        "zero volume",
    ),
    "diagonal": ([CUBE, halved(NEXT, 5), ROOF], PARTLY),
    "warped diagonal": ([bent(CUBE), bent(halved(NEXT, 5)), bent(ROOF)], PARTLY),
    "bulge": ([CUBE, bulging(NEXT, 5, [0.95, 0.5, 0.4]), ROOF], "cell 0 .* overlaps cell [12]"),
    "slight bulge": ([CUBE, bulging(NEXT, 5, [0.999, 0.5, 0.4]), ROOF], PARTLY),
    "smaller": ([CUBE, brick(1, 2, 0, 0.5, 0, 0.5)], PARTLY),
    "staggered": ([CUBE, brick(1, 2, 0.5, 1.5, 0.3, 1.3)], PARTLY),
    "apart": ([CUBE, brick(3, 4, 0, 1, 0, 1)], "not connected: it has 2 parts that share no face"),
    "along an edge": ([CUBE, brick(1, 2, 1, 2, 0, 1)], "not connected"),
}


@pytest.mark.parametrize("frame", FRAMES[:4])
@pytest.mark.parametrize("case", BAD)
def test_bad_meshes_are_refused_by_cell_and_cause(case, frame):
    points, cells = together(*BAD[case][0])
    with pytest.raises(InputError, match=BAD[case][1]):
        Mesh(frame(points), cells)


def test_a_tangled_mesh_is_refused():
    mesh = load_mesh("tetrahedra0")
    mesh.vertices[13] = 0.95, 0.1, 0.2
    with pytest.raises(InputError, match="overlaps"):
        checked_again(mesh)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([CUBE[1], []], "cell 1 has no faces"),
        ([[*CUBE[1], []]], "cell 0 has an empty face"),
        ([[[0, 0, 1]]], "cell 0 has no face with 3 distinct"),
        ([CUBE[1], [[0, 1, 8]]], "cell 1 has a vertex index out of range: 8"),
        ([[[0, 1, 2.5]]], "whole number"),
        ([CUBE[1], [0, 1, 2]], "each face must be a list"),
        ([CUBE[1], 3], "each cell must be a list of faces"),
        ([CUBE[1] * 50], "300 plane faces; the limit is 256"),
        ([[[0, 1, 2] * 100]], "300 vertices; the limit is 256"),
        ([[0, 1, 3, 4]], "give each cell as a list of faces"),
    ],
)
def test_bad_lists_are_refused(cells, message):
    with pytest.raises(InputError, match=message):
        Mesh(CUBE[0], cells)


def test_cells_come_back_as_outward_faces():
    bottom = faces_of(Mesh(CUBE[0], [CUBE[1]]))[0][0]
    assert bottom == [0, 3, 2, 1]

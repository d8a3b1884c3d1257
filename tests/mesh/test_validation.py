import contextlib
import warnings

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh.samples import CELLS, POINTS, assert_same, house, length, lists, soup

from prvem.exceptions import InputError, MeshWarning
from prvem.mesh import Mesh, load_mesh

pytestmark = pytest.mark.filterwarnings("error")
SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
PLACES = [(1, 0), (1e-6, 0), (1, 1e6), (1e6, -1e9)]  # scale and shift

# One tall cell beside three small ones, whose two inner vertices it does not list.
STEPS = np.array([[0, 0], [1, 0], [1, 3], [0, 3], [1, 1], [1, 2], [2, 0], [2, 1], [2, 2], [2, 3.0]])
STEP_CELLS = [[0, 1, 2, 3], [1, 6, 7, 4], [4, 7, 8, 5], [5, 8, 9, 2]]


def without(mesh, removed):
    return mesh.vertices, [cell for i, cell in enumerate(lists(mesh)) if i not in removed]


def test_harmless_habits_give_the_clean_mesh_silently():
    clean = load_mesh("T1")
    cells = [[v + 1 for v in cell] for cell in lists(clean)]
    cells = [cell + cell[:1] if i % 3 == 0 else cell for i, cell in enumerate(cells)]
    cells = [cell[::-1] if i % 2 else cell for i, cell in enumerate(cells)]
    points = np.pad(np.vstack([[9, 9], clean.vertices, [0, 0]]), [(0, 0), (0, 1)])
    mesh = Mesh(points, cells, {"left": clean.named_pairs["left"] + 1})
    assert_same(mesh, clean)
    np.testing.assert_array_equal(mesh.boundaries["left"], clean.boundaries["left"])


@pytest.mark.parametrize("kind", [np.uint8, np.int32, float])
def test_cells_as_an_array_which_is_left_alone(kind):
    clean = load_mesh("squares1")
    points, cells = clean.vertices.copy(), np.array(lists(clean), dtype=kind)[:, ::-1]
    mesh = Mesh(points, cells)
    points[:] = 0
    assert_same(mesh, clean)
    assert cells[:, ::-1].tolist() == lists(clean)


def test_a_mesh_in_another_coordinate_plane():
    with pytest.warns(MeshWarning, match="x-z plane"):
        assert_same(Mesh(np.insert(POINTS, 1, 7, axis=1), CELLS), house())


@pytest.mark.parametrize(("scale", "shift"), PLACES)
def test_tiny_and_distant_domains(scale, shift):
    clean = load_mesh("voronoi2")
    mesh = Mesh(clean.vertices * scale + shift, clean.cells)
    assert lists(mesh) == lists(clean)
    np.testing.assert_allclose(mesh.areas, clean.areas * scale**2, rtol=1e-7)


def test_thin_cells_and_short_edges_are_not_mended():
    strip = load_mesh("squares0")
    assert lists(Mesh(strip.vertices * [1, 1e-7], strip.cells)) == lists(strip)
    points = [[0, 0], [1, 0], [1 + 1e-8, 0], [1 + 2e-8, 0], [2, 0], [1, 1]]
    cells = [[0, 1, 2, 5], [2, 3, 4, 5]]
    assert lists(Mesh(points, cells)) == cells


def test_holes_may_touch_at_a_vertex():
    mesh = Mesh(*without(load_mesh("squares0"), {5, 10}))
    assert length(mesh, mesh.boundary_edges) == pytest.approx(6)


@pytest.mark.parametrize(("scale", "shift"), PLACES)
@pytest.mark.parametrize("noise", [0, 1e-7])
def test_coincident_vertices_are_merged(noise, scale, shift):
    clean = load_mesh("T1")
    points, cells = soup(clean)
    points += np.random.default_rng(0).uniform(-noise, noise, points.shape)
    with pytest.warns(MeshWarning, match=f"merged {len(points) - 97} coincident vertices"):
        mesh = Mesh(points * scale + shift, cells, {"first": [[0, 1]]})
    assert len(mesh.edges) == len(clean.edges)
    assert length(mesh, mesh.boundaries["first"]) == pytest.approx(scale / 8, rel=1e-5)


def test_an_edge_without_length_is_removed():
    with pytest.warns(MeshWarning, match=r"merged 1 coincident vertices, the first at \(1, 1\)"):
        mesh = Mesh([*POINTS, [1, 1 + 1e-15]], [[0, 1, 2, 5, 3], [1, 4, 5, 2]])
    assert_same(mesh, house())


@pytest.mark.parametrize(("scale", "shift"), PLACES)
@pytest.mark.parametrize("angle", [0, 0.3, 1, 2])
def test_hanging_nodes_are_added_even_when_rounded(angle, scale, shift):
    rotation = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    with pytest.warns(MeshWarning, match="added 2 hanging nodes"):
        mesh = Mesh((STEPS @ rotation).round(4) * scale + shift, STEP_CELLS)
    assert lists(mesh) == [[0, 1, 4, 5, 2, 3], *STEP_CELLS[1:]]


def test_a_split_edge_keeps_its_name_where_it_stays_on_the_boundary():
    with pytest.warns(MeshWarning) as caught:
        mesh = Mesh(STEPS, [STEP_CELLS[0], STEP_CELLS[2]], {"side": [[2, 1]]})
    assert length(mesh, mesh.boundaries["side"]) == 2
    assert "ignored 1 edges of 'side'" in str(caught[1].message)


def test_two_blocks_that_do_not_match_are_joined():
    left, right = load_mesh("squares0"), load_mesh("triangles1")
    cells = left.cells + [cell + len(left.vertices) for cell in right.cells]
    with pytest.warns(MeshWarning):
        mesh = Mesh(np.vstack([left.vertices, right.vertices + np.array([1, 0])]), cells)
    assert length(mesh, mesh.boundary_edges) == pytest.approx(6)


def test_a_narrow_gap_is_a_wall_only_with_a_warning_or_a_name():
    clean = load_mesh("squares0")
    cells = lists(clean)
    cells[6].append(25)  # a hanging node between the vertices 7 and 12, well off their edge
    points = [*clean.vertices, [0.51, 0.375]]
    with pytest.warns(MeshWarning, match=r"narrow gap, the first at \(0.51, 0.375\)"):
        Mesh(points, cells)
    assert len(Mesh(points, cells, {"plate": [[7, 12], [12, 25], [25, 7]]}).boundary_edges) == 19


def ring(count, step=1):
    angles = 2 * np.pi * step * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        (POINTS, [], "no polygonal cells"),
        (POINTS, [[0, 1, 2], []], "cell 1 has no vertices"),
        (POINTS, [[0, 1, 2], [1, 5, 2]], "cell 1 has a vertex index out of range: 5"),
        (POINTS, [[0, 1, -1]], "cell 0 has a vertex index out of range: -1"),
        (POINTS, [[0, 1, 2.5]], "whole number, not 2.5"),
        (POINTS, [0, 1, 2], "each cell must be a list"),
        (POINTS, ["012"], "each cell must be a list"),
        (POINTS, None, "each cell must be a list"),
        ([[0, 0], [1], [0, 1]], [[0, 1, 2]], "rows of 2 or 3"),
        (np.transpose(POINTS), CELLS, r"not \(2, 5\)"),
        ([[0, 0], [1, np.nan], [0, 1]], [[0, 1, 2]], "vertex 1 .* not finite: NaN"),
        ([[0, 0], [1, 1e200], [0, 1]], [[0, 1, 2]], "vertex 1 .* limit"),
        ([[0, 0, 0], [1, 0, 0], [1, 1, 0.1], [0, 1, 0]], [[0, 1, 2, 3]], "not planar.*vertex 2"),
        (POINTS, [[0, 1, 1]], "cell 0 has zero area"),
        ([[0, 0], [0.1, 0.3], [0.3, 0.9]], [[0, 1, 2]], "cell 0 .* zero area"),
        (SQUARE, [[0, 1, 3, 2]], "cell 0 .* self-intersects"),
        (POINTS, [[0, 4, 3, 2]], "cell 0 .* self-intersects"),
        (ring(5, step=2), [range(5)], "cell 0 .* self-intersects"),
        (POINTS, [[0, 1, 4, 1, 2, 3]], "cell 0 .* self-intersects"),
        (ring(257), [range(257)], "cell 0 has 257 vertices; the limit is 256"),
        (POINTS, [*CELLS, [2, 4, 1]], "cell 1 .* overlaps cell 2"),
        (SQUARE + SQUARE, [range(4), range(4, 8)], "cell 0 .* overlaps cell 1"),
        ([*SQUARE, *(np.add(SQUARE, 0.5))], [range(4), range(4, 8)], "cell 0 .* overlaps cell 1"),
        ([*SQUARE, *(ring(3) / 9 + 0.5)], [range(4), range(4, 7)], "cell 0 .* overlaps cell 1"),
        ([*ring(7, 2), [0, 0]], [[7, i, (i + 1) % 7] for i in range(7)], "overlaps"),
        ([*SQUARE, *(np.add(SQUARE, 3))], [range(4), range(4, 8)], "2 parts.*cell 0.*cell 1"),
        ([*SQUARE, [2, 1], [2, 2]], [range(4), [2, 4, 5]], "2 parts.*cell 0.*cell 1"),
    ],
)
def test_bad_meshes_are_refused_by_name(points, cells, message):
    with pytest.raises(InputError, match=message):
        Mesh(points, cells)


@pytest.mark.parametrize(
    ("boundaries", "message"),
    [
        ({"a": [[0, 2]]}, "'a': vertices 0 and 2 are not an edge"),
        ({"a": [[0, 9]]}, "'a' has an index out of range: 9"),
        ({"a": [0, 1, 2]}, "pairs"),
        ([[0, 1]], "map names"),
    ],
)
def test_bad_boundaries_are_refused(boundaries, message):
    with pytest.raises(InputError, match=message):
        Mesh(POINTS, CELLS, boundaries)


@settings(max_examples=300)
@given(st.integers(0, 10**9))
def test_a_damaged_mesh_is_accepted_exactly_if_it_is_still_a_mesh(seed):
    """Against polygon unions, which share no code with the checks."""
    random = np.random.default_rng(seed)
    points, cells = without(load_mesh("T0"), set(random.integers(18, size=random.integers(4))))
    points[random.integers(len(points))] += random.normal(0, 0.2, 2)
    polygons = [shapely.Polygon(points[cell]) for cell in cells]
    valid = all(shapely.is_valid(polygons))
    if valid:
        union = shapely.union_all(polygons)
        valid = union.geom_type == "Polygon" and sum(shapely.area(polygons)) < union.area + 1e-12
    mesh = None
    with warnings.catch_warnings(record=True) as caught, contextlib.suppress(InputError):
        warnings.simplefilter("always")
        mesh = Mesh(points, cells)
    if not any("gap" not in str(warning.message) for warning in caught):  # nothing was mended
        assert (mesh is not None) == valid

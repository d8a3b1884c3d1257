from math import pi

import numpy as np
import pytest

from prvem import Problem, ResolutionWarning, load_mesh, solve
from prvem.element import simplex
from prvem.spaces import subcells
from prvem.spaces.submesh import evaluated

pytestmark = pytest.mark.filterwarnings("error::prvem.ResolutionWarning")
SQUARED = "((x - 0.313)^2 + (y - 0.617)^2)"


def total_force(name, force):
    mesh = load_mesh(name)
    solution = solve(mesh, {"force": [force] + [0] * (mesh.dimension - 1)})
    sides = ["left", "right", "bottom", "top", "front", "back"][: 2 * mesh.dimension]
    return sum(solution.force(side)[0] for side in sides)


def test_quadrature_rises_for_an_oscillating_gradient():
    problem = Problem(velocity=[0, 0], pressure="sin(40*x)*cos(31*y)")
    assert solve(load_mesh("voronoi0"), problem).errors().velocity < 1e-13


@pytest.mark.parametrize("width", [1e-2, 3e-3, 1e-3])
@pytest.mark.parametrize("name", ["voronoi1", "voronoi3"])
def test_a_force_much_narrower_than_a_cell_acts_in_full_and_its_gradient_not_at_all(name, width):
    bump = f"exp(-{SQUARED}/{width}^2)"
    assert total_force(name, bump) == pytest.approx(pi * width**2, rel=1e-9)
    assert solve(load_mesh(name), {"velocity": [0, 0], "pressure": bump}).errors().velocity < 1e-13


@pytest.mark.parametrize(
    ("name", "force", "total", "error"),
    [
        ("voronoi2", f"where({SQUARED} < 0.04, 1, 0)", 0.04 * pi, 1e-4),
        ("voronoi3", f"1 + 1e5*exp(-{SQUARED}/1e-5)", 1 + pi, 1e-8),
        ("voronoi2", "abs(y - 0.3)", 0.29, 1e-8),
        ("cubes2", f"exp(-({SQUARED} + (z - 0.4)^2)/1e-4)", (pi * 1e-4) ** 1.5, 1e-6),
    ],
)
def test_jumps_kinks_and_peaks_inside_cells(name, force, total, error):
    assert total_force(name, force) == pytest.approx(total, rel=error)


@pytest.mark.parametrize("name", ["voronoi1", "voronoi3", "T2"])
def test_a_force_whose_terms_cancel_is_not_taken_for_rough(name):
    squared = "((x + 0.01)^2 + (y + 0.02)^2)"
    problem = {"velocity": [f"-(y + 0.02)/{squared}", f"(x + 0.01)/{squared}"], "pressure": 0}
    assert solve(load_mesh(name), problem).errors().velocity > 0
    assert abs(total_force(name, "(sin(x*y)^2 + cos(x*y)^2) - 1")) < 1e-15


def test_a_force_that_stays_unresolved_is_named():
    with pytest.warns(ResolutionWarning, match=r"force varies too fast .* refine the mesh near"):
        total_force("voronoi1", "sin(3000*x)^2")


@pytest.mark.parametrize("d", [2, 3])
def test_dividing_keeps_the_projection_of_a_polynomial_which_no_null_rule_sees(d):
    def cubic(points):
        return np.array([(1 + points.sum(axis=0)) ** 3 - points[0] * points[1]])

    corners, points = np.random.default_rng(0).random((3, d + 1, d)), simplex.rule(d, 9)[0]
    moments = evaluated(cubic, corners, points, lambda f: f @ simplex.tabulated(d, 2, 9)[1])
    found, errors = subcells.refined(cubic, corners, 0 * moments, 2, 9, 1e-12)
    assert found == pytest.approx(moments, abs=1e-12) and errors.max() < 1e-12
    modes = evaluated(cubic, corners, points, lambda f: f @ subcells.null_rules(d, 9))
    assert np.abs(modes).max() < 1e-13


@pytest.mark.parametrize("method", ["PRVEM1", "PRHHO1"])
def test_a_kink_in_the_pressure_warns_once_it_moves_the_fluid(method):
    mesh, layered = (
        load_mesh("voronoi1"),
        {"velocity": ["sin(y)", "cos(x)"], "pressure": "abs(x - 0.37)"},
    )
    assert solve(mesh, layered, 1, method).errors().velocity < 1e-3
    with pytest.warns(ResolutionWarning, match=r"moves the fluid; .* near \(x, y\) = \(0\.[34]"):
        assert solve(mesh, layered, 1e-6, method).errors().velocity > 0.1

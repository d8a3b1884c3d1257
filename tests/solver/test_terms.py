"""Viscosity, resistance and rotation."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from solver.shapes import METHODS, named, rate

from prvem import InputError, Mesh, Problem, ResolutionWarning, solve
from prvem.problems.problem import data_of
from prvem.yamlfile import read_yaml

SMOOTH = {"velocity": ["exp(x)*sin(2*y)", "exp(x)*cos(2*y)/2"], "pressure": "cos(3*x*y) + 2"}
OPEN = {"left": "outflow", "right": "outflow"}
COARSE = ["voronoi0", "voronoi1"]


@pytest.mark.parametrize("viscosity", ["1 + y", lambda x, y: 1 + y, "nu*(1 + y)"])
def test_couette_flow_with_a_varying_viscosity(viscosity):
    problem = Problem(viscosity=viscosity, boundary={"top": [1, 0], "right": {"periodic": "left"}})
    flow = solve(named("squares1"), problem, nu=3)
    assert flow.flux("right") == pytest.approx(2 - 1 / np.log(2), abs=1e-6)


@pytest.mark.parametrize(("order", "method"), [(2, "PRVEM1"), (2, "PRHHO1"), (3, "PRVEM2")])
def test_a_varying_viscosity_keeps_order_and_robustness(order, method):
    problem = {**SMOOTH, "viscosity": "exp(3*x*y)", "boundary": {"right": {"traction": "exact"}}}
    assert rate(COARSE, problem, nu=1e-7, order=order, method=method) > order - 0.2


def test_the_symmetric_stress_leaves_a_rigid_rotation_free_of_traction():
    boundary = {"left": ["-y", "x"], **dict.fromkeys(["right", "top", "bottom"], "outflow")}
    flow = solve(named("voronoi0"), Problem(stress="Symmetric", boundary=boundary))
    assert flow.velocity([1, 0.3]) == pytest.approx([-0.3, 1])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("jump", [1e6, 1e-6])
def test_jumps_along_cell_borders_converge(method, jump):
    layers = Problem(
        viscosity=f"where(y < 0.5, 1, {jump})",
        velocity=[f"where(y < 0.5, 1, 1/{jump})*sin(3*y - 1.5)", 0],
        pressure="x*y",
    )
    assert rate(["squares0", "squares1"], layers, method=method) > 1.9


@pytest.mark.parametrize("method", METHODS)
def test_a_stiff_block_sinks_as_a_body(method):
    def sinking(stiffness):
        inside = "where(abs(x - 0.5) < 0.125 and abs(y - 0.5) < 0.125, {}, {})"
        problem = {"viscosity": inside.format(stiffness, 1), "force": [0, inside.format(-1, 0)]}
        flow = solve(named("squares1"), {**problem, "boundary": "slip"}, method=method)
        return flow.velocity([[0.5, 0.5], [0.4, 0.6]])[:, 1]

    assert sinking(1e6) == pytest.approx(sinking(1e9)[0], rel=1e-4)
    assert sinking(1e6) == pytest.approx(-0.003, rel=0.1)


@pytest.mark.parametrize("method", ["PRVEM-BDM2", "PRHHO1"])
@pytest.mark.parametrize(("alpha", "within"), [(1, 1e-4), (1e2, 2e-3), (1e4, 1e-2), (1e8, 1e-5)])
def test_a_porous_channel_down_to_the_darcy_limit(method, alpha, within):
    problem = {"resistance": alpha, "force": [alpha, 0], "boundary": OPEN}
    flow, root = solve(named("voronoi1"), problem, method=method), np.sqrt(alpha)
    assert flow.flux("right") == pytest.approx(1 - 2 * np.tanh(root / 2) / root, rel=within)
    if alpha > 1e6:
        assert flow.force("bottom").drag == pytest.approx(root, rel=0.02)
        assert flow.velocity([0.5, 0.02]) == pytest.approx([1, 0], abs=5e-3)


@pytest.mark.parametrize(("mesh", "d"), [("voronoi0", 2), ("polyhedra0", 3)])
def test_a_plug_enters_a_darcy_medium_between_no_slip_walls(mesh, d):
    plug = np.eye(d)[0]
    flow = solve(named(mesh), {"resistance": 1e14, "boundary": {"left": plug, "right": "outflow"}})
    assert flow.velocity(np.full(d, 0.02)) == pytest.approx(plug, abs=1e-4)
    assert flow.pressure(np.full(d, 0.25)) == pytest.approx(0.75e14, rel=1e-5)


@pytest.mark.parametrize("alpha", [1e-3, 1e12])
def test_resistance_keeps_order_and_robustness(alpha):
    problem = {**SMOOTH, "resistance": f"{alpha}*nu*(1 + x)"}
    assert rate(COARSE, problem, nu=1e-7, method="PRVEM-BDM2") > 1.8


@pytest.mark.parametrize("method", [None, "PRHHO1"])
def test_rotation_does_not_move_a_plane_flow(method):
    problem = {"force": ["y^2", 0], "boundary": {"top": ["16*x^2*(1 - x)^2", 0]}}
    still, turning = (
        solve(named("voronoi1"), {**problem, "rotation": omega}, method=method).velocity([0.3, 0.8])
        for omega in (None, 1e6)
    )
    assert turning == pytest.approx(still, rel=1e-8)


def test_the_coriolis_force_is_twice_omega_cross_u():
    torus = {"right": {"periodic": "left"}, "top": {"periodic": "bottom"}}
    flow = solve(named("squares0"), {"rotation": 2, "force": [0, 4], "boundary": torus})
    assert flow.velocity([0.3, 0.4]) == pytest.approx([1, 0], abs=1e-10)
    torus["back"] = {"periodic": "front"}
    spin, speed = np.array([1, 2, 3]), np.array([1, 1, -1])
    problem = {"rotation": spin, "force": 2 * np.cross(spin, speed), "boundary": torus}
    assert solve(named("cubes0"), problem).velocity([0.3, 0.4, 0.1]) == pytest.approx(speed)


@pytest.mark.parametrize(("order", "method"), [(2, "PRVEM-BDM2"), (3, "PRHHO2")])
@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize(
    "more", [{}, {"equations": "navier-stokes", "time": {"end": 1, "steps": 2}}]
)
def test_all_terms_together_keep_a_polynomial_flow(order, method, d, more):
    growth = "(1 + t)" if more else "1"
    problem = Problem(
        velocity=[f"{growth}*{u}" for u in ("y^2/4", "x/4", "x*y/4")[:d]],
        pressure="1e4*x^5*y",
        viscosity="1 + x" if order > 2 else 2,  # so that the stress has degree k - 1
        resistance="2 + y",
        rotation=["x", 2, "z"] if d == 3 else "3 + y",
        boundary={"right": {"traction": "exact"}},
        **more,
    )
    mesh = named("voronoi0" if d == 2 else "cubes0")
    assert solve(mesh, problem, 1, method, order).errors().velocity < 1e-8


def test_the_exact_flow_of_solkz_solves_its_equations():
    study = read_yaml(Path(__file__).resolve().parents[2] / "config/studies/viscosity.yaml")
    problem = study["experiments"]["solkz"]["problem"]
    stated, derived = (data_of(Problem(**{**problem, **k}), 2) for k in ({}, {"force": None}))
    points = np.random.default_rng(0).random((2, 50))
    assert derived.force(points, 0, 1) == pytest.approx(stated.force(points, 0, 1), abs=1e-11)
    walls = np.array([[0.1, 0.1], [0, 1]])
    assert abs(stated.exact.velocity(walls, 0, 1)[1]).max() < 1e-18
    assert abs(stated.exact.gradient(walls, 0, 1)[1]).max() < 1e-16


def test_a_relative_viscosity_says_so():
    with pytest.warns(UserWarning, match="multiplied by nu = 0.01"):
        Problem(nu=0.01, viscosity="1 + y")


@pytest.mark.parametrize(
    ("problem", "order", "message"),
    [
        ({"viscosity": "x - 0.5"}, 2, r"viscosity must be positive, but is -0\.4"),
        ({"resistance": -1}, 2, "must not be negative"),
        ({"viscosity": "1 + t"}, 2, "not with t"),
        ({"viscosity": 1, "stress": "gradient"}, 2, "needs the symmetric stress"),
        ({"stress": "symetric"}, 2, "did you mean 'symmetric'"),
        ({"stress": "symmetric"}, 1, "Korn"),
        ({"rotation": [0, 1]}, 2, "one formula in 2D"),
        ({"rotation": [0, 0, 1]}, 2, "the problem is in 3D"),
        ({"rotation": 1, "force": [0, 0, 1]}, 2, "in 3D it is a vector"),
        ({"force": ["nx", 0]}, 2, "only under the key boundary"),
    ],
)
def test_unusable_terms_are_refused(problem, order, message):
    with pytest.raises(InputError, match=message):
        solve(named("squares0"), problem, order=order)


@pytest.mark.parametrize(
    ("method", "order", "term"),
    [
        ("PRHHO0", 1, {"resistance": 1}),
        ("PRHHO1", 2, {"resistance": 1}),
        ("PRVEM1", 2, {"resistance": 1}),
        ("PRHHO1", 2, {"time": {"end": 1, "steps": 2}}),
    ],
)
def test_without_viscosity_the_projection_still_follows_the_flow_in_a_ring(method, order, term):
    angles, radii = np.arange(64) * np.pi / 32, np.linspace(0.5, 1, 9)
    vertices = [[r * np.cos(a), r * np.sin(a)] for r in radii for a in angles]
    steps = [(i + 64 * j, (i + 1) % 64 + 64 * j) for j in range(8) for i in range(64)]
    ring = Mesh(vertices, [[a, a + 64, b + 64, b] for a, b in steps])
    flow = solve(ring, {"force": ["-y", "x"], **term}, 1e-9, method, order)
    assert flow.velocity([0.76, 0.01]) == pytest.approx([-0.01, 0.76], abs=0.02)


@pytest.mark.filterwarnings("error")
def test_layers_that_a_method_spreads_over_a_cell_are_named():
    driven = {"nu": 1e-10, "boundary": {"left": {"pressure": 1}, "right": "outflow"}}
    soils, mesh = driven | {"resistance": "where(y < 0.5, 1, 1000)"}, named("squares1")
    assert solve(mesh, soils, method="PRHHO1").flux("right") == pytest.approx(0.5005, rel=0.005)
    with pytest.warns(ResolutionWarning, match="resistance jumps between cells"):
        solve(mesh, soils)
    with pytest.warns(ResolutionWarning, match="thin layer at a wall"):
        solve(mesh, driven | {"resistance": 1e4, "equations": "navier-stokes"})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("term", "formula", "is_cut"),
    [
        ("viscosity", "where(0.53 < y < 0.58, 1e-4, 1)", True),
        ("viscosity", "where(y < 0.37, 1, 3)", False),
        ("viscosity", "exp(14*y)", False),
        ("resistance", "1 + where(0.53 < x < 0.54, 1e4, 0)", True),
        ("resistance", "where(x < 0.37, 0.01, 0)", False),
        ("resistance", "1e4*max(0, x - 0.7)", False),
    ],
)
def test_a_large_jump_inside_cells_is_named(term, formula, is_cut):
    named_place = pytest.warns(ResolutionWarning, match=rf"{term} jumps .* near \(x, y\) = ")
    with named_place if is_cut else nullcontext():
        solve(named("voronoi1"), {term: formula, "boundary": {"top": [1, 0]}}, 1e-3, "PRHHO1")

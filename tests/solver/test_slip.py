import warnings
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from solver.shapes import METHODS, disc, extruded, grid, moved, named, rate, ring

from prvem import InputError, Mesh, Problem, Solver, solve

CELLULAR = {"velocity": ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"], "pressure": "sin(3*x*y)"}
SPINNING = {"velocity": ["-y", "x"], "pressure": "sin(x*y)", "boundary": "slip"}


@pytest.mark.parametrize("word", ["slip", "free-slip", "Symmetry", {"slip": True}])
def test_half_a_channel(word):
    problem = {"boundary": {"left": ["y*(2 - y)", 0], "right": "outflow", "top": word}}
    flow = solve(named("voronoi0"), problem)
    assert flow.flux("right") == pytest.approx(2 / 3)
    assert flow.velocity([0.4, 1]) == pytest.approx([1, 0], abs=1e-12)
    assert flow.pressure([0.25, 0.3]) == pytest.approx(1.5)


@pytest.mark.parametrize("method", ["PRVEM2", "PRHHO2"])
def test_slanted_walls_and_corners_keep_a_polynomial_flow(method):
    mesh = moved(named("voronoi0"), lambda x: x @ np.array([[0.8, 0.6], [-0.6, 0.8]]))
    problem = Problem(
        constants={"a": "0.8*x + 0.6*y", "b": "0.8*y - 0.6*x", "u": "a^3", "v": "-3*a^2*b"},
        velocity=["0.8*u - 0.6*v", "0.6*u + 0.8*v"],
        pressure="sin(5*x*y)",
        boundary={"bottom": "slip", "left": "slip"},
    )
    assert solve(mesh, problem, 1e-4, method, 3).errors().velocity < 1e-10


@pytest.mark.parametrize(("order", "method"), [(1, "PRHHO0"), (2, "PRVEM1"), (3, "PRVEM-BDM3")])
def test_a_slip_box_converges_under_a_strong_gradient_force(order, method):
    options = {"nu": 1e-7, "order": order, "method": method}
    assert rate(["voronoi0", "voronoi1"], {**CELLULAR, "boundary": "slip"}, **options) > order - 0.2


@pytest.mark.parametrize("method", METHODS)
def test_a_slip_cube_keeps_a_polynomial_flow(method):
    walls = dict.fromkeys(["left", "bottom", "front"], "slip")
    problem = {"velocity": ["x", "2*y", "-3*z"], "pressure": "x^5*y*z", "boundary": walls}
    assert solve(named("polyhedra0"), problem, 1e-5, method).errors().velocity < 1e-9


def test_rounded_coordinates_neither_pin_a_wall_nor_cost_robustness():
    turn = np.array([[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]])
    mesh = moved(named("voronoi1"), lambda x: (x @ turn).round(6))
    boundary = {
        "left": ["-nx", "-ny"],
        "right": {"pressure": "x^3"},
        "top": "slip",
        "bottom": "slip",
    }
    flow = solve(mesh, {"force": ["3*x^2", 0], "boundary": boundary}, nu=1e-7)
    assert flow.velocity(np.array([0.5, 0.999]) @ turn) == pytest.approx(turn[0], abs=1e-3)
    assert abs(flow.flux("top")) < 1e-15


@pytest.mark.parametrize(("order", "method"), [(2, "PRVEM1"), (2, "PRHHO1"), (4, "PRVEM-BDM4")])
def test_a_disc_spins_freely(order, method):
    flow = solve(disc(13), SPINNING, 1e-5, method, order)
    assert flow.errors().velocity < 1e-8
    assert flow.velocity([1.8, 0]) == pytest.approx([0, 1.8], abs=1e-8)
    cells, fluxes = flow.facet_fluxes()
    assert abs(fluxes[cells[:, 1] < 0]).max() < 1e-14


@pytest.mark.parametrize("method", METHODS)
def test_so_does_a_drum(method):
    problem = {**SPINNING, "velocity": ["-y", "x", 0], "pressure": "x^3*y*z^2"}
    assert solve(extruded(ring(12, 1)), problem, 1e-4, method).errors().velocity < 1e-8


@pytest.mark.filterwarnings("ignore:the flow is probably unresolved")
def test_in_time_only_the_upwinding_slows_it_and_that_at_second_order():
    def loss(count, form):
        time = {"end": 1, "steps": 2}
        problem = {"equations": "navier-stokes", "convection": form, "time": time}
        problem |= {"boundary": "slip", "initial": ["-y", "x"]}
        mesh = ring(count, count // 16)
        rigid = solve(mesh, {"boundary": ["-y", "x"]})
        return 1 - solve(mesh, problem, nu=0.1).kinetic_energy() / rigid.kinetic_energy()

    assert abs(loss(16, "paper")) < 1e-12
    assert 0 < loss(32, "upwind") < loss(16, "upwind") / 3.4 < 0.03


@pytest.mark.parametrize("method", METHODS)
def test_a_turning_shaft_takes_all_the_fluid_in_a_slip_pipe_along(method):
    flow = solve(ring(32, 2), {"boundary": {"inner": ["ny", "-nx"], "outer": "slip"}}, 1, method)
    assert flow.velocity([[1.9, 0], [0, 1.2]]).ravel() == pytest.approx([0, 1.9, -1.2, 0], abs=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_couette_flow_has_no_shear_on_a_curved_slip_wall(method):
    problem = Problem(
        constants={"w": "1/(x^2 + y^2) + (x^2 + y^2)/16"},
        velocity=["-y*w", "x*w"],
        pressure="sin(x*y)",
        boundary={"outer": "slip"},
    )
    assert rate([ring(16, 2), ring(32, 4)], problem, nu=1e-6, method=method) > 1.4


def test_the_stress_that_a_curved_wall_brings_is_announced_where_it_changes_a_condition():
    problem = {"boundary": {"inner": "slip", "outer": {"pressure": "x"}}, "resistance": 1}
    with pytest.warns(UserWarning, match="stress is symmetric, also in the traction on 'outer'"):
        solve(ring(12, 1), problem)
    with pytest.raises(InputError, match=r"curved slip wall needs .* order 2"):
        solve(ring(12, 1), problem, order=1)


def test_free_motions_get_the_mean_zero_or_are_refused():
    channel = {"left": "outflow", "right": "outflow", "top": "slip", "bottom": "slip"}
    flow = solve(named("voronoi0"), {"force": ["y - 1/2", 0], "boundary": channel}, order=3)
    assert flow.velocity([[0.3, 0], [0.3, 1]])[:, 0] == pytest.approx([-1 / 24, 1 / 24])
    with pytest.raises(InputError, match="no steady flow"):
        solve(named("voronoi0"), {"force": [1, 0], "boundary": channel})
    with pytest.raises(InputError, match="no steady flow"):
        solve(disc(12), {"force": ["-y", "x"], "boundary": "slip"})
    with pytest.warns(UserWarning, match="left out"):
        solve(named("voronoi0"), {"force": ["y - 0.499", 0], "boundary": channel})


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
def test_tractions_all_round_leave_the_exact_solutions_motion(stress):
    problem = {"velocity": ["1 + y*z", "x - z", "y^2"], "pressure": "x", "stress": stress}
    flow = solve(grid(2), {**problem, "boundary": {"all": {"where": "0 < 1", "traction": "exact"}}})
    assert flow.velocity([0.2, 0.3, 0.6]) == pytest.approx([1.18, -0.4, 0.09])


def test_one_solver_tells_the_conditions_apart():
    solver = Solver(named("squares0"))
    ends = {"left": {"pressure": 8}, "right": {"pressure": 0}}
    tops = ("no-slip", "slip", "no-slip")
    fluxes = [solver.solve({"boundary": {**ends, "top": top}}).flux("right") for top in tops]
    assert fluxes == pytest.approx([2 / 3, 8 / 3, 2 / 3])


def test_a_ball_says_that_its_rotation_is_nearly_free():
    def ball(stretch):
        points = np.random.default_rng(0).normal(size=(150, 3))
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        cells = [
            [f, *([150, a, b] for a, b in combinations(f, 2))] for f in ConvexHull(points).simplices
        ]
        return Mesh(np.vstack([points * stretch, [0, 0, 0]]), cells)

    with pytest.warns(UserWarning, match="leave a rotation free"):
        solve(ball(1), {"boundary": "slip"})
    with warnings.catch_warnings(action="error"):
        solve(ball([1, 1.5, 2.2]), {"boundary": "slip"})


@pytest.mark.parametrize(
    ("force", "ends"),
    [
        ([1, -1000], {"right": {"periodic": "left"}}),
        ([0, 0], {"left": {"pressure": 100001}, "right": {"pressure": 1e5}}),
    ],
)
def test_a_large_pressure_does_not_hide_that_there_is_no_steady_flow(force, ends):
    problem = {"force": force, "boundary": {"top": "slip", "bottom": "slip", **ends}}
    with pytest.raises(InputError, match=r"\d % of the load, so there is no steady flow"):
        solve(named("voronoi1"), problem)

from itertools import islice

import numpy as np
import pytest
from solver.flows import swirl

from prvem import InputError, Problem, ResolutionWarning, Solver, load_mesh, solve
from prvem.equations import given
from prvem.equations.unsteady import Evolution
from prvem.problems.catalogue import CATALOGUE
from prvem.spaces.quadrature import project

pytestmark = pytest.mark.filterwarnings("ignore::prvem.ResolutionWarning")


@pytest.mark.parametrize("equations", ["stokes", "navier-stokes"])
@pytest.mark.parametrize("method", ["PRVEM2", "EVEM"])
def test_second_order_in_time(equations, method):
    solver = Solver(load_mesh("T0"), 3)
    coarse, fine = (
        solver.solve(swirl(n, equations, "exp(-t)"), method=method).errors() for n in (16, 32)
    )
    assert np.log2(np.divide(coarse, fine)) == pytest.approx(2, abs=0.15)
    assert max(fine) < 1e-4


@pytest.mark.parametrize("order", [3, 4, 5])
def test_linear_growth_in_time_is_exact(order):
    solution = solve(load_mesh("voronoi0"), swirl(3, amplitude="(1 + t)"), order=order)
    assert solution.time == 1
    assert max(solution.errors()) < 1e-11


def test_an_unsteady_potential_flow_is_exact_only_with_the_reconstruction():
    problem = {
        "velocity": ["3*(x^2 - y^2)*sin(t)", "-6*x*y*sin(t)"],
        "pressure": "-(x^3 - 3*x*y^2)*cos(t) - 4.5*(x^2 + y^2)^2*sin(t)^2",
        "force": [0, 0],
        "equations": "navier-stokes",
        "time": {"end": 0.5, "steps": 5},
    }
    solutions = Solver(load_mesh("T0")).solve_each(problem, 1e-3, ["PRVEM-BDM2", "EVEM"])
    assert solutions[0].errors().velocity < 1e-10 < 1e-4 < solutions[1].errors().velocity


@pytest.mark.parametrize("method", ["PRVEM-BDM2", "EVEM"])
def test_the_error_stays_bounded_as_the_viscosity_vanishes(method):
    problem, solver = (
        {**CATALOGUE["lattice"], "time": {"end": 0.2, "steps": 16}},
        Solver(load_mesh("voronoi1")),
    )
    small, tiny = (solver.solve(problem, nu, method).errors().velocity for nu in (1e-3, 1e-9))
    assert tiny < 1.2 * small < 0.7


def test_a_start_from_rest_reaches_the_steady_flow():
    steady = {
        "equations": "navier-stokes",
        "boundary": {"left": ["y*(1 - y)^2", 0], "right": "outflow"},
    }
    solver = Solver(load_mesh("T0"))
    last, expected = (
        solver.solve({**steady, "time": {"end": 10, "steps": 20}}),
        solver.solve(steady),
    )
    assert last.state.velocity == pytest.approx(expected.state.velocity, abs=1e-10)
    assert last.force("top") == pytest.approx(expected.force("top"), abs=1e-9)


@pytest.mark.parametrize(
    ("tolerance", "method", "most"), [(1e-3, "PRHHO2", 70), (1e-7, "PRVEM-BDM3", 250)]
)
def test_a_tolerance_bounds_the_error_in_time(tolerance, method, most):
    problem, point = swirl(tolerance, amplitude="cos(9*t)") | {"nu": 1e-2}, [0.4, 0.7]
    steps = list(Solver(load_mesh("voronoi0"), 3).evolve(problem, method=method))
    errors = [s.velocity(point) - np.cos(9 * s.time) * np.array([0.49, 0.16]) for s in steps]
    assert steps[-1].time == 1
    assert np.abs(errors).max() < tolerance
    assert len(steps) < most


@pytest.mark.parametrize("force", ["(t > 0.5)*sin(pi*y)", "exp(-400*(t - 0.6)^2)*sin(pi*y)"])
def test_chosen_steps_find_a_late_force_in_a_fluid_at_rest(force):
    force = force.replace("(t > 0.5)", "(1 + sign(t - 0.5))/2")
    problem = {"force": [force, "x^2*t"], "nu": 0.01, "boundary": {"right": "outflow"}}
    solver = Solver(load_mesh("T0"))
    chosen, equal = (
        solver.solve(problem | {"time": {"end": 1, **time}}).state.velocity
        for time in ({"tolerance": 1e-3}, {"steps": 201})
    )
    assert np.abs(chosen - equal).max() < 5e-3 * np.abs(equal).max()


@pytest.mark.filterwarnings("error")
def test_a_gradient_force_neither_moves_the_fluid_nor_shortens_the_steps():
    problem = {"force": ["1e3*cos(x)*sin(9*t)", "t"], "equations": "navier-stokes", "nu": 1e-4}
    time = {"end": 1, "tolerance": 1e-5}
    steps = list(Solver(load_mesh("voronoi0")).evolve(problem | {"time": time}))
    assert len(steps) < 60
    assert np.abs(steps[-1].state.velocity).max() < 1e-10


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ({"steps": 5, "tolerance": 1e-3}, "not both"),
        ({"tolerance": 0}, "positive"),
        ({"tolerance": 1e-15}, "from 1e-09"),
        ({}, "or give a tolerance"),
    ],
)
def test_a_bad_time_is_refused(time, message):
    with pytest.raises(InputError, match=message):
        Problem(time={"end": 1, **time})


@pytest.mark.parametrize(
    ("force", "is_scaled"),
    [
        (["sin(t)*t*(y + exp(x))", "t*x*sin(t)*nu + 2*sin(t)*t"], False),
        (["sin(t)*t*(y + exp(x))", "t*x*sin(t)*nu"], True),
        (["(1 + t)^2*y", 0], True),
        (["t*y", "x"], False),
        (["sin(t*y)", 0], False),
        (["t*y + x", 0], False),
    ],
)
def test_separable_data_is_scaled_and_other_data_is_not(force, is_scaled):
    problem = Problem(force=force, nu=0.5, time={"end": 1, "steps": 4})
    (setting,) = Solver(load_mesh("T0"))._settings(problem, None, ["PRVEM-BDM2"])
    evolution, field = Evolution(setting), setting.data.force
    expected = evolution.inertia.load(project(setting.space.submesh, field, 0.3, 0.5, 2))
    assert evolution.given.force(0.3) == pytest.approx(expected, abs=1e-14)
    assert not is_scaled or given._amplitude([field], 0.5)


def test_long_equal_steps_are_warned_of():
    with pytest.warns(ResolutionWarning, match="unresolved in time.*tolerance"):
        solve(load_mesh("T0"), swirl(10, amplitude="cos(9*t)"), order=3)


GRESHO = "max(0, min(5, 2/sqrt((x - 0.5)^2 + (y - 0.5)^2 + 1e-30) - 5))"
VORTEX = {
    "equations": "navier-stokes",
    "nu": 1e-6,
    "time": {"end": 3, "steps": 150},
    "initial": [f"(0.5 - y)*{GRESHO}", f"(x - 0.5)*{GRESHO}"],
}


def energy(solution):
    return solution.space.submesh.squared_norms(solution.velocity_pieces("reconstruction")[0]).sum()


@pytest.mark.parametrize("mesh", ["T2", "voronoi2"])
def test_a_vortex_never_gains_energy_and_keeps_most(mesh):
    steps = islice(Solver(load_mesh(mesh)).evolve(VORTEX), 0, None, 5)
    energies = np.array([energy(solution) for solution in steps]) / (4 * np.pi / 75)
    assert (np.diff(energies) < 0).all()
    assert 0.9 < energies[-1] < energies[0] < 1.001


def test_backflow_does_not_blow_a_run_up():
    """A piston draws the fluid in through the outlet, askew."""
    problem = {
        "equations": "navier-stokes",
        "nu": 1e-5,
        "time": {"end": 8, "steps": 80},
        "boundary": {"left": ["12*y*(1 - y)^2*sin(t)", 0], "right": "outflow"},
    }
    assert max(map(energy, Solver(load_mesh("voronoi1")).evolve(problem))) < 3


def test_chosen_steps_do_not_resolve_the_far_tail_of_a_pulse():
    sides = {"left": "outflow", "right": "outflow"}
    pulse = {"force": ["exp(-((t - 5)/0.2)^2)", 0], "time": {"end": 10, "tolerance": 1e-3}}
    run = Solver(load_mesh("squares0")).evolve(pulse | {"boundary": sides})
    assert list(islice(run, 500))[-1].time == 10

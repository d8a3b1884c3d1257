import numpy as np
import pytest

import prvem
from prvem import InputError, ToleranceWarning, adapt, load_mesh, load_problem, solve
from prvem.problems.catalogue import CATALOGUE

ROOT = ["(x^2 + y^2)^0.25*sin(atan2(y, x)/2)", "(x^2 + y^2)^0.25*cos(atan2(y, x)/2)"]
SWIRL = ["sin(2*y + z)", "cos(2*z - x)", "exp(x + y)"]
CELLS = ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"]
PROBLEMS = {
    "root": {"velocity": ROOT, "pressure": 0, "force": [0, 0]},
    "root-3d": {"velocity": [*ROOT, 0], "pressure": 0, "force": [0, 0, 0]},
    "swirl": {"velocity": SWIRL, "pressure": "x*y*z^3"},
    "swirl-inertia": {"velocity": SWIRL, "pressure": "x*y*z^3", "equations": "navier-stokes"},
    "slip": {"velocity": CELLS, "pressure": "x^5", "boundary": {"top": "slip", "left": "slip"}},
    "layers": {"velocity": CELLS, "pressure": "x^5", "viscosity": "exp(5*y)"},
}


@pytest.fixture(scope="module")
def problems():
    loaded = {}
    return lambda name: (
        loaded.get(name) or loaded.setdefault(name, load_problem(PROBLEMS.get(name, name)))
    )


@pytest.mark.parametrize(
    ("problem", "mesh", "order", "method", "nu", "within"),
    [
        ("vorticity", "T1", 2, None, 1e-7, 0.1),
        ("vorticity", "voronoi1", 4, None, 1e-7, 0.1),
        ("vorticity", "T1", 3, None, 1e-7, 0.1),
        ("vorticity", "voronoi1", 3, "PRHHO2", 1, 0.1),
        ("vorticity", "voronoi1", 1, None, 1e-4, 0.1),
        ("vorticity", "T1", 2, "CVEM", 1e-4, 0.01),
        ("vorticity", "T1", 2, "HHO", 1e-7, 0.01),
        ("kovasznay", "voronoi1", 3, None, None, 0.1),
        ("corner", "lvoronoi0", 2, None, 1e-7, 0.25),
        ("corner", "lsquares0", 4, None, 1, 0.25),
        ("corner", "lvoronoi0", 4, "PRHHO3", 1, 0.45),
        ("root", "T0", 10, None, 1, 0.45),
        ("slip", "voronoi1", 2, None, 1e-6, 0.1),
        ("layers", "voronoi1", 2, None, 1, 0.2),
        ("swirl", "polyhedra0", 3, None, 1e-7, 0.1),
        ("swirl", "tetrahedra0", 1, None, 1e-7, 0.1),
        ("swirl-inertia", "cubes0", 2, None, 0.1, 0.1),
        ("root-3d", "cubes0", 2, None, 1, 0.3),
    ],
)
def test_the_estimate_is_near_the_error(problems, problem, mesh, order, method, nu, within):
    solution = solve(load_mesh(mesh), problems(problem), nu, method, order)
    estimate = solution.estimate()
    assert estimate.absolute == pytest.approx(solution.errors().velocity, rel=within)
    assert estimate.shares.shape == (solution.mesh.n_cells,)
    assert np.linalg.norm(estimate.shares) == pytest.approx(estimate.absolute)


def test_the_relative_estimate_and_exact_flows(problems):
    estimate = solve(load_mesh("T1"), problems("vorticity")).estimate()
    assert estimate.absolute / estimate.relative == pytest.approx(2 / 35, rel=1e-3)
    assert solve(load_mesh("T0"), "potential3").estimate().relative < 1e-13
    at_rest = adapt(load_mesh("voronoi0"), "hydrostatic", 1e-6, nu=1e-7)
    assert at_rest.estimate().absolute < 1e-8
    assert at_rest.tolerance_met and len(at_rest.history) == 1


def test_in_time_the_estimate_covers_the_mesh():
    problem = {
        "velocity": [f"t*({u})" for u in CELLS],
        "pressure": 0,
        "time": {"end": 1, "steps": 3},
    }
    first, _, last = prvem.Solver(load_mesh("voronoi1")).evolve(problem)
    for solution in (first, last):
        assert solution.estimate().absolute == pytest.approx(solution.errors().velocity, rel=0.1)


def test_error_bars_hold_the_benchmark_although_the_cylinder_is_a_polygon():
    solution = solve(load_mesh("cylinder0"), "cylinder", order=3)
    estimate = solution.estimate()
    errors = abs(np.array(solution.force("cylinder")) - np.array([5.57953523, 0.01061895]) / 500)
    bars = np.array(estimate.force("cylinder"))
    assert (errors < bars).all() and (bars < 10 * errors).all()
    assert estimate.flux("outlet") < 1e-14
    assert len(estimate.better.state.residuals) < len(solution.residuals)  # it had a good start


def test_the_error_bar_of_a_flux():
    ends = {"left": "outflow", "right": "outflow"}
    solution = solve(load_mesh("T0"), {"force": ["exp(3*y)", 0], "boundary": ends})
    error = abs(solution.flux("right") - ((np.e**3 + 1) / 18 - (np.e**3 - 1) / 27))
    assert error < solution.estimate().flux("right") < 4 * error


def test_adapting_to_the_corner_restores_the_order(problems, capsys):
    solution = adapt(load_mesh("lsquares0"), problems("corner"), 0.01)
    rounds = solution.history
    assert solution.tolerance_met and rounds[-1].mesh is solution.mesh
    assert rounds[-1].relative <= 0.01 < rounds[-2].relative
    assert solution.errors().velocity == pytest.approx(rounds[-1].estimate, rel=0.05)
    sizes, estimates = np.log([(each.ndof, each.estimate) for each in rounds[-4:]]).T
    assert -2 * np.polyfit(sizes, estimates, 1)[0] == pytest.approx(2, abs=0.2)
    assert capsys.readouterr().err.count("relative estimate") == len(rounds)


def test_a_gradient_force_does_not_change_the_meshes(problems):
    pushed = CATALOGUE["corner"] | {"force": ["cos(x + 2*y)", "2*cos(x + 2*y)"]}
    plain, forced = (
        adapt(load_mesh("lsquares0"), problem, 0.05, nu=1e-6, method="PRHHO1")
        for problem in (problems("corner"), pushed)
    )
    assert len(plain.history) > 3
    assert np.array_equal(plain.mesh.vertices, forced.mesh.vertices)


def test_newton_starts_from_the_last_solution():
    problem = {"equations": "navier-stokes", "boundary": {"top": ["16*x^2*(1 - x)^2", 0]}}
    solution = adapt(load_mesh("voronoi1"), problem, 0.08, nu=5e-3)
    cold = solve(solution.mesh, problem, 5e-3)
    assert len(solution.history) > 1 and len(solution.residuals) < len(cold.residuals)
    assert solution.kinetic_energy() == pytest.approx(cold.kinetic_energy(), rel=1e-9)


def test_periodic_sides_stay_matched():
    problem = {
        "force": ["exp(-60*(x^2 + (y - 0.4)^2))", 0],
        "boundary": {"right": {"periodic": "left"}},
    }
    solution = adapt(load_mesh("voronoi0"), problem, 0.04)
    assert solution.tolerance_met and len(solution.history) > 2
    left, right = solution.velocity([[0, 0.4], [1, 0.4]], "reconstruction")
    assert left[0] == pytest.approx(right[0], rel=1e-10)


def test_at_the_limit_the_last_solution_is_kept(problems):
    with pytest.warns(ToleranceWarning, match="1e-06 was missed.*the limit is 1,200"):
        solution = adapt(load_mesh("cubes0"), problems("root-3d"), 1e-6, max_unknowns=1200)
    assert solution.tolerance_met is False and len(solution.history) > 1
    assert solution.history[-1].ndof == solution.ndof <= 1200
    assert solution.history[-1].estimate < solution.history[0].estimate


def test_a_jump_in_the_data_ends_the_refinement():
    with pytest.warns(ToleranceWarning, match=r"= \([01], 1\) does not lower the error"):
        adapt(load_mesh("squares0"), {"boundary": {"top": [1, 0]}}, 1e-2)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"tolerance": 0}, "tolerance must be"), ({"tolerance": 1, "max_unknowns": -1}, "max_unk")],
)
def test_bad_limits(options, message):
    with pytest.raises(InputError, match=message):
        adapt(load_mesh("T0"), "vorticity", **options)


@pytest.mark.parametrize("width", [1e-2, 1e-3])
def test_a_brinkman_layer_that_the_mesh_leaves_out_still_counts(width):
    ends = {"left": "outflow", "right": "outflow"}
    problem = {"nu": width**2, "resistance": 1, "force": [1, 0], "boundary": ends}
    exact = {"velocity": [f"1 - exp(-y/{width}) - exp((y - 1)/{width})", 0], "pressure": 0}
    solution = solve(load_mesh("voronoi1"), problem | exact)
    assert solution.estimate().absolute == pytest.approx(solution.errors().velocity, rel=0.35)
    assert solution.force("bottom").drag == pytest.approx(width, rel=0.1)
    assert solution.wall_shear([0.5, 0])[0] == pytest.approx(width, rel=0.1)

import numpy as np
import pytest

from prvem import (
    ConvergenceError,
    InputError,
    Problem,
    ResolutionWarning,
    Solver,
    generate_mesh,
    load_mesh,
    solve,
)
from prvem.equations import newton
from prvem.equations.inertia import Inertia
from prvem.linalg.constraints import Constraints
from prvem.linalg.saddle import SaddlePoint

pytestmark = pytest.mark.filterwarnings("error::prvem.ResolutionWarning")
OPEN = {"right": "outflow"}
METHODS = [
    ("T1", 2, "PRVEM-BDM2"),
    ("voronoi0", 4, "PRVEM-BDM4"),
    ("voronoi0", 3, "PRVEM1"),
    ("T0", 2, "EVEM"),
    ("voronoi0", 3, "CVEM"),
    ("voronoi0", 3, "PRHHO2"),
    ("T0", 1, "HHO"),
    ("cubes0", 2, "PRVEM-BDM2"),
    ("tetrahedra0", 1, "PRHHO0"),
]


def inertia_of(mesh, order, method, nu=1, **keys):
    problem = Problem(equations="navier-stokes", **keys)
    return Inertia(Solver(load_mesh(mesh), order)._settings(problem, nu, [method])[0])


@pytest.mark.parametrize(("mesh", "order", "method"), METHODS)
def test_the_jacobians_are_the_derivatives_of_the_convections(mesh, order, method):
    inertia = inertia_of(mesh, order, method, 1e-3, boundary=OPEN)
    u, w = np.random.default_rng(0).normal(size=(2, inertia.space.size))
    for form in (inertia.upwind, inertia.paper):
        central = (form(u + 1e-6 * w) - form(u - 1e-6 * w)) / 2e-6  # piecewise quadratic
        found = inertia.space.product(form.jacobians(u), w[None])
        assert found == pytest.approx(central, abs=1e-8 * np.abs(central).max())


def random_flows(inertia, count):
    """Rough divergence-free velocities that vanish on the walls."""
    space, random = inertia.space, np.random.default_rng(1)
    loads = random.normal(size=space.functionals(count).shape)
    system = SaddlePoint(Constraints(inertia.setting.boundary), space.stiffness)
    return system.solve(space.viscous, loads, np.zeros((count, space.size)))[0]


@pytest.mark.parametrize(("mesh", "order", "method"), METHODS)
def test_the_convection_takes_just_the_energy_of_the_jumps(mesh, order, method):
    inertia = inertia_of(mesh, order, method)
    for u in random_flows(inertia, 2):
        taken = inertia.upwind.dissipation(u).sum()
        assert taken > 0
        assert inertia.upwind(u)[0, : len(u)] @ u == pytest.approx(taken, rel=1e-9)


@pytest.mark.parametrize(("mesh", "order", "method"), [METHODS[n] for n in (0, 5, 7)])
def test_backflow_brings_no_energy(mesh, order, method):
    inertia = inertia_of(mesh, order, method, 1e-3, boundary=OPEN)
    flows = random_flows(inertia, 4)
    for u in [*flows, *-flows]:
        assert inertia.upwind(u)[0, : len(u)] @ u > inertia.upwind.dissipation(u).sum()


def test_the_papers_form_can_create_energy():
    inertia = inertia_of("T1", 2, "PRVEM1")
    (u,) = random_flows(inertia, 1)
    powers = [inertia.paper(v)[0, : len(u)] @ v for v in (u, -u)]
    assert min(powers) < -0.01 * inertia.upwind.dissipation(u).sum()


@pytest.mark.parametrize(
    ("keys", "order", "method"),
    [
        ({}, 3, "PRVEM2"),
        ({"equations": "navier-stokes"}, 3, "PRVEM-BDM3"),
        ({"time": {"end": 1, "steps": 1}}, 2, "PRVEM-BDM2"),
        ({"equations": "navier-stokes"}, 1, "PRHHO0"),
        ({"resistance": 1}, 2, "PRVEM-BDM2"),
        ({"rotation": 2}, 2, "PRVEM1"),
        ({"rotation": "y"}, 2, "PRVEM-BDM2"),
    ],
)
def test_the_default_method_follows_the_problem(keys, order, method):
    assert solve(load_mesh("T0"), keys, order=order).method == method


def test_a_bad_convection_is_refused():
    with pytest.raises(InputError, match="choose from: upwind, paper"):
        Problem(equations="navier-stokes", convection="central")
    with pytest.raises(InputError, match="needs 'equations: navier-stokes'"):
        Problem(convection="paper")


CHANNEL = {"equations": "navier-stokes", "nu": 1e-3}
BY_PRESSURE = CHANNEL | {"boundary": {"left": {"traction": ["8*nu", 0]}, **OPEN}}
BY_FORCE = CHANNEL | {"force": ["nu*pi^2*sin(pi*y)", 0], "boundary": {"left": "outflow", **OPEN}}


def test_channels_with_a_free_flow_rate_are_right():
    solver = Solver(load_mesh("voronoi2"))
    assert solver.solve(BY_PRESSURE).flux("right") == pytest.approx(2 / 3, rel=1e-11)
    assert solver.solve(BY_FORCE).flux("right") == pytest.approx(2 / np.pi, rel=1e-3)


@pytest.mark.parametrize(
    ("problem", "method", "remedy"),
    [
        (BY_PRESSURE, "PRVEM1", "use PRVEM-BDM2"),
        (BY_PRESSURE, "PRHHO1", "use PRVEM-BDM2"),
        (BY_FORCE | {"convection": "paper"}, None, "convection: upwind"),
    ],
)
def test_other_schemes_warn_there(problem, method, remedy):
    with pytest.warns(ResolutionWarning, match=f"probably unresolved.*{remedy}"):
        solve(load_mesh("voronoi2"), problem, method=method)


def test_a_coarse_cavity_warns_of_the_lid():
    with pytest.warns(
        ResolutionWarning, match=r"refine the mesh, above all near \(x, y\) = \(.*, 0.9"
    ):
        solve(load_mesh("voronoi1"), "cavity", 1e-3)


def test_hho_is_exact_on_the_polynomials_that_its_reconstruction_holds():
    problem = {"velocity": ["y^2", "x^2"], "pressure": "x^5", "equations": "navier-stokes"}
    assert solve(load_mesh("voronoi0"), problem, 1e-2, "PRHHO2", 3).errors().velocity < 1e-10


@pytest.mark.parametrize("method", ["PRVEM-BDM2", "EVEM"])
def test_newton_converges_quadratically(method):
    residuals = np.array(solve(load_mesh("voronoi2"), "cavity", 1e-2, method).residuals)
    relative = residuals[residuals > 1e-14] / residuals[0]
    assert 3 <= len(relative) <= 5
    assert (relative[1:] < 2 * relative[:-1] ** 2).all()
    assert residuals[-1] < 1e-14


@pytest.mark.parametrize(
    ("problem", "order", "method"),
    [("bernoulli2", 2, "PRVEM1"), ("bernoulli3", 2, "PRVEM-BDM2"), ("bernoulli3", 3, "PRVEM2")],
)
def test_potential_flow_is_exact(problem, order, method):
    solver = Solver(load_mesh("T1"), order)
    assert max(solver.solve(problem, nu, method).errors().velocity for nu in (1, 1e-3)) < 1e-9


def test_the_classical_form_is_not_exact():
    assert solve(load_mesh("T1"), "bernoulli3", 0.1, "EVEM").errors().velocity > 1e-5


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.filterwarnings("ignore::prvem.ResolutionWarning")
def test_kovasznay_rates(order):
    meshes = [generate_mesh("voronoi", level, box=(-0.5, 1, -0.5, 1.5)) for level in (1, 2)]
    coarse, fine = (solve(mesh, "kovasznay", order=order).errors() for mesh in meshes)
    assert np.log2(np.divide(coarse, fine)).min() > order - 0.15
    assert fine.velocity < 12 * 8.0**-order


def test_a_manufactured_force_includes_convection():
    problem = {"velocity": ["y^2", "x^2"], "pressure": "x^5", "equations": "Navier Stokes"}
    assert solve(load_mesh("T0"), problem, 0.1, order=3).errors().velocity < 1e-12


def test_no_convergence_is_an_error_with_the_history(monkeypatch):
    monkeypatch.setattr(newton, "_MOST_STEPS", 25)
    with pytest.raises(
        ConvergenceError, match=r"did not converge for nu = 1e-07.*residuals: "
    ) as caught:
        solve(load_mesh("T1"), "cavity", 1e-7)
    assert len(caught.value.history) >= 25


def suction(nu, speed):
    """Couette flow between porous walls, which meets the plain condition at both open ends."""
    walls = {"top": [1, speed], "bottom": [0, speed], "left": "outflow", **OPEN}
    return {"equations": "navier-stokes", "nu": nu, "boundary": walls}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("speed", [0.02, 0.1])
def test_slow_fluid_enters_an_outlet_askew_and_unhindered(speed):
    found = solve(load_mesh("voronoi2"), suction(0.1, speed)).velocity([0.5, 0.5])
    assert found == pytest.approx([1 / (1 + np.exp(5 * speed)), speed], rel=1e-3)


def test_fast_fluid_that_enters_askew_is_named():
    with pytest.warns(ResolutionWarning, match="askew .* changes the velocity by"):
        solve(load_mesh("squares2"), suction(0.02, 0.02))
    stream = {"velocity": [1, 0.5], "pressure": 0, "boundary": {"left": "outflow"}}
    stream |= {"equations": "navier-stokes", "time": {"end": 0.5, "steps": 10}}
    with pytest.warns(ResolutionWarning) as given:
        solve(load_mesh("voronoi0"), stream, 0.01)
    assert any("askew" in str(each.message) for each in given)


def test_a_periodic_channel_is_held_to_the_stricter_limit():
    channel = BY_FORCE | {"boundary": {"right": {"periodic": "left"}}}
    with pytest.warns(ResolutionWarning, match="probably unresolved"):
        solve(load_mesh("voronoi1"), channel, method="PRHHO1")

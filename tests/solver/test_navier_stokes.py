import numpy as np
import pytest

from prvem import ConvergenceError, Solver, generate_mesh, load_mesh, solve
from prvem.element.methods import method_named
from prvem.equations import newton
from prvem.equations.inertia import Inertia
from prvem.spaces.space import Space


@pytest.mark.parametrize(
    ("order", "method"),
    [(2, "PRVEM1"), (2, "EVEM"), (3, "PRVEM-BDM3"), (4, "PRVEM2"), (3, "PRHHO2")],
)
def test_the_jacobian_is_the_derivative_of_the_convection(order, method):
    method = method_named(method, order)
    space = Space(load_mesh("T2" if order == 2 else "T0"), method.element, order)
    inertia = Inertia(space, method)
    u, w = np.random.default_rng(0).normal(size=(2, space.size))
    central = (inertia.convection(u + w) - inertia.convection(u - w)) / 2  # exact for a quadratic
    assert space.product(inertia.jacobians(u), w[None]) == pytest.approx(
        central, abs=1e-12 * np.abs(central).max()
    )


@pytest.mark.parametrize("method", ["PRVEM1", "EVEM"])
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


@pytest.mark.parametrize("order", [2, 3, 4, 5])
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

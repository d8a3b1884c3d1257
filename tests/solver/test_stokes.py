import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from prvem import (
    ConvergenceError,
    Mesh,
    Problem,
    Solver,
    load_mesh,
    load_problem,
    solve,
)
from prvem.linalg import direct, multifrontal, saddle
from prvem.problems.catalogue import CATALOGUE
from prvem.solution.norms import errors_of, postprocessing_errors, round_off
from prvem.spaces import batches
from prvem.spaces.quadrature import project

ORDERS = [2, 3, 4, 5]
FAMILIES = ["T", "voronoi"]
PAPER = ["CVEM", "EVEM", "PRVEM1", "PRVEM0"]
STEEP = {"velocity": [0, 0], "pressure": "x^9 - 3*x^2*y^7 + sin(5*x*y)"}


def robust(order):
    return [f"PRVEM{order - 1}", f"PRVEM-BDM{order}"]


def mapped(name, matrix, shift=0):
    mesh = load_mesh(name)
    return Mesh.trusted(
        mesh.vertices @ np.array(matrix) + shift, mesh.offsets, mesh.indices, mesh.named_pairs
    )


def test_ndof_is_counted_as_in_the_paper():
    assert [Solver(load_mesh(f"T{level}")).ndof for level in range(3)] == [177, 763, 3171]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("order", ORDERS)
def test_patch(family, order):
    velocity = [f"2*(x + 2*y)^{order}/30 + y^2", f"1 - (x + 2*y)^{order}/30"]
    problem = Problem(velocity=velocity, pressure=f"(x - 3*y)^{order - 1}")
    solutions = Solver(load_mesh(f"{family}1"), order).solve_each(
        problem, 0.3, ["CVEM", "EVEM", *robust(order)]
    )
    assert np.max(errors_of(solutions)) < 1e-11


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("order", ORDERS)
def test_rates(family, order):
    methods, found, sizes = ["EVEM", *robust(order)], [], []
    for level in (2, 3):
        solutions = Solver(load_mesh(f"{family}{level}"), order).solve_each("vorticity", 1, methods)
        found.append(np.array(errors_of(solutions)))
        sizes.append(solutions[0].ndof)
    assert 2 * np.log(found[0] / found[1]) / np.log(sizes[1] / sizes[0]) == pytest.approx(
        order, abs=0.15
    )
    assert found[1].max() < 3 * 24.0**-order
    assert (found[1] > round_off(solutions[0])).all()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("order", ORDERS)
def test_a_gradient_force_moves_only_the_classical_methods(family, order):
    names = [f"PRVEM{m}" for m in range(order)] + [f"PRVEM-BDM{m + 1}" for m in range(order)]
    solutions = Solver(load_mesh(f"{family}0"), order).solve_each(
        STEEP, 1e-4, ["CVEM", "EVEM", *names]
    )
    scaled = 1e-4 * np.array(errors_of(solutions))[:, 0]
    assert scaled[:2].min() > 1e-8
    assert scaled[2:].max() < 1e-14
    assert scaled[2:].max() < 1e-4 * round_off(solutions[-1]).velocity


@pytest.mark.parametrize("order", ORDERS)
def test_robust_velocity_does_not_depend_on_the_viscosity(order):
    solver = Solver(load_mesh("T1"), order)
    first, second = (
        np.array(errors_of(solver.solve_each("vorticity", nu, robust(order)))) for nu in (1, 1e-4)
    )
    assert second[:, 0] == pytest.approx(first[:, 0], rel=1e-7)


@pytest.mark.parametrize(
    ("order", "method"),
    [(2, name) for name in PAPER] + [(3, "PRVEM2"), (4, "EVEM"), (1, "PRHHO0"), (3, "HHO")],
)
def test_agrees_with_a_direct_solve_of_the_full_system(order, method):
    """With D_V4, all pressure moments and the multiplier as unknowns, and ν in the matrix."""
    nu, problem = (
        0.01,
        load_problem({"velocity": ["exp(x)*cos(y)", "-exp(x)*sin(y)"], "pressure": "sin(4*x)*y"}),
    )
    solution = solve(load_mesh("T1"), problem, nu, method, order)
    space, cells = solution.space, solution.mesh.n_cells
    size, moments = space.functionals(1).shape[1], space.pressures
    stiffness, divergence = np.zeros((size, size)), np.zeros((cells, moments, size))
    for batch, element in space.each("", lambda *both: both):
        for index, cell in enumerate(batch.cells):
            shape = index % element.cells.count
            dofs = np.concatenate(
                [batch.dofs[index], space.size + cell * (moments - 1) + np.arange(moments - 1)]
            )
            stiffness[np.ix_(dofs, batch.dofs[index])] += (
                nu * element.stiffness().matrix(element.kept)[shape]
            )
            divergence[cell][:, dofs] = (
                element.divergence(np.tile(np.eye(element.size), (element.cells.count, 1, 1)))[
                    shape
                ]
                * space.volumes[cell]
            )
    b = sparse.csr_array(divergence.reshape(-1, size))
    mean = sparse.csr_array(np.outer(space.volumes, np.eye(moments)[0]).reshape(-1, 1))
    full = sparse.block_array(
        [[sparse.csr_array(stiffness), -b.T, None], [-b, None, mean], [None, mean.T, None]]
    ).tocsr()

    force = project(space.submesh, solution.setting.data.force, 0, nu, order)
    load, exact = np.zeros((2, full.shape[0]))
    load[:size] = space.loads([solution.setting.method], force)[0]
    exact[: space.size] = solution.setting.boundary.velocity(0, nu)
    fixed = 2 * space.skeleton.nodes(solution.mesh.boundary_facets)[..., None] + np.arange(2)
    free = np.setdiff1d(np.arange(len(load)), fixed)
    exact[free] = spsolve(full[free][:, free].tocsc(), (load - full @ exact)[free])

    assert len(free) == solution.ndof
    assert solution.state.velocity[0] == pytest.approx(exact[: space.size], abs=1e-10)
    assert exact[space.size : size] == pytest.approx(0, abs=1e-10)
    assert solution.state.pressure_coefficients(space).ravel() == pytest.approx(
        exact[size:-1], abs=1e-10
    )


def test_sharing_matrices_between_copies_changes_nothing(monkeypatch):
    shared = solve(load_mesh("T3"), "vorticity")
    assert any(b.shapes.count < len(b.cells) for b in shared.space.batches)
    monkeypatch.setattr(batches, "_COPIES", 10**15)
    assert solve(load_mesh("T3"), "vorticity").errors() == pytest.approx(shared.errors(), rel=1e-11)


def test_one_factorisation_serves_all_loads_and_viscosities(monkeypatch):
    calls, original = [], direct.Factor
    monkeypatch.setattr(direct, "Factor", lambda *a: calls.append(1) or original(*a))
    solver = Solver(load_mesh("T1"))
    solver.solve("vorticity", 1e-3, "CVEM")
    assert solver.solve("potential3", 7).errors().velocity < 1e-12
    assert len(calls) == 1
    solver.solve({"force": [1, "x"], "boundary": {"right": "outflow"}})
    assert len(calls) == 2


@pytest.mark.parametrize("inverse", [np.zeros_like, lambda loads: loads * np.nan])
def test_a_solve_that_has_not_converged_fails_loudly(monkeypatch, inverse):
    monkeypatch.setattr(multifrontal.Factor, "__call__", lambda self, loads: inverse(loads))
    monkeypatch.setattr(saddle, "_MOST_STEPS", 5)
    with pytest.raises(ConvergenceError, match="did not converge; residuals: "):
        solve(load_mesh("T0"), "vorticity")


@pytest.mark.parametrize("order", [2, 5])
@pytest.mark.parametrize("aspect", [1e2, 1e3])
def test_stretched_and_non_convex_cells_in_a_long_channel(order, aspect):
    mesh = mapped("T1", [[aspect, 0], [0, 1]])
    poiseuille = Problem(velocity=["y*(1 - y)", 0], pressure=f"-2*x + (x/{aspect})^7")
    assert solve(mesh, poiseuille, order=order).errors().velocity < 1e-8 * np.sqrt(aspect)


@pytest.mark.parametrize(("order", "powers"), [(2, [4, 4]), (4, [1, 4])])
def test_strongly_graded_meshes(order, powers):
    squares = load_mesh("squares3")
    mesh = Mesh.trusted(squares.vertices**powers, squares.offsets, squares.indices)
    # With aspect ratios of 1e5, rounding the exact nodal values alone gives an error of 3e-9.
    assert solve(mesh, "potential3", order=order).errors().velocity < 1e-7


def test_a_mesh_beyond_double_precision_gives_no_result():
    squares = load_mesh("squares3")
    with pytest.raises(ConvergenceError, match="ill-conditioned"):
        solve(Mesh.trusted(squares.vertices**6, squares.offsets, squares.indices), "potential3")


@pytest.mark.parametrize(("size", "origin"), [(1e-6, 0), (1e6, 0), (1, 1e6)])
def test_size_and_position_do_not_matter(size, origin):
    def on(size, origin):
        x, y = (f"(({name} - {origin})/{size})" for name in "xy")
        problem = Problem(
            velocity=[f"sin({x})*cos({y})", f"-cos({x})*sin({y})"], pressure=f"{x}^5/{size}"
        )
        return solve(mapped("T1", size * np.eye(2), origin), problem).errors()

    assert on(size, origin) == pytest.approx(on(1, 0), rel=1e-5 if origin else 1e-10)


@pytest.mark.parametrize("order", [2, 3])
def test_a_single_cell(order):
    mesh = Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2, 3]])
    assert solve(mesh, "potential3", order=order).errors().velocity < 1e-13


def test_nothing_to_drive_the_flow_gives_rest():
    assert not solve(load_mesh("T0"), Problem()).velocity([0.3, 0.3]).any()


@pytest.mark.parametrize("name", ["T0", "T2", "voronoi1"])
@pytest.mark.parametrize("order", [2, 4])
def test_error_integrals_are_exact(name, order):
    """Against the zero solution, the errors are the norms of the exact one."""
    solution = solve(load_mesh(name), {**CATALOGUE["vorticity"], "force": [0, 0]}, order=order)
    assert solution.errors() == pytest.approx((2 / 35, 1 / 2), rel=1e-12)


def test_postprocessing_is_divergence_free_unlike_the_projection():
    found = postprocessing_errors(solve(load_mesh("T2"), "vorticity"))
    assert (
        max(found["rt_divergence"], found["bdm_divergence"])
        < 1e-13
        < 1e-5
        < found["projection_divergence"]
    )
    assert found["bdm_error"] < found["rt_error"] < 2e-4

import os
import threading

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

from prvem import Problem, Solver, load_mesh, native, parallel, read_mesh, solve
from prvem.equations import newton
from prvem.linalg import fronts, multifrontal
from prvem.solution.norms import errors_of, round_off
from prvem.spaces import batches, quadrature, space

WAVES = {
    "velocity": ["sin(5*x + 1)*cos(5*y)", "-cos(5*x + 1)*sin(5*y)"],
    "pressure": "sin(2*pi*x)*cos(2*pi*y)",
}


def robust(order):
    return [f"PRVEM{order - 1}", f"PRHHO{order - 1}"]


def polynomial(order, x="x", y="y"):
    power = f"(({x} + 2*{y})/3)^{order}"
    return [f"2*{power} + {y}^2", f"1 - {power}"]


@pytest.mark.parametrize("order", [6, 8, 10])
@pytest.mark.parametrize("mesh", ["T0", "voronoi0"])
def test_high_orders_are_exact_and_robust_down_to_the_stated_floor(mesh, order):
    solver = Solver(load_mesh(mesh), order)
    problem = Problem(velocity=polynomial(order), pressure="sin(9*x*y)")
    for nu in (1, 1e-4):
        solutions = solver.solve_each(problem, nu, [*robust(order), f"PRVEM-BDM{order}"])
        for solution, errors in zip(solutions, errors_of(solutions), strict=True):
            assert errors.velocity < min(round_off(solution).velocity, 1e-9)


@pytest.mark.parametrize("order", [7, 10])
def test_high_orders_have_their_rate(order):
    coarse, fine = (
        Solver(load_mesh(name), order).solve_each(WAVES, 1e-3, robust(order))
        for name in ("voronoi0", "voronoi1")
    )
    assert np.log2(np.divide(errors_of(coarse), errors_of(fine)))[:, 0].min() > order - 0.3
    assert np.max(errors_of(fine)) < 8.0**-order


@pytest.mark.filterwarnings("ignore::prvem.MeshWarning")
@pytest.mark.parametrize("name", ["Ulike2.off", "mixedtriquad.msh"])
def test_order_10_on_users_meshes(shared, name):
    problem = Problem(velocity=polynomial(10), pressure="sin(9*x*y)")
    solutions = Solver(read_mesh(shared / "meshes" / name), 10).solve_each(problem, 1, robust(10))
    assert np.array(errors_of(solutions))[:, 0].max() < 1e-8


@pytest.mark.parametrize(("value", "threads"), [("1", 1), ("1,4", 1), ("64", 2), ("", 2), ("x", 2)])
@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"])
def test_the_usual_variables_limit_the_threads(two_processors, monkeypatch, name, value, threads):
    monkeypatch.setenv(name, value)
    assert parallel.threads() == threads


@pytest.mark.parametrize(
    ("mesh", "problem"),
    [
        ("voronoi2", WAVES),
        ("voronoi2", {"force": ["sin(y)", "x"], "boundary": {"top": "slip", "right": "outflow"}}),
        ("T2", {"force": ["sin(y)", "x^2"], "boundary": {"right": {"periodic": "left"}}}),
        ("polyhedra1", "potential-3d"),
    ],
)
def test_threads_and_rebuilt_elements_change_only_round_off(
    two_processors, monkeypatch, mesh, problem
):
    monkeypatch.setattr(batches, "_ENTRIES", 10_000)
    alone, build = solve(load_mesh(mesh), problem), space.Space._element_of
    monkeypatch.setattr(fronts, "_FLOPS_FOR_A_JOB", 0)
    monkeypatch.setattr(multifrontal, "_LARGE", 0)
    monkeypatch.setattr(space, "_ENTRIES_FOR_THREADS", 0)
    monkeypatch.setattr(quadrature, "_POINTS_FOR_THREADS", 0)
    monkeypatch.setattr(space, "_KEPT_BYTES", 0)
    caller, helped = threading.get_ident(), threading.Event()

    def built(*given):
        """The caller leaves some of the work to another thread."""
        if threading.get_ident() != caller:
            helped.set()
        helped.wait(10)
        return build(*given)

    monkeypatch.setattr(space.Space, "_element_of", built)
    shared = solve(load_mesh(mesh), problem)
    assert helped.is_set()
    assert shared.state.velocity == pytest.approx(alone.state.velocity, abs=1e-13)
    assert shared.state.functional == pytest.approx(alone.state.functional, abs=1e-12)


def test_a_failure_in_a_thread_reaches_the_caller_and_leaves_the_threads_usable(two_processors):
    with pytest.raises(ZeroDivisionError):
        list(parallel.mapped(lambda n: 1 / n, range(-20, 20), True))
    assert list(parallel.mapped(abs, range(-20, 0), True)) == [*range(20, 0, -1)]


@pytest.mark.parametrize("awake", [0, 30_000_000])
def test_a_waiting_thread_takes_new_work(two_processors, monkeypatch, awake):
    monkeypatch.setattr(parallel, "_AWAKE", awake)
    meeting = threading.Barrier(2, timeout=10)
    try:
        for _ in range(3):
            assert sorted(parallel.mapped(lambda _: meeting.wait(), range(2), True)) == [0, 1]
    finally:
        parallel._pool(2, os.getpid()).submit(int)


def test_without_new_work_the_threads_stop_waiting_awake():
    given = "stay_awake", np.zeros(1, np.int64), 0, parallel._AWAKE
    waiting = threading.Thread(target=native.call, args=given, daemon=True)
    waiting.start()
    waiting.join(30)
    assert not waiting.is_alive()


@pytest.mark.parametrize("time", [{}, {"time": {"end": 0.1, "tolerance": 0.01}}])
def test_the_blas_keeps_to_one_thread_in_every_iteration(two_processors, monkeypatch, time):
    """Its idle threads spin, and on a busy machine take the processors from those that work."""
    native.blas("dgemm")
    libraries, seen, apply = ThreadpoolController(), set(), newton.Equations.functional

    def watched(*given):
        seen.update(each["num_threads"] for each in libraries.select(user_api="blas").info())
        return apply(*given)

    monkeypatch.setattr(newton.Equations, "functional", watched)
    cavity = {"equations": "navier-stokes", "force": ["y", 0]}
    with libraries.limit(limits=2):
        solve(load_mesh("voronoi0"), cavity | time).estimate()
    assert seen == {1}

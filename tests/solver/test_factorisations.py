import copy
import ctypes
import gc
import pickle
import subprocess
import sys
import threading
import warnings
import weakref
from itertools import pairwise

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from prvem import (
    ConvergenceError,
    Mesh,
    Solver,
    ToleranceWarning,
    generate_mesh,
    load_mesh,
    native,
    parallel,
    solve,
)
from prvem.linalg import blocks, direct, fronts, multifrontal, saddle
from prvem.linalg.multifrontal import Blocks, Factor, Order, Pattern
from prvem.packed import Packed

WAVES = {"velocity": ["sin(5*x + 1)*cos(5*y)", "-cos(5*x + 1)*sin(5*y)"], "pressure": "exp(x*y)"}


def random_blocks(size, seed, symmetric=True, shapes=((150, 3), (40, 7), (2, 130))):
    """Some share a matrix, some are views; numbers repeat within a block, or are left out."""
    rng, found = np.random.default_rng(seed), [Blocks(np.arange(size)[:, None], np.ones((1, 1, 1)))]
    for index, (count, n) in enumerate(shapes):
        root = rng.normal(size=(count if index else 1, n + 1, n + 1)) / np.sqrt(n)
        matrices = root @ root.mT + (0 if symmetric else root - root.mT)
        found.append(Blocks(rng.integers(-1, size, (count, n)), matrices[:, :n, 1:][:, :, ::-1]))
        found[-1].matrices[:] = matrices[:, :n, :n].copy()
    return found


def assembled(given, size):
    matrix = np.zeros((size + 1, size + 1))
    for numbers, matrices, _ in given:
        np.add.at(matrix, (numbers[:, :, None], numbers[:, None]), matrices)
    return matrix[:-1, :-1]


def factorised(given, order, *options):
    return Factor(given, Pattern([each.numbers for each in given], order), *options)


def shuffled(size, width):
    return Order(np.random.default_rng(1).permutation(size), np.append(range(0, size, width), size))


@pytest.mark.parametrize("width", [1, 7, 290, 400])
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(("kind", "error"), [(np.float64, 1e-13), (np.float32, 1e-4)])
def test_the_factors_invert_a_sum_of_blocks_with_any_fronts(width, symmetric, kind, error):
    given, exact = random_blocks(400, width, symmetric), np.cos(np.arange(1200.0)).reshape(3, 400)
    factor, loads = (
        factorised(given, shuffled(400, width), symmetric, kind),
        exact @ assembled(given, 400).T,
    )
    assert factor(loads) == pytest.approx(exact, abs=error)
    assert factor(loads, together=True) == pytest.approx(exact, abs=error)
    assert np.array_equal(factor(loads[1:2]), factor(loads)[1:2])


@pytest.mark.parametrize("symmetric", [True, False])
def test_a_constraint_is_a_further_row_and_column(symmetric):
    rng, given = np.random.default_rng(2), random_blocks(200, 3, symmetric)
    numbers = np.column_stack([np.arange(50).reshape(10, 5), [*range(200, 209), -1]])
    rows, matrix = rng.normal(size=(10, 5)), 4 * assembled(given, 209)
    for own, row in zip(numbers[:-1], rows, strict=False):
        matrix[own[-1], own[:-1]] = matrix[own[:-1], own[-1]] = row
    given.append(Blocks(numbers, np.zeros((1, 5, 5)), rows))
    order = Order(np.r_[:50, 200:209, 50:200], np.append(range(0, 209, 20), 209))
    exact = rng.normal(size=(1, 209))
    found = factorised(given, order, symmetric, np.float64, 4)(exact @ matrix.T / 4)
    assert found == pytest.approx(exact, abs=1e-11)


@pytest.mark.parametrize("symmetric", [True, False])
def test_packed_blocks_give_the_same_bits_and_their_further_rows_are_ignored(symmetric):
    given, packed = random_blocks(200, 0), []
    for numbers, matrices, _ in given:
        matrices[:], (count, n, _) = (matrices + matrices.mT) / 2, matrices.shape
        entries = np.hstack([matrices[:, *np.tril_indices(n)], np.full((count, 2 * n), np.nan)])
        packed.append(Blocks(numbers, Packed(entries.copy(), (count, n + 2, n))))
    found = [factorised(each, shuffled(200, 30), symmetric, np.float64) for each in (given, packed)]
    assert np.array_equal(*(factor(np.eye(3, 200)) for factor in found))


@pytest.mark.parametrize("entry", [1, np.nan, np.inf])
def test_a_singular_matrix_is_refused_silently(entry, capfd):
    given = [Blocks(np.array([[0, 1]]), np.full((1, 2, 2), entry))]
    with pytest.raises(ArithmeticError):
        factorised(given, shuffled(2, 1), True, np.float64)
    ctypes.CDLL(None).fflush(None)
    assert capfd.readouterr() == ("", "")


def test_the_factorisation_leaves_subnormal_numbers_alive():
    factorised(random_blocks(50, 0), shuffled(50, 5), True, np.float32)
    assert np.float32(1e-38) / np.float32(100) > 0


def test_threads_change_no_bit_of_a_solve(two_processors, monkeypatch):
    monkeypatch.setattr(fronts, "_FLOPS_FOR_A_JOB", 0)
    monkeypatch.setattr(multifrontal, "_LARGE", 0)
    given, exact = random_blocks(600, 0, shapes=[(200, 3)]), np.arange(600.0)[None]
    factor = factorised(given, shuffled(600, 2), True, np.float64)
    shared = factor(loads := exact @ assembled(given, 600))
    assert len(factor._jobs.upward.missing) > 16 and shared == pytest.approx(exact, abs=1e-10)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert np.array_equal(factorised(given, shuffled(600, 2), True, np.float64)(loads), shared)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("count", [2, 5])
def test_threads_that_share_large_fronts_change_no_bit(monkeypatch, symmetric, count):
    monkeypatch.setattr(fronts, "_FLOPS_FOR_A_JOB", 0)
    monkeypatch.setattr(multifrontal, "_LARGE", 0)
    given, exact = random_blocks(1100, 0, symmetric, [(9, 300)]), np.cos([range(1100)] * 3)
    loads, found = exact @ assembled(given, 1100).T, []
    for threads in (1, count, count):
        monkeypatch.setattr(parallel, "threads", lambda threads=threads: threads)
        with threadpool_limits(1):
            factor = factorised(given, shuffled(1100, 850), symmetric, np.float32)
            found.append([factor(loads), factor(loads, together=True)])
    assert np.abs(found[0] - exact).max() < 1e-4
    assert np.array_equal(found, found[:1] * 3)


def test_a_zero_pivot_in_one_thread_stops_the_others(two_processors, monkeypatch):
    monkeypatch.setattr(fronts, "_FLOPS_FOR_A_JOB", 0)
    given, order = random_blocks(1100, 0, shapes=[(9, 300)]), shuffled(1100, 350)
    for place in (0, 200, 600, 1099):
        spoilt = Blocks(order.unknowns[None, place : place + 1], np.full((1, 1, 1), np.nan))
        with pytest.raises(ArithmeticError):
            factorised([*given, spoilt], order, True, np.float64)


@pytest.mark.parametrize("unit", [1e-60, 1, 1e60])
@pytest.mark.parametrize(("shift", "least", "most"), [(1, 1e-9, 1e-5), (1e-8, 0, 1e-7)])
def test_single_precision_serves_in_any_unit_and_only_while_it_suffices(unit, shift, least, most):
    spring = unit * np.array([[[1 + shift, -1], [-1, 1 + shift]]])
    given, exact = [Blocks(np.arange(199)[:, None] + [0, 1], spring)], np.cos([range(200)])
    factor = blocks._rough_factor(given, shuffled(200, 10), True)
    assert least <= np.abs(factor(exact @ assembled(given, 200)) - exact).max() < most
    assert not factor(np.zeros((1, 200))).any()


@pytest.fixture
def kinds(monkeypatch):
    """The precisions of the direct factorisations, which try the single one at any size."""
    used = []
    monkeypatch.setattr(saddle, "_SINGLE_FROM", 0)
    monkeypatch.setattr(direct, "Factor", lambda *a: used.append(a[3]) or Factor(*a))
    return used


@pytest.mark.parametrize("nu", [1e-90, 1e-6, 1, 1e90])
@pytest.mark.parametrize("method", ["PRVEM2", "PRHHO2"])
@pytest.mark.parametrize(
    "boundary", [{}, {"right": "outflow"}, {"top": "slip", "right": {"periodic": "left"}}]
)
def test_single_precision_factors_give_the_same_flow(kinds, monkeypatch, nu, method, boundary):
    problem = {"force": [f"{nu}*sin(5*y)", f"{nu}*cos(2*pi*x)"], "boundary": boundary}
    problem["resistance"] = f"{nu}*x"
    found = solve(load_mesh("voronoi1"), problem, nu, method, 3).state
    assert kinds == [np.float32]
    monkeypatch.setattr(saddle, "_SINGLE_FROM", np.inf)
    exact = solve(load_mesh("voronoi1"), problem, nu, method, 3).state
    assert kinds == [np.float32, np.float64]
    for a, b in ((found.velocity, exact.velocity), (found.pressure, exact.pressure)):
        assert np.abs(a - b).max() < 1e-13 * np.abs(b).max()


@pytest.mark.parametrize("nu", [1, 1e-8])
def test_single_precision_factors_keep_the_robustness(kinds, nu):
    errors = solve(load_mesh("voronoi2"), {"velocity": [0, 0], "pressure": "exp(x*y)"}, nu).errors()
    assert kinds == [np.float32] and errors.velocity < 1e-14 / nu


def test_double_precision_takes_over_once_on_thin_cells(kinds):
    mesh = load_mesh("T1")
    solver = Solver(Mesh.trusted(mesh.vertices * [3e3, 1], mesh.offsets, mesh.indices))
    for nu in (1, 2):
        poiseuille = {"velocity": ["y*(1 - y)", 0], "pressure": f"-2*{nu}*x"}
        assert solver.solve(poiseuille, nu).errors().velocity < 1e-6
    assert kinds == [np.float32, np.float64]


def test_a_stiff_body_in_a_thin_fluid_gets_double_precision_at_once(kinds):
    body = "where((x - 0.5)^2 + (y - 0.5)^2 < 0.04, 1e8, 1)"
    solve(load_mesh("voronoi2"), {"viscosity": body, "boundary": {"top": [1, 0]}})
    assert kinds == [np.float64]


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_of_the_factors_stands_alone(copied):
    factor, loads = factorised(random_blocks(99, 0), shuffled(99, 9), True, np.float64), np.eye(99)
    twin, expected = copied(factor), factor(loads)
    factor._arrays[-1][:] = np.nan
    assert np.array_equal(twin(loads), expected)


def test_a_solver_recovers_from_a_failure_while_it_changes_precision(kinds, monkeypatch):
    def failing(*given):
        raise MemoryError

    solver = Solver(load_mesh("T1"))
    expected = solver.solve(WAVES).errors()
    monkeypatch.setattr(saddle, "_SLOW_IN_SINGLE", (0, 0))
    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(direct, "Factor", failing)
        solver.solve(WAVES)
    assert solver.solve(WAVES).errors() == pytest.approx(expected, rel=1e-11)


def test_what_a_thread_works_on_outlives_an_interrupted_factorisation(monkeypatch):
    def interrupted(work, items, large):
        held.append(work)
        raise KeyboardInterrupt

    held, given = [], random_blocks(99, 0)
    matrices = weakref.ref(given[1].matrices)
    monkeypatch.setattr(parallel, "mapped", interrupted)
    with pytest.raises(KeyboardInterrupt):
        factorised(given, shuffled(99, 9), True, np.float64)
    del given
    gc.collect()
    assert matrices() is not None
    held.pop()(0)
    gc.collect()
    assert matrices() is None


def test_a_pickled_factor_solves_in_another_process():
    factor = factorised(random_blocks(99, 0), shuffled(99, 9), True, np.float64)
    code = (
        "import pickle, sys; factor, loads = pickle.load(sys.stdin.buffer); "
        "pickle.dump(factor(loads, together=True), sys.stdout.buffer)"
    )
    given = pickle.dumps((factor, np.eye(99)))
    found = subprocess.check_output([sys.executable, "-c", code], input=given)
    assert pickle.loads(found) == pytest.approx(factor(np.eye(99)), abs=1e-10)


def test_an_interrupt_waits_for_the_threads(two_processors):
    begun, done, caller = threading.Event(), [], threading.get_ident()

    def work(item):
        if threading.get_ident() == caller:
            begun.wait()
            raise KeyboardInterrupt
        begun.set()
        threading.Event().wait(0.2)
        done.append(item)

    with pytest.raises(KeyboardInterrupt):
        list(parallel.mapped(work, range(4), True))
    assert done and parallel.threads() == 2


def test_the_caller_does_the_work_of_threads_that_are_late(two_processors):
    released = threading.Event()
    with parallel.beside(lambda: released.wait(10), True):
        found = list(parallel.mapped(lambda n: (n, threading.get_ident()), range(20), True))
        released.set()
    assert found == [(n, threading.get_ident()) for n in range(20)]


def test_work_beside_that_never_began_is_not_waited_for(two_processors):
    released, begun = threading.Event(), []
    with parallel.beside(lambda: released.wait(10), True):
        with parallel.beside(lambda: begun.append(True), True):
            pass
        released.set()
    assert not begun


def test_without_room_for_their_buffers_no_threads_factorise(two_processors, monkeypatch):
    seen, run = set(), native.run
    native.blas("dgemm")
    monkeypatch.setattr(native, "_WORK_SPACE", 2**60)
    monkeypatch.setattr(fronts, "_FLOPS_FOR_A_JOB", 0)
    monkeypatch.setattr(native, "run", lambda *a: seen.add(threading.get_ident()) or run(*a))
    factor = factorised(
        random_blocks(600, 0, shapes=[(200, 3)]), shuffled(600, 2), True, np.float64
    )
    assert len(factor._jobs.upward.missing) > 16 and seen == {threading.get_ident()}


def comb():
    """Straight cuts leave its teeth as parts that are not connected."""
    cells = [(i, j) for i in range(9) for j in range(12) if j == 0 or i % 2 == 0]
    corners = np.array(cells)[:, None] + [(0, 0), (1, 0), (1, 1), (0, 1)]
    points, numbers = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    return Mesh(points / 12, numbers.reshape(-1, 4))


def bricks(n=6, shift=1e-9):
    """Every other row is shifted a little, so cells that met at a corner share a tiny edge."""
    numbers, cells = {}, []
    rows = [[0, *((i + shift * (j % 2)) / n for i in range(1, n)), 1] for j in range(n)]
    for j, row in enumerate(rows):
        low, high = (sorted({*row, *rows[np.clip(j + step, 0, n - 1)]}) for step in (-1, 1))
        for a, b in pairwise(row):
            loop = [(x, j / n) for x in low if a <= x <= b]
            loop += [(x, (j + 1) / n) for x in high[::-1] if a <= x <= b]
            cells.append([numbers.setdefault(point, len(numbers)) for point in loop])
    return Mesh(list(numbers), cells)


def chambers(gap):
    """Two, joined by one cell of this height."""
    points = [(x, y) for y in (0, 0.2, 0.5, 0.5 + gap, 0.7, 1) for x in np.linspace(0, 1, 8)]
    first = [8 * j + i for j in range(5) for i in range(7) if i != 3 or j == 2]
    return Mesh(points, np.array(first)[:, None] + [0, 1, 9, 8])


@pytest.mark.parametrize("method", ["PRVEM1", "PRHHO1"])
@pytest.mark.parametrize("digits", [2, 3, 4, 5, *np.linspace(6, 10, 41).tolist()])
def test_behind_a_narrow_gap_the_pressure_is_right_or_in_stated_doubt(method, digits):
    flow = {"velocity": ["x^2 - y^2 + y", "x - 2*x*y"], "pressure": "x - y"}
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        try:
            errors = solve(chambers(10.0**-digits), flow, 1, method).errors()
        except ConvergenceError as error:
            assert digits > 5 and "ill-conditioned" in str(error)
            return
    assert [each.category for each in seen] == [ToleranceWarning] * (digits > 3)
    assert errors.velocity < 1e-6 and (seen or errors.pressure < 1e-6)


def test_a_pressure_in_doubt_does_not_cost_the_user_the_velocity():
    slit = generate_mesh("squares", 0, box=(0, 1, 0, 3e-7))
    with pytest.warns(ToleranceWarning, match="pressure uncertain"):
        assert solve(slit, {"velocity": [1, 0], "pressure": 0}).errors().velocity < 1e-10


@pytest.mark.parametrize("method", ["PRVEM1", "PRHHO1"])
@pytest.mark.parametrize("mesh", [comb, bricks, lambda: load_mesh("voronoi2")])
@pytest.mark.parametrize("boundary", [{}, {"exit": {"where": "x < 1e-9", "traction": [0, 0]}}])
def test_one_step_with_double_precision_factors_solves_the_system(
    monkeypatch, mesh, method, boundary
):
    monkeypatch.setattr(saddle, "_MOST_STEPS", 0)
    with pytest.raises(ConvergenceError):
        solve(mesh(), WAVES | {"boundary": boundary}, 1, method)
    monkeypatch.setattr(saddle, "_MOST_STEPS", 1)
    with pytest.raises(ConvergenceError) as failure:
        solve(mesh(), WAVES | {"boundary": boundary}, 1, method)
    assert failure.value.history[1] < 1e-14 < failure.value.history[0]


def test_components_that_slip_walls_leave_independent_are_factorised_apart(monkeypatch):
    entries = []
    monkeypatch.setattr(saddle, "_too_wide", lambda space, widest: True)
    monkeypatch.setattr(blocks, "Factor", lambda *a: entries.append((f := Factor(*a)).entries) or f)
    for boundary in ({}, {"top": "slip"}):
        solve(load_mesh("cubes1"), {"force": ["y", 0, 0], "boundary": boundary})
    assert entries[1] < 4 * entries[0]  # together they would have nine times as many

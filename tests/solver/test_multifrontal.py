"""The factors of a sum of blocks, and the threads that share the work."""

import copy
import ctypes
import gc
import pickle
import subprocess
import sys
import threading
import weakref

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from prvem import (
    native,
    parallel,
)
from prvem.linalg import blocks, fronts, multifrontal
from prvem.linalg.multifrontal import Blocks, Factor, Order, Pattern
from prvem.packed import Packed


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
            found.append(factor(loads))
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


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_of_the_factors_stands_alone(copied):
    factor, loads = factorised(random_blocks(99, 0), shuffled(99, 9), True, np.float64), np.eye(99)
    twin, expected = copied(factor), factor(loads)
    factor._arrays[-1][:] = np.nan
    assert np.array_equal(twin(loads), expected)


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
        "pickle.dump(factor(loads), sys.stdout.buffer)"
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

import ctypes

import numpy as np
import pytest
from scipy import sparse

from prvem import load_mesh, solve
from prvem.linalg import cholmod, factorisation, fronts, halves, multifrontal

with_cholmod = pytest.mark.skipif(not cholmod.library(), reason="needs the CHOLMOD that we call")


def definite(size, seed, density=0.01):
    root = sparse.random_array((size, size), density=density, rng=seed)
    return sparse.csc_array(root @ root.T + sparse.eye_array(size))


def lower(matrix):
    return sparse.csc_array(sparse.tril(matrix))


@pytest.fixture(params=[pytest.param("CHOLMOD", marks=with_cholmod), "multifrontal"])
def route(request, monkeypatch):
    if request.param != "CHOLMOD":
        monkeypatch.setattr(cholmod, "library", lambda: None)


@pytest.mark.parametrize("width", [1, 7, 290])
def test_each_factorisation_inverts_the_matrix_with_any_fronts(route, width):
    matrix, exact = definite(400, width), np.arange(800.0).reshape(400, 2)
    inverse = factorisation.cholesky(lower(matrix), np.arange(400) // width)
    assert inverse(matrix @ exact) == pytest.approx(exact, abs=1e-10)
    assert inverse(matrix @ exact[:, 0]) == pytest.approx(exact[:, 0], abs=1e-10)


@pytest.mark.parametrize("nu", [1, 1e-6])
def test_each_factorisation_solves_to_round_off(route, nu):
    assert solve(load_mesh("T2"), "potential3", nu).errors().velocity < 1e-13 / nu


def test_each_factorisation_refuses_a_singular_matrix_silently(route, capfd):
    with pytest.raises(ArithmeticError):
        factorisation.cholesky(sparse.csc_array([[1.0, 0], [1, 1]]), np.arange(2))
    ctypes.CDLL(None).fflush(None)
    assert capfd.readouterr() == ("", "")


def test_threads_change_no_bit_of_a_multifrontal_solve(two_processors, monkeypatch):
    monkeypatch.setattr(fronts, "_FLOPS_FOR_A_JOB", 0)
    monkeypatch.setattr(multifrontal, "_WIDTH_FOR_THREADS", 0)
    matrix, starts, exact = definite(600, 0, 0.002), np.arange(0, 600, 2), np.arange(600.0)
    assert len(fronts.jobs(fronts.tree(lower(matrix), starts))) > 16
    shared = multifrontal.Factor(lower(matrix), starts).solve(matrix @ exact)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert np.array_equal(multifrontal.Factor(lower(matrix), starts).solve(matrix @ exact), shared)
    assert shared == pytest.approx(exact, abs=1e-10)


@with_cholmod
@pytest.mark.parametrize("coupling", [0.002, 0.2])
def test_two_halves_and_their_cut(two_processors, coupling):
    inner = sparse.block_diag([definite(150, 1, 0.05), definite(190, 2, 0.05)])
    border = 0.02 * sparse.random_array((60, 340), density=coupling, rng=3)
    matrix = sparse.block_array([[inner, border.T], [border, definite(60, 4)]], format="csc")
    assert halves.first_half(lower(matrix), 340) == 150
    exact = np.arange(800.0).reshape(400, 2)
    found = halves.Factor(lower(matrix), 150, 340).solve(matrix @ exact)
    assert found == pytest.approx(exact, abs=1e-10)


@pytest.mark.parametrize("unit", [1e-60, 1, 1e60])
@pytest.mark.parametrize(("shift", "least", "most"), [(1, 1e-9, 1e-5), (1e-8, 0, 1e-7)])
def test_single_precision_serves_in_any_unit_and_only_while_it_suffices(unit, shift, least, most):
    steps = sparse.eye_array(199, 200) - sparse.eye_array(199, 200, k=1)
    matrix, exact = unit * (steps.T @ steps + shift * sparse.eye_array(200)), np.cos(range(200))
    inverse = factorisation.rough_cholesky(lower(matrix), np.arange(200) // 10)
    assert least <= np.abs(inverse(matrix @ exact) - exact).max() < most
    assert not inverse(np.zeros(200)).any()


def test_independent_unknowns_are_factorised_apart():
    matrix, exact = sparse.kron(definite(100, 5, 0.05), np.diag([1, 2, 3]), "csc"), np.arange(300.0)
    matrix.eliminate_zeros()
    widths = []

    def factorise(given, runs):
        widths.extend(np.unique(runs, return_counts=True)[1])
        return factorisation.cholesky(given, runs)

    inverse = factorisation.apart(factorise, lower(matrix), np.arange(300) // 30)
    assert inverse(matrix @ exact) == pytest.approx(exact, abs=1e-10) and max(widths) == 10

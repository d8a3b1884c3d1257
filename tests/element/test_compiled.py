"""The compiled loops against numpy, and how they get built."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

import prvem
from prvem import native, stacks
from prvem.arrays import first_appearances, spanning_forest
from prvem.element.components import Components
from prvem.element.polynomials import products
from prvem.element.projection import Energy
from prvem.element.simplex import exponents
from prvem.element.squares import Squares
from prvem.native import compiler
from prvem.packed import largest_diagonal

SHAPES = [(1, 1), (3, 0), (6, 5), (8, 8), (9, 9), (40, 17), (130, 66)]


def random(*shape):
    """With strides that no routine could guess."""
    return np.random.default_rng(0).normal(size=(*shape[::-1], 2))[::-1, ..., 0].T


def lapacks_qr(matrices):
    """With a positive diagonal."""
    q, r = np.linalg.qr(matrices)
    signs = np.sign(r.diagonal(0, 1, 2))
    return q * signs[:, None], r * signs[..., None]


@pytest.mark.parametrize("layout", [np.asarray, np.ascontiguousarray])
@pytest.mark.parametrize(("m", "n"), SHAPES)
def test_the_upper_factor_is_lapacks(m, n, layout):
    scales = np.logspace(0, 12, n)
    matrices = random(3, m, n) * scales
    (r, inverse), (_, expected) = stacks.upper_factor(layout(matrices)), lapacks_qr(matrices)
    assert r / scales == pytest.approx(expected / scales, abs=1e-13)
    assert np.array_equal(np.triu(r), r) and np.array_equal(np.triu(inverse), inverse)
    assert inverse == pytest.approx(np.linalg.inv(r), rel=1e-9, abs=1e-25)
    with pytest.raises(ValueError, match="fewer rows"):
        stacks.upper_factor(random(3, m, m + 1))


@pytest.mark.parametrize("count", [1, 4, 7])
def test_least_squares_with_a_staircase_whose_rows_have_two_axes(count):
    """The steps differ between the matrices, and do not always descend."""
    ends = np.arange(13) + np.random.default_rng(0).integers(1, 9, (count, 1, 13))
    matrices, right = random(count, 21, 13) * (np.arange(21)[:, None] < ends), random(count, 21, 6)
    split = matrices.reshape(count, 7, 3, 13).swapaxes(1, 2).copy().swapaxes(1, 2)
    (q, r), frame, upper = lapacks_qr(matrices), np.zeros((count, 15, 8)), np.empty((count, 5, 5))
    nearest = stacks.least_squares(split, right, frame[:, 1:-1, 1:-1], upper)
    assert nearest == pytest.approx(q.mT @ right, abs=1e-12)
    assert upper == pytest.approx(r[:, :5, :5], abs=1e-13)
    expected = np.pad(np.linalg.pinv(matrices) @ right, ((0, 0), (1, 1), (1, 1)))
    assert frame == pytest.approx(expected, rel=1e-9, abs=1e-12)
    assert np.array_equal(stacks.upper_factor(matrices[-1:])[0], stacks.upper_factor(split)[0][-1:])


@pytest.mark.parametrize(("n", "known"), [(2, 0), (2, 2), (6, 5), (9, 2), (12, 9), (30, 20)])
def test_a_complement_and_a_dual_basis(n, known):
    matrices, scales = np.triu(random(5, n, n), -4) + 3 * np.eye(n), random(5, 1, 1)
    found, dual = stacks.complement_and_dual(matrices, known, scales), matrices[..., :known]
    expected = lapacks_qr(matrices)[0][..., known:], scales * np.linalg.pinv(dual).mT
    assert found == pytest.approx(np.concatenate(expected, axis=2), abs=1e-10)


def test_the_complement_stays_orthogonal_where_a_column_vanishes():
    q = stacks.complement_and_dual(random(2, 4, 4) * [1, 0, 1, 1], 0, np.ones((2, 1, 1)))
    assert q.mT @ q == pytest.approx(np.tile(np.eye(4), (2, 1, 1)))


@pytest.mark.parametrize(("free", "held", "columns"), [(1, 0, 1), (5, 5, 8), (30, 11, 19)])
def test_a_constrained_minimum_from_the_upper_triangle(free, held, columns):
    root, right = random(3, free + held, 2 * free), random(3, free + held, columns)
    matrices = root @ root.mT
    matrices[:, free:, free:] = 0
    found = stacks.solve_symmetric(
        np.triu(matrices) + np.tril(random(3, 1, free + held), -1), right
    )
    assert matrices @ found == pytest.approx(right, abs=1e-10)
    with pytest.raises(ArithmeticError):
        stacks.solve_symmetric(0 * matrices, right)


@pytest.mark.parametrize(
    ("d", "nodes", "moments", "known", "joint", "left_out"),
    [
        (2, 3, 1, 0, 0, 0),
        (2, 16, 6, 9, 12, 9),
        (2, 37, 3, 5, 5, 6),
        (3, 50, 1, 3, 3, 3),
        (3, 7, 4, 9, 0, 0),
    ],
)
def test_a_sum_of_squares_as_a_matrix(d, nodes, moments, known, joint, left_out):
    z, size = nodes + moments, d * (nodes + moments)
    steps = (
        random(2, known, d, nodes),
        random(2, moments, d, d * moments),
        random(2, nodes, moments),
    )
    components, more = Components(*(step / 5 for step in steps)), random(2, 5, z)
    more[:, 3:, nodes:] = 0
    squares = Squares(random(2, 11, nodes), random(2, joint, d, nodes))
    scalars = components.of(np.tile(np.eye(size), (2, 1, 1)))
    assert components.composed(more) == pytest.approx(np.einsum("saz,szcn->scan", more, scalars))
    w = random(2, z, d, 3)
    assert components.transposed(w) == pytest.approx(np.einsum("szcn,szcr->snr", scalars, w))
    roots = (*squares.roots(scalars), components.composed(more))
    root = np.hstack([part.reshape(2, -1, size) for part in roots])
    expected = (root.mT @ root)[..., : size - left_out]
    form = squares.form(components, Energy(more[..., :nodes], more[:, :3, nodes:]), 1)
    assert form.matrix(size - left_out) == pytest.approx(expected, abs=1e-11)
    packed = form.packed(size - left_out)
    assert np.array_equal(packed[:], form.matrix(size - left_out))
    assert largest_diagonal(packed) == largest_diagonal(packed[:])


@pytest.mark.parametrize(("d", "degree"), [(1, 0), (1, 11), (2, 1), (2, 10), (3, 4)])
def test_the_products_are_legendres(d, degree):
    points = np.random.default_rng(0).uniform(-1.7, 1.7, (3, 7, d))
    factors = np.polynomial.legendre.legvander(points / np.sqrt(3), degree)
    factors *= np.sqrt(2 * np.arange(degree + 1) + 1)
    expected = factors[..., np.arange(d), exponents(d, degree)].prod(axis=-1)
    assert products(degree, points) == pytest.approx(expected, abs=1e-13)


def test_blocks_are_added_with_their_signs():
    numbers, signs = np.array([[[0, 2], [2, 3]]]), np.array([[[1, -1], [1, 1]]])
    found = stacks.assembled(np.arange(1.0, 9).reshape(1, 2, 2, 2), numbers, signs, 3)
    assert found.tolist() == [[[1, 0, -2], [0, 0, 0], [-3, 0, 9]]]


def test_first_appearances():
    places, numbers = first_appearances(np.array([[7, 7, 2, 9, 2], [1, 0, 1, 0, 5]]))
    assert places.tolist() == [[0, 2, 3], [0, 1, 4]]
    assert numbers.tolist() == [[0, 0, 1, 2, 1], [0, 1, 0, 1, 2]]


def test_the_spanning_forest_is_the_least():
    edges = np.random.default_rng(0).permutation(np.argwhere(np.tri(40, k=-1)))[:50]
    least = minimum_spanning_tree(sparse.csr_array((np.arange(1.0, 51), edges.T), (40, 40)))
    joints = spanning_forest(40, edges)
    assert sorted(joints[joints >= 0] + 1) == sorted(least.data)


SOLVE = """
import hashlib, sys, prvem
from prvem.linalg import saddle
saddle._SINGLE_FROM = 0
{}
flow = prvem.solve(prvem.load_mesh("T1"), dict(force=["sin(9*y)", "cos(x)"]), order=4)
print(hashlib.sha256(flow.state.velocity).hexdigest())
"""
WITHOUT_ZIG = "sys.modules['ziglang'] = None"


def solved(folder, prelude="", **variables):
    """By a copy of the package in this folder, which lacks the library at first."""
    if not (folder / "prvem").exists():
        leftovers = shutil.ignore_patterns(".built")
        shutil.copytree(Path(prvem.__file__).parent, folder / "prvem", ignore=leftovers)
    command = [
        "env",
        *map("=".join, variables.items()),
        sys.executable,
        "-c",
        SOLVE.format(prelude),
    ]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_all_compilers_and_variants_give_the_same_bits(tmp_path):
    pytest.importorskip("ziglang")
    first = solved(tmp_path / "a", PATH="")
    assert first.returncode == 0, first.stderr
    plain = "from prvem import native; native.VARIANTS = native.VARIANTS[:1]"
    assert solved(tmp_path / "a", plain).stdout == first.stdout
    assert len([*tmp_path.glob("a/prvem/native/.built/*")]) == len(compiler.VARIANTS)
    if shutil.which("cc"):
        assert (
            solved(tmp_path / "b", WITHOUT_ZIG, CC="cc -Wall -Werror -Wno-unknown-pragmas").stdout
            == first.stdout
        )


def test_without_library_and_compiler_the_error_says_what_to_do(tmp_path):
    error = solved(tmp_path, WITHOUT_ZIG, CC="no-such-compiler").stderr.splitlines()[-1]
    assert "PrvemError" in error and "no-such-compiler" in error and "pip install ziglang" in error


def test_an_edited_source_gets_a_library_of_its_own(tmp_path, monkeypatch):
    before = compiler.library_path("avx2").name
    monkeypatch.setattr(compiler, "FOLDER", shutil.copytree(native.FOLDER, tmp_path / "native"))
    assert compiler.library_path("avx2").name == before
    with open(compiler.FOLDER / "fronts.h", "a") as source:
        source.write("\n")
    assert compiler.library_path("avx2").name != before

"""The reconstruction theorem for every element, dimension and space, against the oracle."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Cell, Polynomial, gradients, monomials
from polytopes import cell, cells, polygons


def spaces(d, highest):
    found = [(d, f"PRHHO{m}", k) for k in range(1, highest + 1) for m in range(k)]
    for k in range(2, highest + 1):
        found += [(d, name, k) for m in range(k) for name in (f"PRVEM{m}", f"PRVEM-BDM{m + 1}")]
    return found


SPACES = spaces(2, 5) + spaces(3, 3)
every_space = pytest.mark.parametrize(("d", "method", "k"), SPACES)


@every_space
@settings(max_examples=5)
@given(data=st.data())
def test_divergence_normal_traces_and_moments_are_preserved(d, method, k, data):
    one = Cell(data.draw(cells(d)), method, k)
    unknowns, m = one.random(), one.method.degree - 1
    w = one.stand_in(unknowns)
    scale = 1e-11 * max(1, np.abs(one.everywhere(w)).max())

    outflow = np.zeros((len(one.simplices), monomials(m, one.x[:1]).size))
    for side, normal, t, other in one.inner:
        assert w(t, side.x) @ normal == pytest.approx(w(other, side.x) @ normal, abs=scale)
        outflow[other] -= (side.w * (w(other, side.x) @ normal)) @ monomials(m, side.x)
    for side, normal, t, facet in one.outer:
        expected = one.normal_trace(unknowns, side, normal, facet)
        assert w(t, side.x) @ normal == pytest.approx(expected, abs=100 * scale)
    for side, normal, t, _ in one.inner + one.outer:
        outflow[t] += (side.w * (w(t, side.x) @ normal)) @ monomials(m, side.x)
    for t, own in enumerate(one.simplices):
        found = outflow[t] - np.einsum("p,pc,pca->a", own.w, w(t, own.x), gradients(m, own.x))
        expected = (own.w * one.divergence(unknowns, own.x)) @ monomials(m, own.x)
        assert found == pytest.approx(expected, abs=1e-11)
    difference = one.everywhere(w) - one.moments(unknowns)
    assert (monomials(m - 1, one.x).T * one.w) @ difference == pytest.approx(0, abs=1e-11)


@every_space
@pytest.mark.parametrize("simplex", [False, True])
@settings(max_examples=3)
@given(data=st.data())
def test_it_solves_the_papers_minimisation_and_has_its_transpose(d, method, k, simplex, data):
    one = Cell(data.draw(cells(d, simplex)), method, k)
    unknowns = one.random()
    best = one.reconstruction(unknowns)
    assert one.everywhere(one.stand_in(unknowns)) == pytest.approx(best, abs=1e-8 * abs(best).max())
    matrix = one.method.matrix(one.element)
    moments = np.random.default_rng(2).normal(size=(*matrix.shape[:-1], 2))
    expected = np.einsum("stcan,stcar->snr", matrix, moments)
    found = one.method.stand_in(one.element).transposed(moments)
    assert found == pytest.approx(expected, abs=1e-11 * abs(expected).max())


@pytest.mark.parametrize(("d", "method", "k"), spaces(2, 3) + spaces(3, 2))
@settings(max_examples=3)
@given(data=st.data())
def test_error_is_bounded_by_h_times_the_gradient(d, method, k, data):
    """For polynomials, where both sides are known, and with one constant on all scales."""
    mesh, v = data.draw(cells(d)), Polynomial(d, k)
    for h in (1, 1e-4):
        one = Cell(cell(h * mesh.vertices, mesh.cells[0]), method, k)
        error = one.everywhere(one.stand_in(one.unknowns(v))) - v(one.x)
        ratio = (one.w @ (error**2)).sum() / (one.w @ (v.gradient(one.x) ** 2).sum(axis=1)).sum()
        assert np.sqrt(ratio) < h * np.ptp(mesh.vertices, axis=0).max()


class Bubbly(Polynomial):
    """A polynomial of degree k plus a multiple of the cubic bubble, whose traces are virtual."""

    def __init__(self, vertices, k):
        super().__init__(2, k + 3)
        x = np.random.default_rng(0).uniform(-1, 1, (400, 2))
        hats = np.column_stack([np.ones(400), x]) @ np.linalg.inv([[1, *v] for v in vertices])
        values = Polynomial(2, k, 2)(x) + 20 * hats.prod(axis=1)[:, None] * Polynomial(2, k, 3)(x)
        self.coefficients = np.linalg.lstsq(monomials(k + 3, x), values)[0]


STANDARD = [case for case in spaces(2, 5) if "BDM" not in case[1] or case[1].endswith("BDM1")]


@pytest.mark.parametrize(("d", "method", "k"), STANDARD)
@settings(max_examples=3)
@given(vertices=polygons(most=3))
def test_on_a_triangle_it_is_the_standard_interpolant(d, method, k, vertices):
    one = Cell(cell(vertices), method, k)
    v = Polynomial(2, k + 1) if "HHO" in method else Bubbly(vertices, k)
    m, degree, (own,) = one.method.degree - 1, one.method.normal_degree, one.simplices
    rows = [s.tests(degree) @ (n @ one.local_fields(0, s.x)) for s, n, _, _ in one.outer]
    values = [s.tests(degree) @ v(s.x) @ n for s, n, _, _ in one.outer]
    fields, tests = one.local_fields(0, own.x), monomials(m - 1, own.x).T * own.w
    rows.extend(tests @ fields[:, c] for c in range(d))
    values.extend(tests @ v(own.x)[:, c] for c in range(d))
    standard = fields @ np.linalg.solve(np.concatenate(rows), np.concatenate(values))
    ours = one.everywhere(one.stand_in(one.unknowns(v)))
    assert ours == pytest.approx(standard, abs=1e-9 * max(1, abs(standard).max()))

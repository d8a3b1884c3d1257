from math import factorial, prod

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Cell, Polynomial, gradients, monomials, powers
from polytopes import HANGING, U_SHAPE, cell, cells, polygons

from prvem import InputError
from prvem.element import simplex
from prvem.element.enhanced import enhanced_projection
from prvem.element.names import canonical_method
from prvem.element.triangulation import apex, triangulate

VIRTUAL = [(2, "CVEM", k) for k in (2, 3, 4, 5)] + [(3, "CVEM", k) for k in (2, 3)]
HYBRID = [(2, "HHO", k) for k in (1, 2, 3, 5)] + [(3, "HHO", k) for k in (1, 2, 3)]
every_element = pytest.mark.parametrize(("d", "method", "order"), VIRTUAL + HYBRID)
few = settings(max_examples=6)


@pytest.mark.parametrize(("d", "degree"), [(1, 39), (2, 1), (2, 8), (2, 39), (3, 2), (3, 13)])
def test_simplex_rules_are_exact(d, degree):
    points, weights = simplex.rule(d, degree)
    exact = [
        factorial(d) * prod(map(factorial, p)) / factorial(sum(p) + d) for p in powers(d, degree)
    ]
    assert weights @ monomials(degree, points) == pytest.approx(exact, rel=1e-13, abs=0)


@given(polygons(most=20))
def test_sub_triangles_tile_the_polygon(vertices):
    pieces = shapely.polygons(vertices[triangulate(vertices[None])[0]])
    whole = shapely.Polygon(vertices)
    assert shapely.is_ccw(shapely.get_exterior_ring(pieces)).all()
    assert shapely.area(pieces).min() > 1e-6
    assert shapely.area(pieces).sum() == pytest.approx(whole.area)
    assert shapely.union_all(pieces).symmetric_difference(whole).area < 1e-12


def test_the_apex_is_the_first_reflex_vertex_and_never_a_hanging_node():
    assert apex(U_SHAPE[None])[0] == 4
    assert apex((HANGING + [[0, 0], [0, 1e-8], [0, 0], [0, 0], [0, 0], [0, 0]])[None])[0] == 0  # noqa: RUF005


@every_element
@few
@given(data=st.data())
def test_all_that_an_element_gives_is_exact_on_polynomials(d, method, order, data):
    one, v = Cell(data.draw(cells(d)), method, order), Polynomial(d, order)
    element, unknowns, slopes = one.element, one.unknowns(v), v.gradient(one.x)
    projections = [element.energy_projection]
    if method == "CVEM":
        projections += [enhanced_projection(element), enhanced_projection(element, True)]
    for projection in projections:
        assert one.polynomial(projection[0] @ unknowns, one.x) == pytest.approx(v(one.x), abs=1e-10)
    gradient = (element.gradient_projection()[0] @ unknowns).reshape(d * d, -1)
    assert one.polynomial(gradient, one.x) == pytest.approx(slopes.reshape(-1, d * d), abs=1e-9)
    assert one.divergence(unknowns, one.x) == pytest.approx(np.einsum("pcc->p", slopes), abs=1e-9)
    tests = monomials(element.moment_degree(order), one.x).T * one.w
    assert tests @ one.moments(unknowns) == pytest.approx(tests @ v(one.x), abs=1e-11)
    scalars = element.components.of(unknowns.reshape(1, element.size, -1))
    for root in element.stabilisation().roots(scalars):
        assert root == pytest.approx(0 * root, abs=1e-9)


@every_element
@few
@given(data=st.data())
def test_the_energy_projection_and_the_stiffness_follow_their_formulas(d, method, order, data):
    one = Cell(data.draw(cells(d)), method, order)
    element, unknowns = one.element, one.random()
    unknowns[element.kept :] = 0
    literal = one.energy_projection(unknowns)
    ours = one.polynomial(element.energy_projection[0] @ unknowns, one.x)
    assert ours == pytest.approx(literal, abs=1e-8 * np.abs(literal).max())
    slopes = gradients(order, one.x) @ np.linalg.lstsq(monomials(order, one.x), literal)[0]
    consistent = (element.stiffness().matrix(element.kept) - element.stabilisation_matrix())[0]
    energy = one.w @ (slopes**2).sum(axis=(1, 2))
    assert unknowns @ consistent @ unknowns[: element.kept] == pytest.approx(energy, rel=1e-8)


@every_element
@few
@given(data=st.data())
def test_the_divergence_obeys_integration_by_parts(d, method, order, data):
    """For HHO this is the definition of D v."""
    one = Cell(data.draw(cells(d)), method, order)
    unknowns = one.random()
    parts = -np.einsum("p,pc,pca->a", one.w, one.moments(unknowns), gradients(order - 1, one.x))
    for side, normal, _, facet in one.outer:
        parts += (side.w * (one.trace(unknowns, side, facet) @ normal)) @ monomials(
            order - 1, side.x
        )
    found = (one.w * one.divergence(unknowns, one.x)) @ monomials(order - 1, one.x)
    assert found == pytest.approx(parts, abs=1e-11)


@every_element
@few
@given(data=st.data())
def test_only_constants_have_no_energy(d, method, order, data):
    element = Cell(data.draw(cells(d)), method, order).element
    eigenvalues = np.linalg.eigvalsh(element.stiffness().matrix(element.kept)[0, : element.kept])
    assert np.abs(eigenvalues[:d]).max() < 1e-13 * eigenvalues[-1]
    assert eigenvalues[d] > 1e-3


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_the_enhanced_projection_keeps_the_known_moments(order):
    element = Cell(cell(U_SHAPE), "EVEM", order).element
    low = enhanced_projection(element)[:, :, : element.moments.shape[2]]
    assert low == pytest.approx(element.moments, abs=1e-11)


@pytest.mark.parametrize("shape", [U_SHAPE, HANGING])
def test_the_basis_stays_orthonormal_on_a_turned_needle(shape):
    one = Cell(cell((shape * [1, 1e-5]) @ np.array([[0.8, 0.6], [-0.6, 0.8]])), "CVEM", 5)
    shares = np.concatenate(
        [
            s.w / s.measure * share
            for s, share in zip(one.simplices, one.element.cells.fractions[0], strict=True)
        ]
    )
    basis = one.polynomial(np.eye(21), one.x)
    assert (basis.T * shares) @ basis == pytest.approx(np.eye(21), abs=1e-9)


def test_method_names():
    assert canonical_method(" prvem-bdm2", 2) == "PRVEM-BDM2"
    with pytest.raises(InputError, match="did you mean 'PRVEM1'"):
        canonical_method("PRVM1", 2)
    with pytest.raises(InputError, match="unknown method"):
        canonical_method("PRVEM-BDM0", 2)
    for name in ("PRVEM3", "PRVEM-BDM4"):
        with pytest.raises(InputError, match=r"m <= k - 1 = 2.*D_V3"):
            canonical_method(name, 3)
    assert canonical_method("prhho0", 1) == "PRHHO0"
    for name, order, message in [
        ("PRHHO2", 2, "m <= k - 1 = 1"),
        ("PRHHO-BDM2", 2, "use PRHHO1"),
        ("CVEM", 1, "order 1 has HHO and PRHHO0"),
    ]:
        with pytest.raises(InputError, match=message):
            canonical_method(name, order)

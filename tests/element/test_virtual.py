from math import factorial

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from polygon_tools import HANGING, U_SHAPE, Cell, VectorPolynomial, polygons

from prvem import InputError
from prvem.element import triangle
from prvem.element.enhanced import enhanced_projection
from prvem.element.names import ORDERS, canonical_method
from prvem.element.triangulation import apex, triangulate
from prvem.element.virtual import VirtualElement


@pytest.mark.parametrize("degree", [1, 3, 8, 13, 39])
def test_triangle_rules_are_exact(degree):
    (x, y), weights = triangle.rule(degree)[0].T, triangle.rule(degree)[1]
    for i in range(degree + 1):
        exact = 2 * factorial(i) * factorial(degree - i) / factorial(degree + 2)
        assert weights @ (x**i * y ** (degree - i)) == pytest.approx(exact, rel=1e-12, abs=0)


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


@pytest.mark.parametrize("order", ORDERS)
@settings(max_examples=10)
@given(vertices=polygons())
def test_projections_reproduce_polynomials(order, vertices):
    element = VirtualElement(vertices[None], order)
    cell, field = Cell(element, vertices), VectorPolynomial.random(order)
    dofs, exact = cell.dofs(field), field(cell.points.reshape(-1, 2)).reshape(cell.points.shape)
    for projection in (
        element.energy_projection,
        enhanced_projection(element),
        enhanced_projection(element, True),
    ):
        assert cell.polynomial(projection[0] @ dofs) == pytest.approx(exact, abs=1e-10)
    slopes = element.gradient_projection()[0] @ dofs
    divergence = field.divergence(cell.points.reshape(-1, 2))
    for computed in (element.divergence[0] @ dofs, slopes[0, 0] + slopes[1, 1]):
        assert cell.polynomial(computed).ravel() == pytest.approx(divergence, abs=1e-9)
    energy = cell.integral((cell.polynomial(slopes.reshape(4, -1)) ** 2).sum(axis=2))
    assert dofs @ element.stiffness[0] @ dofs == pytest.approx(energy, rel=1e-10)


@pytest.mark.parametrize("order", ORDERS)
@settings(max_examples=10)
@given(vertices=polygons())
def test_only_constants_have_no_energy(order, vertices):
    eigenvalues = np.linalg.eigvalsh(VirtualElement(vertices[None], order).stiffness[0])
    assert np.abs(eigenvalues[:2]).max() < 1e-13 * eigenvalues[-1]
    assert eigenvalues[2] > 1e-3


@pytest.mark.parametrize("order", ORDERS)
def test_the_enhanced_projection_keeps_the_known_moments(order):
    element = VirtualElement(U_SHAPE[None], order)
    low = enhanced_projection(element)[:, :, : element.moments.shape[2]]
    assert low == pytest.approx(element.moments, abs=1e-11)


@pytest.mark.parametrize("shape", [U_SHAPE, HANGING])
def test_the_basis_stays_orthonormal_on_a_turned_needle(shape):
    vertices = (shape * [1, 1e-5]) @ np.array([[0.8, 0.6], [-0.6, 0.8]])
    cell = Cell(VirtualElement(vertices[None], 5), vertices)
    gram = cell.integral(cell.basis[..., None] * cell.basis[..., None, :]) / cell.weights.sum()
    assert gram == pytest.approx(np.eye(21), abs=1e-9)


def test_method_names():
    assert canonical_method(" prvem-bdm2", 2) == "PRVEM-BDM2"
    with pytest.raises(InputError, match="did you mean 'PRVEM1'"):
        canonical_method("PRVM1", 2)
    with pytest.raises(InputError, match="unknown method"):
        canonical_method("PRVEM-BDM0", 2)
    for name in ("PRVEM3", "PRVEM-BDM4"):
        with pytest.raises(InputError, match=r"m <= k - 1 = 2.*D_V3"):
            canonical_method(name, 3)

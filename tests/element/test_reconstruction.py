"""The reconstruction theorem for every (k, m), against constructions from monomials."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from polygon_tools import Cell, VectorPolynomial, line_rule, monomials, polygons, powers
from scipy.linalg import block_diag, null_space
from scipy.signal import convolve2d

from prvem.element.names import ORDERS
from prvem.element.reconstruction import reconstruction
from prvem.element.virtual import VirtualElement

RT = [(k, m, m) for k in ORDERS for m in range(k)]
SPACES = RT + [(k, m, m + 1) for k, m, _ in RT]
every_space = pytest.mark.parametrize(("k", "m", "normal"), SPACES)
few = settings(max_examples=6)
S, W = line_rule()


def reconstructed(vertices, k, m, normal):
    """A random virtual function and its reconstruction."""
    element = VirtualElement(vertices[None], k)
    dofs = np.random.default_rng(1).normal(size=element.size)
    return Cell(element, vertices), dofs, reconstruction(element, m, normal)[0] @ dofs


def side(vertices, i, j):
    tangent = vertices[j] - vertices[i]
    return vertices[i] + np.outer(S, tangent), np.array([tangent[1], -tangent[0]])


def sides_of(cell):
    """For each pair of vertices that is a side: the triangles on it."""
    found = {}
    for t, corners in enumerate(cell.triangles):
        for pair in combinations(corners, 2):
            found.setdefault(pair, []).append(t)
    return found


def edge_tests(degree):
    return np.polynomial.legendre.legvander(2 * S - 1, degree).T * W


def boundary_sides(cell):
    n = len(cell.vertices)
    for edge in range(n):
        pair = edge, (edge + 1) % n
        yield edge, sides_of(cell)[tuple(sorted(pair))][0], *side(cell.vertices, *pair)


def space(m, normal, points, dx=0, dy=0):
    """A basis of RT_m or BDM_{m+1} on a triangle, or its derivative: (points, 2, dim)."""
    every, index = monomials(m + 1, points, dx, dy), powers(m + 1).index
    zero = np.zeros(len(points))
    scalars = [every[:, index(power)] for power in powers(normal)]
    fields = [(q, zero) for q in scalars] + [(zero, q) for q in scalars]
    if normal == m:
        fields += [
            (every[:, index((i + 1, m - i))], every[:, index((i, m - i + 1))]) for i in range(m + 1)
        ]
    return np.array(fields).T


@every_space
@few
@given(vertices=polygons())
def test_divergence_is_preserved_on_each_sub_triangle(k, m, normal, vertices):
    cell, dofs, pieces = reconstructed(vertices, k, m, normal)
    divergence, values = cell.polynomial(cell.element.divergence[0] @ dofs), cell.values(pieces)
    for t, (a, b, c) in enumerate(cell.triangles):
        points, weights = cell.points[t], cell.weights[t]
        found = -(weights * values[t, :, 0]) @ monomials(m, points, dx=1)
        found -= (weights * values[t, :, 1]) @ monomials(m, points, dy=1)
        for pair in ((a, b), (b, c), (c, a)):
            along, n = side(vertices, *pair)
            found += (W * (cell.piece(pieces, t, along) @ n)) @ monomials(m, along)
        assert found == pytest.approx((weights * divergence[t]) @ monomials(m, points), abs=1e-11)


@every_space
@few
@given(vertices=polygons())
def test_normal_component_is_continuous_and_fixed_by_the_edge_alone(k, m, normal, vertices):
    cell, dofs, pieces = reconstructed(vertices, k, m, normal)
    scale = 1e-11 * max(1, np.abs(pieces).max())
    for pair, triangles in sides_of(cell).items():
        along, n = side(vertices, *pair)
        traces = [cell.piece(pieces, t, along) @ n for t in triangles]
        assert traces[0] == pytest.approx(traces[-1], abs=scale)
    for edge, t, along, n in boundary_sides(cell):
        expected = edge_tests(m + 1) @ cell.trace(dofs, edge, S) @ n
        expected[normal + 1 :] = 0
        assert edge_tests(m + 1) @ cell.piece(pieces, t, along) @ n == pytest.approx(
            expected, abs=scale
        )


@pytest.mark.parametrize(("k", "m", "normal"), [case for case in SPACES if case[1] > 0])
@few
@given(vertices=polygons())
def test_moments_up_to_degree_m_minus_1_are_preserved(k, m, normal, vertices):
    cell, dofs, pieces = reconstructed(vertices, k, m, normal)
    difference = cell.values(pieces) - cell.polynomial(cell.element.moments[0] @ dofs)
    tests = np.array([monomials(m - 1, points) for points in cell.points])
    moments = np.abs(cell.integral(difference[..., None] * tests[:, :, None])).max()
    assert moments < 1e-11


@every_space
@few
@given(vertices=polygons())
def test_error_is_bounded_by_h_times_the_gradient(k, m, normal, vertices):
    """For polynomials, where both sides are known, and with one constant on all scales."""
    field, ratios = VectorPolynomial.random(k), []
    for h in (1, 1e-2, 1e-4):
        element = VirtualElement(h * vertices[None], k)
        cell = Cell(element, h * vertices)
        dofs = cell.dofs(field)
        exact = field(cell.points.reshape(-1, 2)).reshape(cell.points.shape)
        error = cell.values(reconstruction(element, m, normal)[0] @ dofs) - exact
        dofs[: element.nodal] -= np.resize(dofs[:2], element.nodal)
        ratios.append(
            np.sqrt(cell.integral(error**2).sum() / (dofs @ element.stiffness[0] @ dofs)) / h
        )
    assert max(ratios) < 2 * np.ptp(vertices, axis=0).max()


@every_space
@settings(max_examples=3)
@given(vertices=polygons(most=5))
def test_it_solves_the_papers_minimisation(k, m, normal, vertices):
    """The constraints as the paper writes them, with a dense null space."""
    cell, dofs, pieces = reconstructed(vertices, k, m, normal)
    element, count = cell.element, len(cell.triangles)
    # Monomials in each triangle's own coordinates, mapped by Piola, keep this well conditioned.
    frames = [(vertices[c[1:]] - vertices[c[0]], vertices[c].mean(axis=0)) for c in cell.triangles]

    def basis(t, points):
        sides, centre = frames[t]
        own = sides.T @ space(m, normal, 2 * (points - centre) @ np.linalg.inv(sides))
        return np.concatenate([own * (other == t) for other in range(count)], axis=2)

    rows, values = [], []
    for pair, triangles in sides_of(cell).items():
        if len(triangles) == 2:
            along, n = side(vertices, *pair)
            rows.append(
                edge_tests(normal) @ (n @ (basis(triangles[0], along) - basis(triangles[1], along)))
            )
            values.append(np.zeros(normal + 1))
    for edge, t, along, n in boundary_sides(cell):
        rows.append(edge_tests(normal) @ (n @ basis(t, along)))
        values.append(edge_tests(normal) @ cell.trace(dofs, edge, S) @ n)
    local = 2 * (cell.reference - 1 / 3)
    tests = np.linalg.qr(monomials(m, local) * np.sqrt(cell.weights[0])[:, None])[0].T
    tests = tests * np.sqrt(cell.weights[0] / cell.weights[0].sum())
    slopes = 2 * (space(m, normal, local, dx=1)[:, 0] + space(m, normal, local, dy=1)[:, 1])
    rows.append(block_diag(*[tests @ slopes] * count))
    values.append((cell.polynomial(element.divergence[0] @ dofs) @ tests.T).ravel())
    inside = np.array([basis(t, points) for t, points in enumerate(cell.points)])
    low = cell.polynomial(element.moments[0] @ dofs)
    for q in np.moveaxis(cell.basis[..., : len(powers(m - 2))], 2, 0):
        turned = q[..., None] * cell.points[..., ::-1] * [-1, 1]
        rows.append(cell.integral((turned[..., None] * inside).sum(axis=2))[None])
        values.append([cell.integral((turned * low).sum(axis=2))])

    matrix, root = np.concatenate(rows), np.sqrt(cell.weights)[..., None]
    feasible = np.linalg.lstsq(matrix, np.concatenate(values), rcond=1e-11)[0]
    kernel = null_space(matrix, rcond=1e-11)
    distance = (cell.polynomial(element.energy_projection[0] @ dofs) - inside @ feasible) * root
    directions = ((inside @ kernel) * root[..., None]).reshape(distance.size, -1)
    best = inside @ (feasible + kernel @ np.linalg.lstsq(directions, distance.ravel())[0])
    assert cell.values(pieces) == pytest.approx(best, abs=1e-8 * np.abs(best).max())


@pytest.mark.parametrize(("k", "m", "normal"), RT + [(k, 0, 1) for k in ORDERS])
@few
@given(vertices=polygons(most=3))
def test_on_a_triangle_it_is_the_standard_interpolant(k, m, normal, vertices):
    """For a field beyond P_k: a polynomial plus a multiple of the cubic bubble."""
    coefficients = VectorPolynomial.random(k, seed=2).coefficients
    bubble = VectorPolynomial.random(k, seed=3).coefficients
    for constant, x, y in np.linalg.inv(np.column_stack([np.ones(3), vertices])).T:
        bubble = np.array([convolve2d(c, [[constant, y], [x, 0]]) for c in bubble])
    field = VectorPolynomial(20 * bubble + np.pad(coefficients, ((0, 0), (0, 3), (0, 3))))

    cell = Cell(VirtualElement(vertices[None], k), vertices)
    points, rows, values = cell.points[0], [], []
    for _, _, along, n in boundary_sides(cell):
        rows.append(edge_tests(normal) @ (n @ space(m, normal, along)))
        values.append(edge_tests(normal) @ field(along) @ n)
    tests = monomials(m - 1, points).T * cell.weights[0]
    rows.extend(tests @ space(m, normal, points)[:, c] for c in range(2))
    values.extend(tests @ field(points)[:, c] for c in range(2))
    standard = space(m, normal, points) @ np.linalg.solve(
        np.concatenate(rows), np.concatenate(values)
    )
    ours = cell.values(reconstruction(cell.element, m, normal)[0] @ cell.dofs(field))[0]
    assert ours == pytest.approx(standard, abs=1e-9)

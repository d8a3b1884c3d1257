"""The divergence-preserving reconstruction in RT_m or BDM_{m+1} on a sub-triangulation.

The paper minimises ‖Π∇ v - w‖ over the fields w that have v's normal moments on the polygon's
edges, its divergence moments on each sub-triangle, and its moments against G_{m-1}^⊥. The first
two constraints are built in, so they hold to round-off however the minimisation is conditioned:

    w = Π_RT z + curl ψ

z is a polynomial with div z = div v, and ψ is continuous and piecewise polynomial. The normal
moments fix ψ on the boundary. Only its interior values are unknown: none for RT_0, and one for each
diagonal for RT_1.
"""

from functools import cache

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.element import interval, triangle
from prvem.element.polygons import Polygons
from prvem.element.triangle import dimension
from prvem.element.virtual import VirtualElement


def reconstruction(element: VirtualElement, m: int, normal_degree: int) -> Floats:
    """I v, (S, T, 2, dim P_{m+1}, N): RT_m for `normal_degree` m, BDM_{m+1} for m + 1."""
    polygons = element.polygons
    radial = element.basis.inverse_divergence()
    particular = _interpolated(element, radial, m)
    curls = _curls(polygons, normal_degree + 1, m + 1)
    stream = _boundary_stream(element, radial, m, normal_degree)
    fields = np.concatenate([particular, curls], axis=2)
    amplitudes = np.concatenate([element.divergence, stream], axis=1)
    if fields.shape[2] > (fixed := amplitudes.shape[1]):
        interior = _minimiser(element, m, fields[..., fixed:], fields[..., :fixed], amplitudes)
        amplitudes = np.concatenate([amplitudes, interior], axis=1)
    return (fields @ amplitudes).reshape(polygons.count, polygons.n - 2, 2, -1, element.size)


def _interpolated(element: VirtualElement, fields: Floats, m: int) -> Floats:
    """Π_RT of fields (S, 2, dim P_k, F) from RT_{k-1}, as (S, T 2 dim P_{m+1}, F)."""
    pieces = element.basis.piecewise(fields, element.order)
    count, triangles, _, _, width = pieces.shape
    if m < element.order - 1:  # the interpolation commutes with the Piola map
        jacobians = element.polygons.jacobians
        pulled = np.linalg.inv(jacobians) @ pieces.reshape(count, triangles, 2, -1)
        reference = triangle.raviart_thomas_interpolation(m, element.order)
        pulled = reference @ pulled.reshape(count, triangles, -1, width)
        pieces = jacobians @ pulled.reshape(count, triangles, 2, -1)
    return pieces.reshape(count, -1, width)


def _stream_numbers(polygons: Polygons, degree: int) -> Ints:
    """Each sub-triangle's stream functions among the polygon's, (S, T, dim P_degree).

    The polygon numbers them by vertices, edges, diagonals and triangles.
    """
    n, triangles = polygons.n, polygons.triangles
    shape = np.arange(polygons.count)[:, None]
    first, last = triangles[..., 0], triangles[..., 2]
    side = np.zeros((polygons.count, n, n), dtype=int)
    # A diagonal joins the first and last vertex of exactly one triangle.
    side[shape, first, last] = n - 1 + np.cumsum(last - first < n - 1, axis=1)
    side[:, np.arange(n - 1), np.arange(1, n)] = np.arange(n - 1)
    side[:, 0, n - 1] = n - 1
    numbers = [triangles]
    for i, j in triangle.SIDES:
        start = n + (degree - 1) * side[shape, triangles[..., i], triangles[..., j]]
        numbers.append(start[..., None] + np.arange(degree - 1))
    bubbles = dimension(degree - 3)
    start = n + (degree - 1) * (2 * n - 3) + bubbles * (triangles[..., 1:2] - 1)
    return np.concatenate([*numbers, start + np.arange(bubbles)], axis=2)


def _curls(polygons: Polygons, stream_degree: int, degree: int) -> Floats:
    """The curls of the stream functions, (S, T 2 dim P_degree, functions)."""
    count, triangles, size = polygons.count, polygons.n - 2, dimension(degree)
    reference = triangle.stream_curls(stream_degree)[:, :size].swapaxes(1, 2)
    piola = polygons.jacobians / (2 * polygons.fractions * polygons.area[:, None])[..., None, None]
    local = piola.reshape(-1, 2) @ reference.reshape(2, -1)
    numbers = _stream_numbers(polygons, stream_degree)
    curls = np.zeros((count, numbers.max() + 1, triangles, 2 * size))
    local = local.reshape(count, triangles, 2, -1, size).swapaxes(2, 3)
    curls[np.arange(count)[:, None, None], numbers, np.arange(triangles)[:, None]] = local.reshape(
        *numbers.shape, -1
    )
    return curls.reshape(count, -1, triangles * 2 * size).mT


@cache
def _edge_moments(n: int, order: int) -> Floats:
    """From the values at all boundary nodes to Legendre coefficients, (n, k + 1, n k)."""
    moments = np.zeros((n, order + 1, n * order))
    edge = np.arange(n)[:, None]
    moments[edge, :, (edge * order + np.arange(order + 1)) % (n * order)] = interval.node_moments(
        order
    ).T
    return moments


def _boundary_stream(element: VirtualElement, radial: Floats, m: int, degree: int) -> Floats:
    """ψ at the vertices and on the edges, from ∂ψ/∂s = (v - Π_RT z) · n; (S, n (degree + 1), N)."""
    polygons = element.polygons
    count, n, normals = polygons.count, polygons.n, polygons.normals
    flux = np.zeros((count, n, degree + 1, element.size))
    moments = _edge_moments(n, element.order)[:, : degree + 1]
    for component in range(2):
        flux[..., component : element.nodal : 2] = moments * normals[..., component, None, None]

    points, weights = interval.gauss(element.order)
    values = element.basis.on_edges(points).reshape(-1, len(points))
    tests = interval.legendre(m, points) * weights[:, None]
    traces = (values @ tests).reshape(count, 1, -1, n * (m + 1))
    of_radial = (traces.mT @ radial) * np.repeat(normals.mT, m + 1, axis=2)[..., None]
    flux[:, :, : m + 1] -= (of_radial.sum(axis=1) @ element.divergence).reshape(count, n, m + 1, -1)

    at_vertices = np.zeros((count, n, element.size))
    np.cumsum(flux[:, :-1, 0], axis=1, out=at_vertices[:, 1:])
    flux[:, -1, 2::2] *= -1  # the sub-triangles run along the closing edge backwards
    return np.concatenate([at_vertices, flux[:, :, 1:].reshape(count, -1, element.size)], axis=1)


def _minimiser(
    element: VirtualElement, m: int, free: Floats, fields: Floats, amplitudes: Floats
) -> Floats:
    """The amplitudes (S, F, N) of the `free` fields that bring w nearest to Π∇ v."""
    basis, count, unknowns = element.basis, element.polygons.count, free.shape[2]
    weights = np.repeat(element.polygons.fractions, 2 * dimension(m + 1), axis=1)[..., None]
    constraints = basis.rotation()[..., : dimension(m - 2)] if m >= 2 else None
    tests = free
    if constraints is not None:
        pieces = basis.piecewise(constraints, m + 1).reshape(count, -1, constraints.shape[3])
        tests = np.concatenate([free, pieces], axis=2)
    scale = 1 / np.sqrt(weights.mT @ tests**2)
    weighted = (tests * scale * weights).mT

    # Test the polynomial Π∇ v through the moments of the cell's basis, which are few.
    pieces = basis.on_triangles[:, :, : dimension(m + 1)]
    by_component = weighted.reshape(count, -1, pieces.shape[1], 2, pieces.shape[2]).swapaxes(2, 3)
    moments = by_component.reshape(count, 2 * tests.shape[2], -1) @ pieces.reshape(
        count, -1, basis.size
    )
    moments = moments.reshape(count, -1, 2, basis.size)
    target = moments.reshape(count, -1, 2 * basis.size) @ element.energy_projection.reshape(
        count, -1, element.size
    )
    if constraints is not None:  # these take the moments of v itself
        low = moments[:, unknowns:, :, : element.moments.shape[2]]
        target[:, unknowns:] = np.einsum("sgca,scan->sgn", low, element.moments)
    target -= (weighted @ fields) @ amplitudes

    system = np.zeros((count, tests.shape[2], tests.shape[2]))
    system[..., :unknowns] = (weighted @ free) * scale[..., :unknowns]
    system[:, :unknowns, unknowns:] = system[:, unknowns:, :unknowns].mT
    return np.linalg.solve(system, target)[:, :unknowns] * scale[..., :unknowns].mT

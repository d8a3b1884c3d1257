"""The basis of D_V3 in which a checkpoint of format 1 holds its vectors.

It is the tail of a Householder factorisation of the gradients. On symmetric cells some pivots are
zero but for round-off, whose sign then decides the basis. So this module repeats the arithmetic of
version 0.1 operation by operation, and must not be simplified or share more with the element.
"""

import numpy as np
from numpy.polynomial.legendre import Legendre, leggauss

from prvem.arrays import Floats, contract
from prvem.element.base import Element
from prvem.element.polynomials import to_shared_basis
from prvem.element.simplex import dimension, exponents
from prvem.element.subdivision import groups
from prvem.element.triangulation import triangulate
from prvem.spaces.space import Space

_CELLS = 500  # at once


def _rule(count: int) -> tuple[Floats, Floats]:
    radau = Legendre.basis(count + 1) - Legendre.basis(count)
    roots = np.sort(radau.roots().real)
    a = (roots - radau(roots) / radau.deriv()(roots))[:-1]
    weights_a = 1 / ((1 + a) * (radau.deriv()(a) / (1 - a)) ** 2 * (1 - a))
    b, weights_b = leggauss(count)
    a, b = (a + 1) / 2, (b + 1) / 2
    points = np.stack([np.repeat(a, count), np.outer(1 - a, b).ravel()], axis=1)
    return points, np.outer(weights_a / weights_a.sum(), weights_b / 2).ravel()


def _jacobi(degree: int, alpha: int, x: Floats) -> Floats:
    previous, value = np.zeros_like(x), np.ones_like(x)
    for n in range(1, degree + 1):
        c = 2 * n + alpha
        rise = (c - 1) * (c * (c - 2) * x + alpha**2) * value
        fall = 2 * (n + alpha - 1) * (n - 1) * c * previous
        previous, value = value, (rise - fall) / (2 * n * (n + alpha) * (c - 2))
    return value


def _dubiner(degree: int, x: Floats, y: Floats) -> Floats:
    along = [np.ones_like(x), 2 * x + y - 1]
    for i in range(1, degree):
        along.append(
            ((2 * i + 1) * along[1] * along[i] - i * (1 - y) ** 2 * along[i - 1]) / (i + 1)
        )
    columns = [
        np.sqrt((2 * i + 1) * (i + j + 1)) * along[i] * _jacobi(j, 2 * i + 1, 2 * y - 1)
        for i, j in exponents(2, degree)
    ]
    return np.stack(columns, axis=1)


def _monomials(degree: int, points: Floats) -> Floats:
    values = [np.ones_like(points[:, 0])]
    for n in range(1, degree + 1):
        values += [*(value * points[:, 0] for value in values[-n:]), values[-1] * points[:, 1]]
    return np.stack(values, axis=1)


def _complement(vertices: Floats, order: int) -> Floats:
    """The test fields (C, 2, dim P_{k-2}, D_V3) on polygons (C, n, 2)."""
    count, size = len(vertices), dimension(2, order)
    corners = vertices[np.arange(count)[:, None, None], triangulate(vertices)]
    (ax, ay), (bx, by) = np.moveaxis(corners[:, :, 1:] - corners[:, :, :1], (2, 3), (0, 1))
    areas = (ax * by - ay * bx) / 2
    fractions = areas / areas.sum(axis=1)[:, None]
    corners = corners - (np.einsum("st,stid->sd", fractions, corners) / 3)[:, None, None]
    points = np.concatenate([corners, corners.sum(axis=2, keepdims=True)], axis=2)
    weighted = points * fractions[..., None, None] / 12
    covariance = weighted.reshape(count, -1, 2).mT @ points.reshape(count, -1, 2)
    squeeze = np.linalg.inv(np.linalg.cholesky(covariance))

    points, weights = _rule(order + 1)
    hats = np.column_stack([1 - points.sum(axis=1), points])
    corners = squeeze @ corners.reshape(count, -1, 2).mT
    values = _monomials(order, (corners.reshape(-1, 3) @ hats.T).reshape(count, 2, -1))
    pieces = values.reshape(-1, len(points)) @ (_dubiner(order, *points.T) * weights[:, None])
    roots = np.repeat(np.sqrt(fractions), size, axis=1)[..., None]
    upper = np.linalg.qr(pieces.reshape(count, size, -1).mT * roots, mode="r")
    upper = upper * np.sign(np.diagonal(upper, axis1=1, axis2=2))[..., None]

    powers = exponents(2, order)
    raised = powers[None, None] + np.eye(2, dtype=int)[:, None, None]
    slopes = (powers[None, :, None] == raised).all(axis=3).astype(float).mT * powers.T[:, None, :]
    mixed = (squeeze.mT.reshape(-1, 2) @ slopes.reshape(2, -1)).reshape(-1, *slopes.shape)
    gradient = upper[:, None] @ mixed @ np.linalg.inv(upper)[:, None]
    low, known = dimension(2, order - 2), dimension(2, order - 1) - 1
    fields = gradient[:, :, :low, 1 : known + 1].reshape(count, -1, known)
    return np.linalg.qr(fields, mode="complete")[0][..., known:].reshape(count, 2, low, -1)


def _present(element: Element) -> Floats:
    """Today's test fields, in the polynomials that `_complement` uses."""
    if not element.basis.alike:
        return element.complement
    change = to_shared_basis(element.cells.corners(), element.order - 2)
    return change.mT[:, None] @ element.complement


def rotations(space: Space) -> Floats:
    """From today's D_V3 to that of format 1, orthogonal matrices (cells, D_V3, D_V3)."""
    mesh, order, interior = space.mesh, space.order, space.interior
    result = np.empty((mesh.n_cells, interior, interior))
    if interior:
        old = np.empty((mesh.n_cells, 2, dimension(2, order - 2), interior))
        for group in groups(mesh):
            for start in range(0, len(group.cells), _CELLS):
                some = group[start : start + _CELLS]
                old[some.cells] = _complement(some.points(mesh), order)
        new = space.each("checkpoint", lambda _, element: _present(element))
        for batch, fields in zip(space.batches, new, strict=True):
            result[batch.cells] = contract("scag,scah->sgh", old[batch.cells], fields)
    return result


def turned(space: Space, matrices: Floats, vectors: Floats) -> Floats:
    """Functions or functionals (R, size or more), with each cell's matrix applied to its D_V3."""
    result, inner = vectors.copy(), slice(space.nodal_size, space.size)
    values = vectors[:, inner].reshape(len(vectors), *matrices.shape[:2])
    result[:, inner] = np.einsum("sgh,rsh->rsg", matrices, values).reshape(len(vectors), -1)
    return result

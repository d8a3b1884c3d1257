"""The paper's shape-regularity constants, cell by cell."""

from dataclasses import dataclass

import numpy as np

from prvem.arrays import Floats
from prvem.exceptions import ConvergenceError
from prvem.mesh.core import Mesh

_CHUNK = 200_000  # vertices handled at once
_TOLERANCE = 1e-11
# Maximise the radius. The tilt breaks the ties between parallel edges, so the simplex cannot cycle.
_OBJECTIVE = np.array([0.8e-11, 0.6e-11, 1.0])
_TURNS = 1 + 2 * np.pi / 3 * np.arange(3)
_FAR_TRIANGLE = np.column_stack([np.cos(_TURNS), np.sin(_TURNS), np.ones(3)])


@dataclass(frozen=True)
class Quality:
    """(C,) arrays. A mesh's constants are the minima of `gamma1` and `gamma2`.

    diameter: h_K.
    gamma1: the radius of the largest disc that K is star-shaped to, over h_K; 0 if there is none.
    gamma2: the least distance between two vertices of K, over h_K.
    """

    diameter: Floats
    gamma1: Floats
    gamma2: Floats


def quality(mesh: Mesh) -> Quality:
    """The shape of every cell."""
    diameter, gamma1, gamma2 = np.empty((3, mesh.n_cells))
    for cells, positions in mesh.groups():
        step = _CHUNK // positions.shape[1]
        for start in range(0, len(cells), step):
            chunk = cells[start : start + step]
            corners = mesh.vertices[mesh.indices[positions[start : start + step]]]
            corners = corners - corners[:, :1]
            nearest, diameter[chunk] = _vertex_distances(corners)
            gamma2[chunk] = nearest / diameter[chunk]
            gamma1[chunk] = _kernel_radius(corners / diameter[chunk, None, None])
    return Quality(diameter, gamma1, gamma2)


def _vertex_distances(corners: Floats) -> tuple[Floats, Floats]:
    """The least and greatest distance between the corners (c, n, 2) of each cell."""
    least, greatest = np.full(len(corners), np.inf), np.zeros(len(corners))
    for shift in range(1, corners.shape[1] // 2 + 1):
        distances = np.linalg.norm(corners - np.roll(corners, shift, axis=1), axis=2)
        least = np.minimum(least, distances.min(axis=1))
        greatest = np.maximum(greatest, distances.max(axis=1))
    return least, greatest


def _kernel_radius(corners: Floats) -> Floats:
    """The largest r with n_i . x + r <= n_i . p_i for some x and every edge i, or 0.

    n_i is the outward unit normal and p_i a corner of the edge. These linear programs in (x, r) are
    solved side by side by the dual simplex method, from a triangle far round the unit disc.
    """
    tangents = np.roll(corners, -1, axis=1) - corners
    normals = tangents[..., ::-1] * [1, -1] / np.linalg.norm(tangents, axis=2, keepdims=True)
    rows = np.concatenate([normals, np.ones_like(normals[..., :1])], axis=2)
    bounds = (normals * corners).sum(axis=2)

    radius = np.zeros(len(corners))
    cells = np.arange(len(corners))
    basis, basis_bounds = np.tile(_FAR_TRIANGLE, (len(cells), 1, 1)), np.full((len(cells), 3), 3.0)
    for _ in range(50 + 10 * corners.shape[1]):
        point = np.linalg.solve(basis, basis_bounds[..., None])
        excess = (rows[cells] @ point)[..., 0] - bounds[cells]
        radius[cells] = point[:, 2, 0]  # an upper bound that falls with each step
        going = (excess.max(axis=1) > _TOLERANCE) & (radius[cells] > _TOLERANCE)
        if not going.any():
            return np.where(radius > 10 * _TOLERANCE, radius, 0.0)
        cells, basis, basis_bounds = cells[going], basis[going], basis_bounds[going]
        entering = excess[going].argmax(axis=1)
        inverse = np.linalg.inv(basis)
        weights = (rows[cells, entering][:, None] @ inverse)[:, 0]
        ratios = _OBJECTIVE @ inverse / np.maximum(weights, 1e-13)
        leaving = np.arange(len(cells)), np.where(weights > 1e-13, ratios, np.inf).argmin(axis=1)
        basis[leaving], basis_bounds[leaving] = rows[cells, entering], bounds[cells, entering]
    raise ConvergenceError("the largest disc in a cell's kernel was not found")

"""A cell's kernel: the points that see all of its facets from within."""

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import ConvergenceError
from prvem.mesh.ragged import by_size, taken
from prvem.mesh.solids import Solids

CENTRAL = 0.2  # a centroid serves if it lies this deep in the kernel, in cell thicknesses
_TOLERANCE = 1e-11
# The tilt of the objective breaks the ties between parallel facets, so the simplex cannot cycle.
_TILT = np.array([0.8e-11, 0.6e-11, 0.47e-11])
_TURNS = 1 + 2 * np.pi / 3 * np.arange(3)
_CIRCLE = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
_SIMPLEX_NORMALS = {
    2: _CIRCLE,
    3: np.vstack([np.column_stack([np.sqrt(8) * _CIRCLE, np.ones(3)]) / 3, [0, 0, -1]]),
}


def kernel_points(solids: Solids) -> Floats:
    """(C, 3) the centroids, but for a Chebyshev centre where one lies too shallow or outside."""
    shallow = np.flatnonzero(solids.depths < CENTRAL * solids.thickness)
    points = solids.centroids.copy()
    points[shallow] = kernel_balls(solids, shallow)[0]
    return points


def kernel_balls(solids: Solids, cells: Ints) -> tuple[Floats, Floats]:
    """The centres (c, 3) and radii (c,) of the largest balls in some cells' kernels; 0 if none."""
    centres, radii = solids.centroids[cells], np.zeros(len(cells))
    offsets, faces = taken(solids.offsets, np.arange(solids.offsets[-1]), cells)
    for rows, positions in by_size(offsets):
        scale, own = solids.radii[cells[rows], None], faces[positions]
        centre, radius = largest_ball(solids.normals[own], solids.heights[own] / scale)
        centres[rows] += centre * scale
        radii[rows] = radius * scale[:, 0]
    return centres, radii


def largest_ball(normals: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """The x (c, d) and largest r (c,), or 0, with n_i . x + r <= b_i for every facet i.

    The unit `normals` are (c, n, d) and the `bounds` (c, n). Each cell lies in the unit ball. These
    linear programs are solved side by side by the dual simplex method, from a simplex far round it.
    """
    count, facets, d = normals.shape
    rows = np.concatenate([normals, np.ones((count, facets, 1))], axis=2)
    objective = np.append(_TILT[:d], 1.0)
    basis = np.tile(np.column_stack([_SIMPLEX_NORMALS[d], np.ones(d + 1)]), (count, 1, 1))
    basis_bounds = np.full((count, d + 1), 3.0)
    best, cells = np.zeros((count, d + 1)), np.arange(count)
    for _ in range(50 + 10 * facets):
        point = np.linalg.solve(basis, basis_bounds[..., None])
        excess = (rows[cells] @ point)[..., 0] - bounds[cells]
        best[cells] = point[..., 0]  # its radius is an upper bound that falls with each step
        going = (excess.max(axis=1) > _TOLERANCE) & (best[cells, d] > _TOLERANCE)
        if not going.any():
            return best[:, :d], np.where(best[:, d] > 10 * _TOLERANCE, best[:, d], 0.0)
        cells, basis, basis_bounds = cells[going], basis[going], basis_bounds[going]
        entering = excess[going].argmax(axis=1)
        inverse = np.linalg.inv(basis)
        weights = (rows[cells, entering][:, None] @ inverse)[:, 0]
        ratios = objective @ inverse / np.maximum(weights, 1e-13)
        leaving = np.arange(len(cells)), np.where(weights > 1e-13, ratios, np.inf).argmin(axis=1)
        basis[leaving], basis_bounds[leaving] = rows[cells, entering], bounds[cells, entering]
    raise ConvergenceError("the largest ball in a cell's kernel was not found")

"""The paper's shape-regularity constants, cell by cell."""

from dataclasses import dataclass

import numpy as np

from prvem.arrays import Floats
from prvem.mesh.core import Mesh
from prvem.mesh.kernels import largest_ball

_CHUNK = 200_000  # vertices handled at once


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
    """The radius of the largest disc in the kernel of each polygon (c, n, 2) of diameter 1."""
    tangents = np.roll(corners, -1, axis=1) - corners
    normals = tangents[..., ::-1] * [1, -1] / np.linalg.norm(tangents, axis=2, keepdims=True)
    return largest_ball(normals, (normals * corners).sum(axis=2))[1]

"""The paper's shape-regularity constants, cell by cell."""

from dataclasses import dataclass

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.mesh.core import Mesh
from prvem.mesh.kernels import kernel_balls, largest_ball
from prvem.mesh.ragged import by_size, offsets_of, rows_of

_CHUNK = 200_000  # vertices handled at once


@dataclass(frozen=True)
class Quality:
    """(C,) arrays. A mesh's constants are the minima of `gamma1` and `gamma2`.

    diameter: h_K.
    gamma1: the radius of the largest ball that K is star-shaped to, over h_K; 0 if there is none.
    gamma2: the least distance between two vertices of K, over h_K.
    """

    diameter: Floats
    gamma1: Floats
    gamma2: Floats


def quality(mesh: Mesh) -> Quality:
    """The shape of every cell."""
    diameter, gamma1, gamma2 = np.empty((3, mesh.n_cells))
    offsets, indices = _cell_vertices(mesh)
    for cells, positions in by_size(offsets):
        step = _CHUNK // positions.shape[1]
        for start in range(0, len(cells), step):
            chunk = cells[start : start + step]
            corners = mesh.vertices[indices[positions[start : start + step]]]
            corners = corners - corners[:, :1]
            nearest, diameter[chunk] = _vertex_distances(corners)
            gamma2[chunk] = nearest / diameter[chunk]
            if mesh.dimension == 2:
                gamma1[chunk] = _kernel_radius(corners / diameter[chunk, None, None])
            else:
                gamma1[chunk] = kernel_balls(mesh.geometry, chunk)[1] / diameter[chunk]
    return Quality(diameter, gamma1, gamma2)


def _cell_vertices(mesh: Mesh) -> tuple[Ints, Ints]:
    """The offsets and vertices of the cells, each vertex once."""
    if mesh.dimension == 2:
        return mesh.offsets, mesh.indices
    (ends, loops), count = mesh.outward_faces(), len(mesh.vertices)
    cell, indices = np.divmod(np.unique(rows_of(ends[mesh.offsets]) * count + loops), count)
    return offsets_of(np.bincount(cell)), indices


def _vertex_distances(corners: Floats) -> tuple[Floats, Floats]:
    """The least and greatest distance between the corners (c, n, d) of each cell."""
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

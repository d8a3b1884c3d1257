"""Faces in their mean planes, and their triangles."""

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.mesh.ragged import by_size, offsets_of, rows_of
from prvem.mesh.solids import Faces, cross, dot

_CHUNK = 1_000_000  # pairs of an ear and a vertex handled at once


def flattened(vertices: Floats, offsets: Ints, loops: Ints, faces: Faces) -> np.ndarray:
    """Each position as a complex number: anticlockwise about its face's centroid, in radii."""
    across = cross(faces.normals, np.eye(3)[abs(faces.normals).argmin(axis=1)])
    across /= (np.sqrt(dot(across, across)) * faces.radii)[:, None]
    face = rows_of(offsets)
    ways = vertices[loops] - faces.anchors[face] - faces.centres[face]
    return dot(ways, across[face]) + 1j * dot(ways, cross(faces.normals, across)[face])


def triangulated(vertices: Floats, offsets: Ints, loops: Ints) -> tuple[Ints, Ints]:
    """Simple faces as triangles (T, 3) that turn the same way, and where each face's start."""
    flat = flattened(vertices, offsets, loops, Faces.of(vertices, offsets, loops))
    starts = offsets_of(np.diff(offsets) - 2)
    triangles = np.empty((starts[-1], 3), dtype=np.int64)
    for rows, positions in by_size(offsets):
        size = positions.shape[1]
        step = _CHUNK // size**2
        for start in range(0, len(rows), step):
            left, at = positions[start : start + step], starts[rows[start : start + step]]
            for done in range(size - 3):
                count = size - done
                turned = (_best_ear(flat[left])[:, None] + np.arange(count)) % count
                left = np.take_along_axis(left, turned, axis=1)
                triangles[at + done], left = left[:, [-1, 0, 1]], left[:, 1:]
            triangles[at + size - 3] = left
    return starts, loops[triangles]


def _best_ear(z: np.ndarray) -> Ints:
    """In each polygon (f, n), the corner that gives the fattest triangle with no vertex in it."""
    before, after, count = np.roll(z, 1, axis=1), np.roll(z, -1, axis=1), z.shape[1]
    others = z[:, (np.arange(count)[:, None] + np.arange(2, count - 1)) % count]
    depth = np.minimum.reduce(
        [
            ((others - a[..., None]) * ((b - a).conj() / abs(b - a))[..., None]).imag
            for a, b in ((before, z), (z, after), (after, before))
        ]
    )
    chord = abs(after - before)
    squares = abs(z - before) ** 2 + abs(after - z) ** 2 + chord**2
    fatness = ((z - before).conj() * (after - z)).imag / squares
    # A vertex close behind the cut would leave a sliver, and one before it forbids the cut.
    return np.minimum(fatness, -depth.max(axis=2) / chord).round(12).argmax(axis=1)

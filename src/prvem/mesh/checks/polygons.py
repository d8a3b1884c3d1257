"""Each cell by itself: a simple, counter-clockwise polygon with an area."""

import numpy as np
import shapely

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.draft import EXTREME, Draft, check_sizes
from prvem.mesh.geometry import Fans
from prvem.mesh.ragged import following, ranges, rows_of, without_repeats

_EPSILON = np.finfo(float).eps
_NEGLIGIBLE = 1e-12  # a length, relative to the perimeter of its cell


def tidy(draft: Draft) -> tuple[Floats, Ints]:
    """Orient the cells, drop repeated vertices and refuse any cell that is not a simple polygon.

    Returns each cell's thickness, 2 area / perimeter, and the (n, 2) ends of edges without length.
    """
    fans = _fans(draft)
    clockwise = fans.total(fans.areas()) < 0
    if clockwise.any():
        # Read backwards, so that a list which was reversed gets its first vertex back.
        cell, positions = rows_of(draft.offsets), np.arange(len(draft.indices))
        mirrored = draft.offsets[cell] + draft.offsets[cell + 1] - 1 - positions
        draft.indices = draft.indices[np.where(clockwise[cell], mirrored, positions)]
    draft.offsets, draft.indices = without_repeats(draft.offsets, draft.indices)
    for cell in np.flatnonzero(np.diff(draft.offsets) < 3)[:1]:
        raise InputError(f"cell {cell + draft.first} has zero area: fewer than 3 distinct vertices")
    check_sizes(draft)
    if clockwise.any() or len(draft.indices) != len(fans.x):
        fans = _fans(draft)

    triangles, lengths = fans.areas(), fans.lengths()
    areas, perimeters = fans.total(triangles), fans.total(lengths)
    apexes = draft.vertices[draft.indices[draft.offsets[:-1]]]
    noise = _NEGLIGIBLE * perimeters + 2 * _EPSILON * (abs(apexes[:, 0]) + abs(apexes[:, 1]))
    for cell in np.flatnonzero(areas <= noise * perimeters)[:1]:
        folded = fans.total(abs(triangles))[cell] > 2 * noise[cell] * perimeters[cell]
        raise InputError(f"{draft.cell(cell)} {'self-intersects' if folded else 'has zero area'}")
    for cell in np.flatnonzero(perimeters < 1 / EXTREME)[:1]:
        raise InputError(f"{draft.cell(cell)} is smaller than the limit {1 / EXTREME:g}")

    short = np.flatnonzero(lengths <= np.repeat(noise, np.diff(draft.offsets)))
    if len(short):
        ends = np.column_stack([short, following(draft.offsets)[short]])
        return 2 * areas / perimeters, draft.indices[ends]
    _check_simple(draft, apexes + fans.centres_of_mass(triangles))
    return 2 * areas / perimeters, np.empty((0, 2), dtype=np.int64)


def rings(draft: Draft, cells: Ints) -> np.ndarray:
    """The outlines of some cells, as shapely rings."""
    sizes = draft.offsets[cells + 1] - draft.offsets[cells]
    corners = draft.vertices[draft.indices[ranges(draft.offsets[cells], sizes)]]
    return shapely.linearrings(corners, indices=np.repeat(np.arange(len(cells)), sizes))


def _fans(draft: Draft) -> Fans:
    apexes = draft.vertices[draft.indices[draft.offsets[:-1]]]
    return Fans.about(apexes, draft.vertices, draft.offsets, draft.indices)


def _check_simple(draft: Draft, centroids: Floats) -> None:
    """A polygon that goes once round its centroid, always forwards, is simple. Test the others."""
    fans = Fans.about(centroids, draft.vertices, draft.offsets, draft.indices)
    backwards = fans.areas() <= _NEGLIGIBLE * (fans.x**2 + fans.y**2)
    upwards = (fans.y < 0) & (fans.next_y >= 0)
    doubtful = np.flatnonzero(fans.total(upwards + 2 * backwards) != 1)
    if len(doubtful):
        for cell in doubtful[~shapely.is_simple(rings(draft, doubtful))][:1]:
            raise InputError(f"{draft.cell(cell)} self-intersects")

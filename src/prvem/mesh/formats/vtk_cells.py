"""VTK's cell types as polygons, for the XML and the legacy formats alike."""

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.draft import Draft
from prvem.mesh.formats.common import HIGHER_ORDER
from prvem.mesh.ragged import offsets_of, ranges

STRIP, POLYGON, PIXEL, QUADRATIC_POLYGON = 6, 7, 8, 36
BOUNDARY = "boundary:"  # the start of the name of a field array with a part's vertex pairs

_POINTS_AND_LINES = [0, 1, 2, 3, 4, 21, 35, 68, 75]
_FIXED = {5: 3, PIXEL: 4, 9: 4}
_HIGHER_ORDER = {22: 3, 34: 3, 69: 3, 76: 3, 23: 4, 28: 4, 30: 4, 70: 4, 77: 4}  # corners first
_VOLUMES = [*range(10, 17), *range(24, 28), 29, 31, 32, 33, 37, 41, 42, *range(71, 75)]
_VOLUMES += range(78, 82)


def draft_of(points: Floats, offsets: Ints, connectivity: Ints, types: Ints) -> Draft:
    """The 2D cells among cells of any type, in their order."""
    sizes = np.diff(offsets)
    if len(sizes) != len(types):
        raise InputError(f"there are {len(sizes)} cells but {len(types)} cell types")
    if offsets[0] or (offsets < 0).any() or (sizes < 0).any() or offsets[-1] != len(connectivity):
        raise InputError("the cell offsets do not fit the connectivity")
    for kind in types[np.isin(types, _VOLUMES)][:1]:
        raise InputError(f"this is a 3D volume mesh (VTK cell type {kind}); only 2D meshes work")
    known = [*_POINTS_AND_LINES, *_FIXED, *_HIGHER_ORDER, STRIP, POLYGON, QUADRATIC_POLYGON]
    for kind in types[~np.isin(types, known)][:1]:
        raise InputError(f"VTK cell type {kind} is not supported")

    corners = np.where(types == QUADRATIC_POLYGON, sizes // 2, sizes)
    for kind, count in (_FIXED | _HIGHER_ORDER | {STRIP: 3}).items():
        corners[types == kind] = count
    wrong = (sizes < corners) | (np.isin(types, list(_FIXED)) & (sizes != corners))
    for cell in np.flatnonzero(wrong)[:1]:
        raise InputError(f"cell {cell} has {sizes[cell]} points, unlike its type {types[cell]}")
    notes = [HIGHER_ORDER] if ((corners < sizes) & (types != STRIP)).any() else []

    # A strip of n points is n - 2 triangles, each starting one point later.
    copies = np.where(types == STRIP, sizes - 2, ~np.isin(types, _POINTS_AND_LINES))
    starts, corners = ranges(offsets[:-1], copies), np.repeat(corners, copies)
    cell_offsets, positions = offsets_of(corners), ranges(starts, corners)
    third = cell_offsets[:-1][np.repeat(types, copies) == PIXEL] + 2
    positions[third] += 1  # a pixel lists its points row by row
    positions[third + 1] -= 1
    return Draft(points, cell_offsets, connectivity[positions], notes=notes)


def joined(pieces: list[Draft], shared_points: bool = False) -> Draft:
    """One draft of several, which have each their own points or else all the same."""
    points, indices = pieces[0].vertices, [piece.indices for piece in pieces]
    if len(pieces) > 1 and not shared_points:
        counts = [len(piece.vertices) for piece in pieces]
        for number, (part, count) in enumerate(zip(indices, counts, strict=True)):
            for index in part[(part < 0) | (part >= count)][:1]:
                raise InputError(f"piece {number} has a vertex index out of range: {index}")
        indices = [part + shift for part, shift in zip(indices, offsets_of(counts), strict=False)]
        points = np.concatenate([piece.vertices for piece in pieces])
    offsets = offsets_of(np.concatenate([np.diff(piece.offsets) for piece in pieces]))
    notes = sorted({note for piece in pieces for note in piece.notes})
    return Draft(points, offsets, np.concatenate(indices), notes=notes)


def grid(points: Floats, dimensions: Ints) -> Draft:
    """The quadrilaterals of a structured grid whose first index runs fastest."""
    flat = grid_shape(dimensions)
    if flat[0] * flat[1] != len(points):
        raise InputError(f"a grid of {flat[0]} x {flat[1]} points has {len(points)} of them")
    lower_left = np.arange(len(points)).reshape(flat[::-1])[:-1, :-1].reshape(-1, 1)
    return Draft.of(points, lower_left + np.array([0, 1, flat[0] + 1, flat[0]]))


def grid_shape(dimensions: Ints) -> list[int]:
    """The two dimensions above 1."""
    flat = [int(count) for count in dimensions if count != 1]
    if len(flat) == 3:
        raise InputError("this is a 3D volume mesh; only 2D meshes work")
    if len(flat) != 2 or min(flat) < 2:
        raise InputError("the grid has no polygonal cells")
    return flat

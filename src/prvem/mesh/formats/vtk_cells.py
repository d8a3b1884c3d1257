"""VTK's cell types as polygons or polyhedra, for the XML and the legacy formats alike."""

import math

import numpy as np

from prvem.arrays import Flags, Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.draft import Draft, SolidDraft, whole
from prvem.mesh.formats import elements
from prvem.mesh.formats.elements import HIGHER_ORDER, AnyDraft, Block, Faces, Rows
from prvem.mesh.formats.streams import counted_rows, truncated
from prvem.mesh.ragged import offsets_of, ranges, taken

STRIP, POLYGON, PIXEL, VOXEL, QUADRATIC_POLYGON, POLYHEDRON = 6, 7, 8, 11, 36, 42
BOUNDARY = "boundary:"  # the start of the name of a field array with a part's facets

_POINTS_AND_LINES = [0, 1, 2, 3, 4, 21, 35, 68, 75]
_FIXED = {5: 3, PIXEL: 4, 9: 4}
_HIGHER_ORDER = {22: 3, 34: 3, 69: 3, 76: 3, 23: 4, 28: 4, 30: 4, 70: 4, 77: 4}  # corners first
_SOLIDS = {10: 4, VOXEL: 8, 12: 8, 13: 6, 14: 5, 15: 10, 16: 12}
_HIGHER_SOLIDS = {
    kind: corners
    for corners, kinds in {
        4: (24, 71, 78),
        5: (27, 37, 74, 81),
        6: (26, 31, 32, 73, 80),
        8: (25, 29, 33, 72, 79),
    }.items()
    for kind in kinds
}
_VOLUMES = [*_SOLIDS, *_HIGHER_SOLIDS, POLYHEDRON]


def draft_of(points: Floats, cells: Rows, types: Ints, faces: Faces | None = None) -> AnyDraft:
    """The cells of the highest dimension among cells of any type, in their order.

    Without `faces`, a polyhedron's row of `cells` is its stream of faces, as in legacy files.
    """
    if len(cells) != len(types):
        raise InputError(f"there are {len(cells)} cells but {len(types)} cell types")
    cells.check("cell")
    known = [*_POINTS_AND_LINES, *_FIXED, *_HIGHER_ORDER, STRIP, POLYGON, QUADRATIC_POLYGON]
    for kind in types[~np.isin(types, known + _VOLUMES)][:1]:
        raise InputError(f"VTK cell type {kind} is not supported")
    if np.isin(types, _VOLUMES).any():
        return _polyhedra(points, cells, types, faces)
    return _polygons(points, cells, types)


def _polyhedra(points: Floats, cells: Rows, types: Ints, faces: Faces | None) -> SolidDraft:
    kept = np.isin(types, _VOLUMES)
    number, sizes = np.cumsum(kept) - 1, cells.sizes
    owners, loops = faces or streamed_faces(cells, types == POLYHEDRON)
    listed = np.flatnonzero(types[owners] == POLYHEDRON)
    batches: list[Faces] = [(number[owners[listed]], loops.take(listed))]
    for kind in np.unique(types[kept & (types != POLYHEDRON)]).tolist():
        these, count = np.flatnonzero(types == kind), (_SOLIDS | _HIGHER_SOLIDS)[kind]
        wrong = sizes[these] != count if kind in _SOLIDS else sizes[these] < count
        for cell in these[wrong][:1]:
            raise InputError(f"cell {cell} has {sizes[cell]} points, unlike its type {kind}")
        order = [0, 1, 3, 2, 4, 5, 7, 6] if kind == VOXEL else list(range(count))
        corners = cells.entries[cells.offsets[these, None] + order]
        batches.append(elements.faces_of(number[these], corners))
    draft = elements.solid(points, int(kept.sum()), batches)
    if np.isin(types, list(_HIGHER_SOLIDS)).any():
        draft.notes.append(HIGHER_ORDER)
    return draft


def streamed_faces(streams: Rows, chosen: Flags) -> Faces:
    """The faces in the `chosen` rows, each "faces, n v_1 ... v_n, n v_1 ..."."""
    listed, ends = streams.entries.tolist(), streams.offsets.tolist()
    owners: list[int] = []
    starts: list[int] = []
    for cell in np.flatnonzero(chosen).tolist():
        at, end, before = ends[cell] + 1, ends[cell + 1], len(starts)
        while at < end and listed[at] >= 0:
            owners.append(cell)
            starts.append(at + 1)
            at += listed[at] + 1
        if at != end or listed[ends[cell]] != len(starts) - before:
            raise InputError(f"the list of faces of cell {cell} does not fit its counts")
    firsts = np.array(starts, dtype=np.int64)
    sizes = streams.entries[firsts - 1]
    loops = Rows(offsets_of(sizes), streams.entries[ranges(firsts, sizes)])
    return np.array(owners, dtype=np.int64), loops


def face_streams(mesh: Mesh) -> Rows:
    """The inverse of `streamed_faces`, with every face pointing out of its cell."""
    faces = Rows(*mesh.outward_faces())
    starts = faces.offsets[mesh.offsets] + mesh.offsets
    entries = np.insert(faces.counted(), starts[:-1], np.diff(mesh.offsets))
    return Rows(starts + np.arange(len(starts)), entries)


def boundary_arrays(mesh: Mesh) -> dict[str, Ints]:
    """Each named part: (n, 2) vertex pairs in 2D, and the rows "n v_1 ... v_n" end to end in 3D."""
    if mesh.dimension == 2:
        return mesh.named_pairs
    return {
        name: Rows(*taken(mesh.facet_offsets, mesh.facet_vertices, facets)).counted()
        for name, facets in mesh.boundaries.items()
    }


def add_boundary(draft: AnyDraft, name: str, values: np.ndarray) -> None:
    """Name a part after a flat array of `boundary_arrays`."""
    values = whole(values, "a vertex number")
    if isinstance(draft, SolidDraft):
        draft.boundaries[name] = counted_rows(values, None, repr(name))
    elif len(values) % 2:
        raise truncated(repr(name))
    else:
        draft.boundaries[name] = values.reshape(-1, 2)


def _polygons(points: Floats, cells: Rows, types: Ints) -> Draft:
    offsets, connectivity, sizes = cells.offsets, cells.entries, cells.sizes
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


def joined(pieces: list[AnyDraft], shared_points: bool = False) -> AnyDraft:
    """One draft of several, which have each their own points or else all the same."""
    pieces = [piece for piece in pieces if isinstance(piece, SolidDraft)] or pieces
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
    if sizes := [np.diff(p.face_offsets) for p in pieces if isinstance(p, SolidDraft)]:
        ends = offsets_of(np.concatenate(sizes))
        return SolidDraft(points, offsets, ends, np.concatenate(indices), notes=notes)
    return Draft(points, offsets, np.concatenate(indices), notes=notes)


def grid(points: Floats, dimensions: Ints) -> AnyDraft:
    """The quadrilaterals or hexahedra of a structured grid whose first index runs fastest."""
    shape = grid_shape(dimensions)
    if math.prod(shape) != len(points):
        raise InputError(
            f"a grid of {' x '.join(map(str, shape))} points has {len(points)} of them"
        )
    lowest = np.arange(len(points)).reshape(shape[::-1])[(slice(-1),) * len(shape)].reshape(-1, 1)
    corners = np.array([0, 1, shape[0] + 1, shape[0]])
    if len(shape) == 3:
        corners = np.append(corners, corners + shape[0] * shape[1])
    return elements.draft_of(points, [Block(len(shape), lowest + corners)], 0)


def grid_shape(dimensions: Ints) -> list[int]:
    """The two or three dimensions above 1."""
    shape = [int(count) for count in dimensions if count != 1]
    if len(shape) < 2 or min(shape) < 2:
        raise InputError("the grid has no cells of two or three dimensions")
    return shape

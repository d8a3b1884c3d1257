"""Each polyhedron by itself: simple faces that close round a volume with a kernel."""

import numpy as np
import shapely

from prvem.arrays import Flags, Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.checks.triangles import flattened
from prvem.mesh.draft import EXTREME, SolidDraft
from prvem.mesh.geometry import components
from prvem.mesh.names import MAX_CELL_FACES, MAX_CELL_VERTICES
from prvem.mesh.ragged import following, offsets_of, reversed_rows, rows_of, taken, without_repeats
from prvem.mesh.solids import Faces, Solids, cross, dot
from prvem.mesh.tables import Tables

_NEGLIGIBLE = 1e-12  # a length, relative to the radius of its face or cell


def proper_loops(offsets: Ints, loops: Ints) -> tuple[Flags, Ints, Ints]:
    """Drop repeated vertices, then the loops that have collapsed: which stay, and those."""
    offsets, loops = without_repeats(np.unique(offsets), loops) if len(loops) else (offsets, loops)
    kept = np.diff(offsets) > 2
    return kept, *taken(offsets, loops, np.flatnonzero(kept))


def tidy(draft: SolidDraft) -> None:
    """Drop what has collapsed, as in a prism that is written as a hexahedron, and check sizes."""
    kept, draft.face_offsets, draft.indices = proper_loops(draft.face_offsets, draft.indices)
    draft.offsets = offsets_of(kept)[draft.offsets]
    draft.boundaries = {name: proper_loops(*part)[1:] for name, part in draft.boundaries.items()}
    for cell in np.flatnonzero(np.diff(draft.offsets) == 0)[:1]:
        raise InputError(f"cell {cell + draft.first} has no face with 3 distinct vertices")
    check_sizes(draft, draft.offsets)
    sizes = np.diff(draft.face_offsets)
    for face in np.flatnonzero(sizes > MAX_CELL_VERTICES)[:1]:
        raise InputError(
            f"{draft.cell(draft.cell_at(draft.face_offsets[face]))} has a face with {sizes[face]} "
            f"vertices; the limit is {MAX_CELL_VERTICES}"
        )


def check_sizes(draft: SolidDraft, offsets: Ints) -> None:
    """No cell has too many faces."""
    sizes = np.diff(offsets)
    for cell in np.flatnonzero(sizes > MAX_CELL_FACES)[:1]:
        raise InputError(
            f"{draft.cell(cell)} has {sizes[cell]} plane faces; the limit is {MAX_CELL_FACES}"
        )


def orient(draft: SolidDraft) -> None:
    """Turn every face outward, and refuse any cell that is not one closed surface."""
    count, cell = len(draft.face_offsets) - 1, rows_of(draft.offsets)
    faces = Faces.of(draft.vertices, draft.face_offsets, draft.indices)
    _check_faces(draft, faces)
    face, (a, b) = rows_of(draft.face_offsets), _paired_edges(draft)
    # Node f stands for face f as it is and count + f for its reverse; linked nodes agree.
    turn = count * (draft.indices[a] == draft.indices[b])
    tails, heads = np.append(face[a], face[a] + count), np.append(turn, count - turn)
    given, reverse = components(2 * count, tails, heads + np.tile(face[b], 2)).reshape(2, count)
    for bad in cell[given == reverse][:1]:
        raise InputError(f"{draft.cell(bad)} self-intersects: it has no inside and outside")
    for bad in cell[np.minimum(given, reverse) != draft.offsets[cell]][:1]:
        raise InputError(f"{draft.cell(bad)} has no kernel: it is hollow, or in several pieces")
    signs = np.where(given < reverse, 1.0, -1.0)
    solids = Solids.of(faces, draft.offsets, np.arange(count), signs)
    for bad in np.flatnonzero(solids.radii < 1 / EXTREME)[:1]:
        raise InputError(f"{draft.cell(bad)} is smaller than the limit {1 / EXTREME:g}")
    radii = np.maximum.reduceat(faces.radii, draft.offsets[:-1])
    for bad in np.flatnonzero(solids.thickness <= _noise(radii, faces.anchors[draft.offsets[:-1]]))[
        :1
    ]:
        raise InputError(f"{draft.cell(bad)} has zero volume")
    inward = signs * solids.volumes[cell] < 0
    draft.indices = draft.indices[reversed_rows(draft.face_offsets, inward)]


def check_kernels(draft: SolidDraft, mesh: Tables) -> None:
    """Each cell has a point that sees all its faces from within, and they go round it once."""
    solids, cell, points = mesh.geometry, rows_of(mesh.offsets), mesh.kernel_points
    heights = solids.heights - dot((points - solids.centroids)[cell], solids.normals)
    for bad in cell[heights <= 1e-9 * solids.thickness[cell]][:1]:
        raise InputError(
            f"{draft.cell(bad)} has no kernel: no point sees all of its faces from within; "
            "split it into cells that are convex, or nearly"
        )
    offsets, loops = mesh.outward_faces()
    face = rows_of(offsets)
    b = mesh.vertices[loops] - points[cell[face]]
    b /= np.sqrt(dot(b, b))[:, None]
    a, c = solids.normals[face], b[following(offsets)]
    angles = 2 * np.arctan2(dot(a, cross(b, c)), 1 + dot(a, b) + dot(b, c) + dot(c, a))
    for bad in np.flatnonzero(np.bincount(cell[face], angles) > 6 * np.pi)[:1]:
        raise InputError(f"{draft.cell(bad)} self-intersects")


def _noise(radii: Floats, points: Floats) -> Floats:
    return _NEGLIGIBLE * radii + 2 * np.finfo(float).eps * abs(points).sum(axis=1)


def _check_faces(draft: SolidDraft, faces: Faces) -> None:
    """A face that goes once round its centroid, always forwards, is simple. Test the others."""
    offsets = draft.face_offsets

    def refuse(face: int, cause: str) -> InputError:
        numbers = draft.indices[offsets[face] : offsets[face + 1]] + draft.first
        listed = ", ".join(map(str, numbers[:8])) + ", ..." * (len(numbers) > 8)
        cell = draft.cell(draft.cell_at(offsets[face]))
        return InputError(f"{cell} has a face that {cause}, with the vertices {listed}")

    for face in np.flatnonzero(faces.areas <= _noise(faces.radii, faces.anchors) * faces.radii / 4)[
        :1
    ]:
        raise refuse(face, "has zero area or self-intersects")
    z = flattened(draft.vertices, offsets, draft.indices, faces)
    after = z[following(offsets)]
    backwards, upwards = (z.conj() * after).imag <= _NEGLIGIBLE, (z.imag < 0) & (after.imag >= 0)
    doubtful = np.flatnonzero(np.add.reduceat(upwards + 2 * backwards, offsets[:-1]) != 1)
    if len(doubtful):
        ends, positions = taken(offsets, np.arange(len(z)), doubtful)
        rings = shapely.linearrings(z.real[positions], z.imag[positions], indices=rows_of(ends))
        for face in doubtful[~shapely.is_simple(rings)][:1]:
            raise refuse(face, "self-intersects")


def _paired_edges(draft: SolidDraft) -> tuple[Ints, Ints]:
    """The two positions in `indices` at which each edge of each cell starts."""
    tails, heads = draft.indices, draft.indices[following(draft.face_offsets)]
    edges = np.minimum(tails, heads) * len(draft.vertices) + np.maximum(tails, heads)
    cell = rows_of(draft.face_offsets[draft.offsets])
    order = np.lexsort([edges, cell])
    starts = np.flatnonzero(np.append(True, (np.diff(edges[order]) != 0) | (np.diff(cell) != 0)))
    times = np.diff(starts, append=len(order))
    for at in np.flatnonzero(times != 2)[:1]:
        position = order[starts[at]]
        tail, head = tails[position] + draft.first, heads[position] + draft.first
        edge = f"its edge from vertex {tail} to {head}"
        cause = f"is open: {edge} has only one face"
        if times[at] > 2:
            cause = f"touches itself or lists a face twice: {edge} has {times[at]} faces"
        raise InputError(f"{draft.cell(cell[position])} {cause}")
    return order[::2], order[1::2]

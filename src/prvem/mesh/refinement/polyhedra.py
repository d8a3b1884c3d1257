"""Refinement in space: every cell is cut into eight by planes, so that faces stay plane.

A tetrahedron gives eight tetrahedra and a hexahedron eight hexahedra, however their sides are
divided. Any other cell is halved three times across its longest axis.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations, pairwise

import numpy as np

from prvem.arrays import Flags, Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.geometry import components
from prvem.mesh.kernels import kernel_points
from prvem.mesh.loops import ASKEW, shared_faces
from prvem.mesh.names import MAX_CELL_FACES, MAX_CELL_VERTICES
from prvem.mesh.ragged import following, least, reversed_rows, rows_of, taken
from prvem.mesh.refinement.cutting import Cell, Cutter, Plane, Uncuttable
from prvem.mesh.refinement.periodic import Image
from prvem.mesh.solids import Faces, Solids, cross, dot

ON_PLANE = 1e-9  # a distance, relative to the cell's radius
NEAR_MISS = 0.02  # a cut this near to a vertex, relative to the room that it has, is moved
_MOVES = np.linspace(-0.15, 0.15, 13)


def balanced(mesh: Mesh, marked: Flags, images: list[Image]) -> Flags:
    """The marks, spread to each cell that touches a marked one and is a level coarser."""
    links = np.array([pair for image in images for pair in image.items()], int).reshape(-1, 2)
    offsets, loops = mesh.outward_faces()
    starts, cell = offsets[mesh.offsets[:-1]], rows_of(offsets[mesh.offsets])
    points = mesh.vertices[loops]
    spans = np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)
    vertex = components(len(mesh.vertices), *links.T)[loops]
    while True:
        coarser, chosen = np.ones(len(cell), dtype=bool), marked[cell]
        for size, ratio in ((mesh.volumes, 5), (np.sqrt(dot(spans, spans)), 1.4)):
            finest = np.full(len(mesh.vertices), np.inf)
            np.minimum.at(finest, vertex[chosen], size[cell[chosen]])
            coarser &= size[cell] > ratio * finest[vertex]
        if not (coarser & ~chosen).any():
            return marked
        marked = marked | np.logical_or.reduceat(coarser, starts)


def split(mesh: Mesh, marked: Flags, images: list[Image]) -> tuple[Mesh, Ints]:
    """Split the marked cells and no others. Returns the parents too."""
    cutter, solids = Cutter(mesh, images), mesh.geometry
    signed = list(zip(mesh.cell_facets.tolist(), map(int, mesh.cell_signs), strict=True))
    pieces = [[signed[a:b]] for a, b in pairwise(mesh.offsets.tolist())]
    noise = 32 * np.finfo(float).eps * abs(solids.centroids).max(axis=1)
    tolerances = ON_PLANE * solids.radii + noise
    others = []
    for cell in np.flatnonzero(marked).tolist():
        whole, tolerance = pieces[cell][0], tolerances[cell]
        corners, count = _corners(mesh, cell)
        with _naming(cell):
            if len(corners) == count == 4:
                pieces[cell] = _tetrahedra(cutter, whole, list(corners.values()), tolerance)
            elif count == 6 and (planes := _mid_planes(corners)):
                for plane, room in planes:
                    plane = _clear_of(cutter.points(whole), plane, room, tolerance)
                    pieces[cell] = [
                        p for q in pieces[cell] for p in cutter.cut(q, plane, tolerance)
                    ]
            else:
                others.append(cell)
    for _ in range(3 if others else 0):
        bisectors = _bisectors(cutter, [piece for cell in others for piece in pieces[cell]])
        for cell in others:
            wholes, pieces[cell] = pieces[cell], []
            for whole in wholes:
                plane, room = next(bisectors)
                plane = _clear_of(cutter.points(whole), plane, room, tolerances[cell])
                with _naming(cell):
                    pieces[cell] += cutter.cut(whole, plane, tolerances[cell])
    parents = np.repeat(np.arange(mesh.n_cells), list(map(len, pieces)))
    return _assembled(mesh, cutter, [p for cell in pieces for p in cell], parents), parents


@contextmanager
def _naming(cell: int) -> Iterator[None]:
    try:
        yield
    except Uncuttable:
        raise InputError(
            f"cell {cell} cannot be split: it is too thin for a plane to cut it cleanly"
        ) from None


def _corners(mesh: Mesh, cell: int) -> tuple[dict[frozenset[int], Floats], int]:
    """A convex cell's corners, by the three sides that meet there, and its number of sides.

    Coplanar faces make one side. A cell with over six sides, or not convex, has no corners here.
    """
    solids, own = mesh.geometry, slice(*mesh.offsets[cell : cell + 2])
    normals = solids.normals[own]
    side = (normals @ normals.T > 1 - 1e-10).argmax(axis=1).tolist()
    meeting: dict[int, set[int]] = defaultdict(set)
    for number, loop in zip(side, mesh.facets(mesh.cell_facets[own]), strict=True):
        for vertex in loop.tolist():
            meeting[vertex].add(number)
    ways = mesh.vertices[list(meeting)] - solids.centroids[cell]
    if len(set(side)) > 6 or (ways @ normals.T > 1.001 * solids.heights[own]).any():
        return {}, 0
    corners = {frozenset(sides): mesh.vertices[v] for v, sides in meeting.items() if len(sides) > 2}
    return corners, len(set(side))


def _plane(point: Floats, first: Floats, second: Floats) -> Plane:
    normal = cross(first, second)
    return Plane(point, normal / np.sqrt(normal @ normal))


def _tetrahedra(cutter: Cutter, cell: Cell, corners: list[Floats], tolerance: float) -> list[Cell]:
    """Cut off the corners, and quarter the octahedron round its shortest diagonal."""
    pieces = []
    for i, corner in enumerate(corners):
        a, b, c = corners[:i] + corners[i + 1 :]
        plane = _plane((corner + a) / 2, b - a, c - a)
        above, below = cutter.cut(cell, plane, tolerance)
        piece, cell = (above, below) if (corner - a) @ plane.normal > 0 else (below, above)
        pieces.append(piece)
    a, b, c, d = corners
    diagonals = []
    for p, q, r, s in ((a, b, c, d), (a, c, b, d), (a, d, b, c)):
        way, longest = (p - r) + (q - s), max((p - q) @ (p - q), (r - s) @ (r - s))
        # The tie goes to the diagonal that makes a Kuhn tetrahedron's pieces like it.
        diagonals.append((way @ way + 1e-3 * longest, way))
    shortest, *others = (way for _, way in sorted(diagonals, key=lambda entry: entry[0]))
    inner = [cell]
    for other in others:
        plane = _plane((a + b + c + d) / 4, shortest, other)
        inner = [half for piece in inner for half in cutter.cut(piece, plane, tolerance)]
    return pieces + inner


def _mid_planes(corners: dict[frozenset[int], Floats]) -> list[tuple[Plane, float]]:
    """A hexahedron's three planes, and the room beside each; none if it is far from a box."""
    if len(corners) != 8 or any(len(sides) != 3 for sides in corners):
        return []
    planes = []
    for near, far in combinations(sorted(frozenset().union(*corners)), 2):
        keys = [sides for sides in corners if near in sides]
        opposite = [sides - {near} | {far} for sides in keys]
        if len(keys) != 4 or not all(sides in corners for sides in opposite):
            continue
        tails, heads = (np.array([corners[sides] for sides in ends]) for ends in (keys, opposite))
        a, b, c, d = middles = (tails + heads) / 2
        across = [len(sides & keys[0]) for sides in keys].index(1)
        b, c, d = np.roll([b, c, d], 1 - across, axis=0)
        plane = _plane(middles.mean(axis=0), b - a, d - c)
        heights = np.concatenate([heads - plane.point, plane.point - tails]) @ plane.normal
        heights *= np.sign(heights[0])
        if heights.min() > heights.max() / 4:
            planes.append((plane, heights.min()))
    return planes if len(planes) == 3 else []


def _bisectors(cutter: Cutter, cells: list[Cell]) -> Iterator[tuple[Plane, float]]:
    """For each cell the plane across its longest axis through its kernel, and the room there."""
    offsets, _, signs, ends, loops = cutter.arrays(cells)
    vertices = np.array(cutter.edges.points)
    faces = Faces.of(vertices, ends, loops)
    solids = Solids.of(faces, offsets, np.arange(len(signs)), signs.astype(float))
    points, cell = kernel_points(solids), rows_of(offsets)
    heights = dot(faces.centroids - points[cell], solids.normals)
    # The second moments of the pyramids over the faces, with each face as the fan of its edges.
    face = rows_of(ends)
    tails = vertices[loops] - points[cell[face]]
    middles = (faces.centroids - points[cell])[face]
    heads = tails[following(ends)]
    volumes = dot(middles, cross(tails, heads)) * signs[face]
    spokes = np.stack([tails, heads, middles, tails + heads + middles], axis=1)
    moments = np.einsum("n,nki,nkj->nij", volumes, spokes, spokes)
    moments = np.add.reduceat(moments, ends[offsets[:-1]])
    spreads, axes = (result[..., -1] for result in np.linalg.eigh(moments))
    # A cut parallel to a large face leaves better pieces, if its normal is nearly as long an axis.
    along = np.einsum("ni,nij,nj->n", solids.normals, moments[cell], solids.normals)
    fit = along > 0.7 * spreads[cell]
    best = least(offsets, -faces.areas * fit)
    axes = np.where(fit[best, None], solids.normals[best], axes)
    rooms = np.minimum.reduceat(heights, offsets[:-1])
    return zip(map(Plane, points, axes), rooms.tolist(), strict=True)


def _clear_of(points: Floats, plane: Plane, room: float, tolerance: float) -> Plane:
    """The plane, moved a little if it would pass close by a point and leave a tiny edge."""
    heights = (points - plane.point) @ plane.normal
    if not ((abs(heights) > tolerance) & (abs(heights) < NEAR_MISS * room)).any():
        return plane
    move = room * _MOVES[abs(heights[:, None] - room * _MOVES).min(axis=0).argmax()]
    return Plane(plane.point + move * plane.normal, plane.normal)


def _assembled(mesh: Mesh, cutter: Cutter, cells: list[Cell], parents: Ints) -> Mesh:
    vertices = np.array(cutter.edges.points)
    offsets, faces, signs, ends, loops = cutter.arrays(cells)
    cell = rows_of(offsets)
    over = (np.diff(offsets)[cell] > MAX_CELL_FACES) | (np.diff(ends) > MAX_CELL_VERTICES)
    for number in parents[cell[over]][:1]:
        raise InputError(
            f"cell {number} would be beyond the limits of {MAX_CELL_FACES} faces "
            f"with {MAX_CELL_VERTICES} vertices each"
        )
    # In an order that follows from the shape, so that translates can share their matrices.
    order = np.lexsort([Faces.of(vertices, ends, loops).centroids @ ASKEW, cell])
    ends, loops = taken(ends, loops[reversed_rows(ends, signs < 0)], order)
    fine = Mesh.trusted_3d(*shared_faces(vertices, offsets, ends, loops))
    origins = np.array(cutter.origins)[faces[order]]
    for name, facets in mesh.boundaries.items():
        fine.boundaries[name] = np.sort(fine.cell_facets[np.isin(origins, facets)])
    return fine

"""Cutting polyhedra by planes. The pieces of a face stay shared with the cell beyond it."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from prvem.arrays import Floats, Ints
from prvem.mesh.core import Mesh
from prvem.mesh.ragged import offsets_of
from prvem.mesh.refinement.edges import Edges, Loop, sides
from prvem.mesh.refinement.periodic import Image

Cell = list[tuple[int, int]]  # faces, each with 1 if its normal points out and else -1


class Plane(NamedTuple):
    point: Floats
    normal: Floats  # of length 1


class Uncuttable(Exception):
    """The plane does not meet the cell in one polygon."""


class Cutter:
    """The faces of a mesh while it is refined. A cell learns of a split face when it is read."""

    def __init__(self, mesh: Mesh, images: list[Image]) -> None:
        self.edges = Edges(mesh, images)
        vertices = mesh.facet_vertices.tolist()
        self.loops: list[Loop] = [vertices[a:b] for a, b in pairwise(mesh.facet_offsets.tolist())]
        self.origins = list(range(mesh.n_facets))  # the facet that a face is part of, or -1
        self.parts: dict[int, tuple[int, int]] = {}
        outer = {frozenset(self.loops[face]): face for face in mesh.boundary_facets.tolist()}
        self.twins = [
            {
                face: outer[moved]
                for loop, face in outer.items()
                if (moved := frozenset(image.get(vertex, -1) for vertex in loop)) in outer
            }
            for image in images
        ]

    def loop(self, face: int) -> Loop:
        self.loops[face] = self.edges.current(self.loops[face])
        return self.loops[face]

    def faces(self, cell: Cell) -> Iterator[tuple[int, int]]:
        """The undivided faces of a cell."""
        for face, sign in cell:
            if face in self.parts:
                yield from self.faces([(part, sign) for part in self.parts[face]])
            else:
                yield face, sign

    def points(self, cell: Cell) -> Floats:
        """(n, 3) the vertices of a cell."""
        vertices = {vertex for face, _ in self.faces(cell) for vertex in self.loop(face)}
        return np.array([self.edges.points[vertex] for vertex in vertices])

    def arrays(self, cells: list[Cell]) -> tuple[Ints, Ints, Ints, Ints, Ints]:
        """The offsets, faces and signs of some cells, and the offsets and loops of those faces."""
        rows = [list(self.faces(cell)) for cell in cells]
        faces, signs = np.array(list(chain.from_iterable(rows))).T
        loops = [self.loop(face) for face in faces.tolist()]
        vertices = np.fromiter(chain.from_iterable(loops), np.int64)
        sizes = list(map(len, loops))
        return offsets_of(list(map(len, rows))), faces, signs, offsets_of(sizes), vertices

    def cut(self, cell: Cell, plane: Plane, tolerance: float) -> tuple[Cell, Cell]:
        """The parts of a cell above and below a plane that passes through its kernel."""
        heights = _Heights(self.edges.points, plane, tolerance)
        above: Cell = []
        below: Cell = []
        pending = list(cell)
        while pending:
            face, sign = pending.pop()
            if face not in self.parts:
                loop = self.loop(face)
                levels = [heights[vertex] for vertex in loop]
                if min(levels) >= 0 or max(levels) <= 0:
                    (above if max(levels) > 0 else below).append((face, sign))
                    continue
                for a, b in sides(loop):
                    if heights[a] * heights[b] < 0 and (a, b) not in self.edges.middles:
                        heights[self.edges.split(a, b, heights[a] / (heights[a] - heights[b]))] = 0
                loop = self.loop(face)
                if any(heights[a] * heights[b] < 0 for a, b in sides(loop)):
                    pending.append((face, sign))  # a periodic image split an edge off the plane
                    continue
                self._divide(face, *self._chord(loop, [v for v in loop if not heights[v]]))
            pending += [(part, sign) for part in self.parts[face]]
        cap = self._add(self._rim(above, heights), -1)
        return [*above, (cap, -1)], [*below, (cap, 1)]

    def _rim(self, cell: Cell, heights: "_Heights") -> Loop:
        """The loop round the opening of a cell's part."""
        on_plane = {
            (a, b) if sign > 0 else (b, a)
            for face, sign in self.faces(cell)
            for a, b in sides(self.loop(face))
            if not heights[a] and not heights[b]
        }
        rim = [(a, b) for a, b in on_plane if (b, a) not in on_plane]
        after = dict(rim)
        loop = [min(after, default=-1)]
        while loop[-1] in after:
            loop.append(after.pop(loop[-1]))
        if len(loop) != len(rim) + 1 or len(rim) < 3:
            raise Uncuttable
        return loop[:-1]

    def _chord(self, loop: Loop, on_plane: list[int]) -> tuple[int, int]:
        """Two vertices on the plane between which it runs through the face."""
        if len(on_plane) == 2:
            return on_plane[0], on_plane[1]
        points = np.array([self.edges.points[vertex] for vertex in loop])
        points -= points.mean(axis=0)
        flat = points @ np.linalg.svd(points, full_matrices=False)[2][:2].T
        at = np.array([loop.index(vertex) for vertex in on_plane])
        at = at[np.argsort(flat[at, np.ptp(flat[at], axis=0).argmax()])]
        for i, j in pairwise(at.tolist()):
            apart = 1 < abs(i - j) < len(loop) - 1
            if apart and shapely.contains_xy(shapely.Polygon(flat), *(flat[i] + flat[j]) / 2):
                return loop[i], loop[j]
        raise Uncuttable

    def _divide(self, face: int, a: int, b: int) -> None:
        """Split a face, and its periodic images, between two of its vertices."""
        loop, origin = self.loop(face), self.origins[face]
        i, j = sorted((loop.index(a), loop.index(b)))
        parts = self._add(loop[i : j + 1], origin), self._add(loop[j:] + loop[: i + 1], origin)
        self.parts[face] = parts
        for image, twins in zip(self.edges.images, self.twins, strict=True):
            if (twin := twins.get(face)) is not None:
                self.edges.add_outer(a, b)
                if twin not in self.parts:
                    self._divide(twin, image[a], image[b])
                first, second = self.parts[twin]
                alike = image[loop[i + 1]] in self.loop(first)
                twins.update(zip(parts, (first, second) if alike else (second, first), strict=True))

    def _add(self, loop: Loop, origin: int) -> int:
        self.loops.append(loop)
        self.origins.append(origin)
        return len(self.loops) - 1


class _Heights(dict[int, float]):
    """Of vertices above a plane, in units of the tolerance; 0 within it."""

    def __init__(self, points: list[list[float]], plane: Plane, tolerance: float) -> None:
        self.points = points
        self.plane = *plane.point.tolist(), *(plane.normal / tolerance).tolist()

    def __missing__(self, vertex: int) -> float:
        (x, y, z), (px, py, pz, nx, ny, nz) = self.points[vertex], self.plane
        height = (x - px) * nx + (y - py) * ny + (z - pz) * nz
        self[vertex] = height if abs(height) > 1 else 0.0
        return self[vertex]

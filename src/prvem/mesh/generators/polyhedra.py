"""Near-centroidal Voronoi meshes of a box, by Lloyd's iteration.

The unbounded diagram is cut off at each side of the box in turn. Unlike mirrored generators this
leaves the triangulation without ties, and every face is plane to round-off.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy.spatial import Delaunay

from prvem.arrays import Floats, Ints
from prvem.mesh.core import Mesh
from prvem.mesh.geometry import used_vertices
from prvem.mesh.loops import clipped, shared_faces
from prvem.mesh.ragged import joined, offsets_of, reversed_rows, taken
from prvem.mesh.solids import Faces, Solids, dot

STEPS = 8
OVER_RELAXATION = 1.6


def centroidal(cells: int, widths: Floats, seed: int, grading: Callable[[Floats], Floats]) -> Mesh:
    """A mesh of the unit cube that is centroidal once stretched to `widths` (3,).

    `grading` moves the final generators (C, 3) within the cube. Moving vertices would warp faces.
    """
    size = _box_of_unit_cells(cells, widths)
    generators = _stratified(cells, size, np.random.default_rng(seed))
    for _ in range(STEPS):
        pull = _Diagram.of(generators, size).centroids() - generators
        generators = np.clip(generators + OVER_RELAXATION * pull, 0.05, size - 0.05)
    diagram = _Diagram.of(grading(generators / size) * size, size)
    offsets, faces, signs = diagram.cells()
    ends, loops = taken(diagram.offsets, diagram.loops, faces)
    used, rank = used_vertices(len(diagram.vertices), loops)
    loops = rank[loops[reversed_rows(ends, signs < 0)]]
    return Mesh.trusted_3d(*shared_faces(diagram.vertices[used] / size, offsets, ends, loops))


def _box_of_unit_cells(cells: int, widths: Floats) -> Floats:
    """The box of volume `cells` with these proportions, but at least one cell wide."""
    size, order = np.ones(3), np.argsort(widths)
    for free in (order, order[1:], order[2:]):
        ratios = widths[free] / widths.max()
        scaled = ratios * (cells / ratios.prod()) ** (1 / len(free))
        if scaled.min() >= 1:
            size[free] = scaled
            break
    return size


def _stratified(cells: int, size: Floats, random: np.random.Generator) -> Floats:
    """One random point in each of `cells` boxes of equal volume, made by repeated halving.

    Lloyd's iteration evens out density only slowly, so the start has to be even at large scales.
    """
    lows, widths, counts = np.zeros((1, 3)), size[None], np.array([cells])
    while counts.max() > 1:
        half = counts // 2
        longest = np.arange(3) == widths.argmax(axis=1)[:, None]
        cut = longest * widths * (half / counts)[:, None]
        lows = np.stack([lows, lows + cut], axis=1).reshape(-1, 3)
        widths = np.stack([np.where(longest, cut, widths), widths - cut], axis=1).reshape(-1, 3)
        counts = np.column_stack([half, counts - half]).ravel()
        lows, widths, counts = lows[counts > 0], widths[counts > 0], counts[counts > 0]
    return lows + widths * random.uniform(0.02, 0.98, lows.shape)


@dataclass
class _Diagram:
    """Ragged faces, each pointing from cell sides[f, 0] to sides[f, 1], which is -1 outside."""

    vertices: Floats
    offsets: Ints
    loops: Ints
    sides: Ints

    @classmethod
    def of(cls, generators: Floats, size: Floats) -> "_Diagram":
        count = len(generators)
        # Eight far points close every cell, and their own cells stay clear of the box.
        skew = np.random.default_rng(0).uniform(2, 2.5, (8, 3))
        far = size / 2 + size.max() * skew * list(product((-1, 1), repeat=3))
        points = np.concatenate([generators, far])
        tetrahedra = np.sort(Delaunay(points).simplices).astype(np.int64)
        tetrahedra = tetrahedra[tetrahedra[:, 0] < count]
        apexes = points[tetrahedra[:, 0]]
        spokes = points[tetrahedra[:, 1:]] - apexes[:, None]
        centres = apexes + np.linalg.solve(spokes, dot(spokes, spokes)[..., None] / 2)[..., 0]

        # A face's vertices are the tetrahedra round a Delaunay edge.
        pairs = tetrahedra[:, list(combinations(range(4), 2))].reshape(-1, 2)
        own = np.flatnonzero(pairs[:, 0] < count)
        keys, face = np.unique(pairs[own] @ [len(points), 1], return_inverse=True)
        sides = np.column_stack(np.divmod(keys, len(points)))
        starts, ends = points[sides.T]
        middles = points[tetrahedra].mean(axis=1)[own // 6]
        order = _round(face, middles - starts[face], ends - starts)
        sides[sides >= count] = -1
        diagram = cls(centres, offsets_of(np.bincount(face)), own[order] // 6, sides)
        for axis in range(3):
            diagram._cut(axis, 0.0, -1)
            diagram._cut(axis, size[axis], 1)
        return diagram

    def _cut(self, axis: int, wall: float, outward: int) -> None:
        """Remove what lies beyond a wall, and close the cells that reach it."""
        count, heights = len(self.vertices), outward * (self.vertices[:, axis] - wall)
        offsets, inner, outer = clipped(self.offsets, heights[self.loops])
        loops, new = self.loops[inner], np.flatnonzero(inner != outer)
        keys, number = np.unique(loops[new] * count + self.loops[outer[new]], return_inverse=True)
        a, b = np.divmod(keys, count)
        weights = (heights[a] / (heights[a] - heights[b]))[:, None]
        crossings = self.vertices[a] + weights * (self.vertices[b] - self.vertices[a])
        crossings[:, axis] = wall
        loops[new] = count + number

        cells = self.sides[np.searchsorted(offsets, new, side="right") - 1]
        keys = np.unique((cells * len(crossings) + number[:, None])[cells >= 0])
        cell, corner = np.divmod(keys, len(crossings))
        cell, cap, sizes = np.unique(cell, return_inverse=True, return_counts=True)
        ends = offsets_of(sizes)
        middles = np.add.reduceat(crossings[corner], ends[:-1]) / sizes[:, None]
        normals = np.tile(outward * np.eye(3)[axis], (len(cell), 1))
        corner = corner[_round(cap, crossings[corner] - middles[cap], normals)]

        left = np.diff(offsets) > 0
        self.vertices = np.concatenate([self.vertices, crossings])
        self.offsets, self.loops = joined(
            (offsets[np.append(True, left)], loops), (ends, count + corner)
        )
        self.sides = np.concatenate([self.sides[left], np.column_stack([cell, 0 * cell - 1])])

    def cells(self) -> tuple[Ints, Ints, Floats]:
        """The offsets, faces and signs of the cells."""
        cell = self.sides.ravel()
        order = np.argsort(cell, kind="stable")[(cell < 0).sum() :]
        return offsets_of(np.bincount(cell[order])), order // 2, 1.0 - 2 * (order % 2)

    def centroids(self) -> Floats:
        return Solids.of(Faces.of(self.vertices, self.offsets, self.loops), *self.cells()).centroids


def _round(face: Ints, ways: Floats, normals: Floats) -> Ints:
    """The order that sorts vectors (n, 3) by their face, then anticlockwise about its normal."""
    across = np.cross(normals, np.eye(3)[abs(normals).argmin(axis=1)])
    up = np.cross(normals, across)
    return np.argsort(8 * face + np.arctan2(dot(ways, up[face]), dot(ways, across[face])))

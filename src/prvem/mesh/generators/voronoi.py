"""Centroidal Voronoi meshes by Lloyd's iteration.

A generator near a side of the box gets a mirror image beyond it, which makes that side a Voronoi
edge (Talischi, Paulino, Pereira and Menezes, PolyMesher). Images and other generators without a
cell of their own are called ghosts here.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import Delaunay

from prvem.arrays import Flags, Floats, Ints
from prvem.mesh.core import Mesh
from prvem.mesh.geometry import Fans, components, used_vertices
from prvem.mesh.ragged import following, offsets_of, rows_of, without_repeats

ROUNDS = 6  # triangulations, which take most of the time
STEPS = 3  # Lloyd steps on each
OVER_RELAXATION = 1.6
SHORTEST_EDGE = 0.12  # in units of the square root of a cell's area


def centroidal(cells: int, aspect: float, seed: int) -> Mesh:
    """A mesh of the unit square that is centroidal once stretched to width : height = aspect."""
    aspect = min(max(aspect, 1 / cells), cells)
    size = np.sqrt([cells * aspect, cells / aspect])  # cells of unit area
    generators = _stratified(cells, size, np.random.default_rng(seed))
    for _ in range(ROUNDS):
        diagram = Diagram(generators, size, reach=3.0)
        for _ in range(STEPS):
            generators = diagram.inside(generators + OVER_RELAXATION * diagram.pull(generators))
    diagram = Diagram(generators, size, reach=3.0)
    mesh = diagram.mesh(*diagram.vertices_on_box(generators))
    return Mesh.trusted(mesh.vertices / size, mesh.offsets, mesh.indices)


def _stratified(cells: int, size: Floats, random: np.random.Generator) -> Floats:
    """One random point in each of `cells` boxes, laid in rows.

    Lloyd's iteration evens out density only slowly, so the start has to be even at large scales.
    """
    rows = round(size[1])
    offsets = np.arange(rows + 1) * cells // rows
    row = rows_of(offsets)
    counts = np.diff(offsets)[row]
    along, across = random.uniform(0.02, 0.98, (2, cells))
    x = (np.arange(cells) - offsets[row] + along) / counts
    return np.column_stack([x, (offsets[row] + across * counts) / cells]) * size


class Diagram:
    """The topology of the Voronoi cells of `generators` (C, 2) in the box from 0 to `size`.

    Its vertices are the circumcentres of Delaunay triangles, so the generators can move a little
    without a new triangulation. Those within `reach` of a side are mirrored in it. Further `ghosts`
    (G, 2) cut holes.
    """

    def __init__(
        self, generators: Floats, size: Floats, reach: float, ghosts: Floats | None = None
    ) -> None:
        self.size, self.reach = size, reach
        self.ghosts = np.empty((0, 2)) if ghosts is None else ghosts
        self.mirrors = [
            (axis, wall, np.flatnonzero(abs(generators[:, axis] - wall) < reach))
            for axis in (0, 1)
            for wall in (0.0, size[axis])
        ]
        points = self._with_ghosts(generators)
        triangles = Delaunay(points).simplices
        self.triangles = triangles[triangles.min(axis=1) < len(generators)]
        triangle, corner = np.nonzero(self.triangles < len(generators))
        owner = self.triangles[triangle, corner].astype(np.int64)
        dx, dy = (points[self.triangles].mean(axis=1)[triangle] - points[owner]).T
        self.offsets = offsets_of(np.bincount(owner))
        self.indices: Ints = triangle[np.argsort(8 * owner + np.arctan2(dy, dx))]

    def _with_ghosts(self, generators: Floats) -> Floats:
        blocks = [generators, self.ghosts]
        for axis, wall, near in self.mirrors:
            blocks.append(generators[near])
            blocks[-1][:, axis] = 2 * wall - blocks[-1][:, axis]
        return np.concatenate(blocks)

    def circumcentres(self, generators: Floats) -> Floats:
        points = self._with_ghosts(generators)
        a, b, c = (points[:, 0] + 1j * points[:, 1])[self.triangles.T]
        b, c = b - a, c - a
        b_bar, c_bar = b.conj(), c.conj()
        centres = a + b * c * (b_bar - c_bar) / (2j * (b_bar * c).imag)
        return np.column_stack([centres.real, centres.imag])

    def pull(self, generators: Floats, density: Callable[[Floats], Floats] | None = None) -> Floats:
        """(C, 2) from each generator to its cell's centre of mass."""
        fans = Fans.about(generators, self.circumcentres(generators), self.offsets, self.indices)
        masses = np.maximum(fans.areas(), 0)  # an edge turns round when its triangles are stale
        if density is not None:
            middles = np.column_stack([fans.x + fans.next_x, fans.y + fans.next_y]) / 3
            masses *= density(generators[rows_of(self.offsets)] + middles)
        pull = fans.centres_of_mass(masses)
        # Stay well inside the cell, so that no triangle collapses before the next triangulation.
        heights = 2 * abs(fans.areas()) / np.maximum(fans.lengths(), 1e-300)
        limit = 0.25 * fans.total(heights) / np.diff(self.offsets)
        return pull * (limit / np.maximum(np.hypot(*pull.T), limit))[:, None]

    def inside(self, points: Floats) -> Floats:
        """The points, kept off the sides of the box."""
        margin = 0.01 * self.reach
        return np.clip(points, margin, self.size - margin)

    def vertices_on_box(self, generators: Floats) -> tuple[Floats, Flags]:
        """The vertices (V, 2), exactly on the box where they touch it, and which entries do."""
        vertices = self.circumcentres(generators)
        low, high = vertices < 1e-7 * self.reach, vertices > self.size - 1e-7 * self.reach
        return np.where(low, 0.0, np.where(high, self.size, vertices)), low | high

    def mesh(self, vertices: Floats, pinned: Flags) -> Mesh:
        """The cells, with their short edges collapsed. `pinned` (V, 2) coordinates stay."""
        offsets, indices = self.offsets, self.indices
        while True:
            fans = Fans.about(vertices[indices[offsets[:-1]]], vertices, offsets, indices)
            shortest = SHORTEST_EDGE * np.sqrt(fans.total(fans.areas()))
            short = fans.lengths() < shortest[rows_of(offsets)]
            if not short.any():
                used, rank = used_vertices(len(vertices), indices)
                return Mesh.trusted(vertices[used], offsets, rank[indices])
            target = components(len(vertices), indices[short], indices[following(offsets)][short])
            vertices, pinned = _merged(vertices, pinned, target)
            offsets, indices = without_repeats(offsets, target[indices])


def _merged(vertices: Floats, pinned: Flags, target: Ints) -> tuple[Floats, Flags]:
    """Put each target at the mean of its vertices, or at their pinned coordinate."""
    merged, merged_pinned = np.zeros_like(vertices), np.zeros_like(pinned)
    np.add.at(merged, target, vertices / np.bincount(target)[target, None])
    vertex, axis = np.nonzero(pinned)
    merged[target[vertex], axis] = vertices[vertex, axis]
    merged_pinned[target[vertex], axis] = True
    return merged, merged_pinned

"""Places where faces meet in space but not in their vertex numbers.

Left alone, each would open a cell or be a wall inside the flow. They all lie on faces that stand
once or on the rims of open cells, so only those are searched.
"""

from functools import partial

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.mesh.checks.boxes import meeting
from prvem.mesh.checks.seams import NARROW, TOUCHING
from prvem.mesh.draft import SolidDraft
from prvem.mesh.geometry import components
from prvem.mesh.loops import equal_loops
from prvem.mesh.ragged import following, offsets_of, ranges, rows_of
from prvem.mesh.solids import Faces, dot

_NEGLIGIBLE = 1e-12  # a length, relative to the radius of its face
_ROUNDING = 1e-6  # likewise: what a file may have lost


def merge(draft: SolidDraft, pairs: Ints) -> Ints:
    """Join the (n, 2) pairs of vertices under the lowest number; returns those that went."""
    target = components(len(draft.vertices), *pairs.T)
    draft.indices = target[draft.indices]
    draft.boundaries = {
        name: (ends, target[part]) for name, (ends, part) in draft.boundaries.items()
    }
    return np.flatnonzero(target != np.arange(len(target)))


class Welds:
    """The loose edges of a draft, and how far each vertex `reach`es for what it touches."""

    def __init__(self, draft: SolidDraft) -> None:
        self.draft, offsets, count = draft, draft.face_offsets, len(draft.vertices)
        self.face, points = rows_of(offsets), draft.vertices
        self.tails, self.heads = tails, heads = draft.indices, draft.indices[following(offsets)]
        faces, ways = Faces.of(points, offsets, tails), points[heads] - points[tails]
        lengths, radii = np.sqrt(dot(ways, ways)), faces.radii[self.face]
        noise = _NEGLIGIBLE * radii + 2 * np.finfo(float).eps * abs(points).sum(axis=1)[tails]
        self.short = lengths <= noise

        thickness = (2 * faces.areas / np.add.reduceat(lengths, offsets[:-1]))[self.face]
        self.reach, floor = np.full(count, np.inf), np.zeros(count)
        np.minimum.at(self.reach, tails, TOUCHING * thickness)
        np.maximum.at(floor, tails, _ROUNDING * radii)
        self.reach = np.maximum(self.reach, floor)
        for ends in (tails, heads):
            np.minimum.at(self.reach, ends, NARROW * lengths)

        firsts = equal_loops(offsets, tails)[0]
        keys = _keys(tails, heads, count)
        self.edges, edge = np.unique(keys, return_inverse=True)
        in_cells = rows_of(draft.offsets)[self.face] * len(self.edges) + edge
        in_cells, times = np.unique(in_cells, return_counts=True)
        single = (np.bincount(firsts)[firsts] == 1)[self.face]
        self.loose = self.edges[np.union1d(edge[single], in_cells[times == 1] % len(self.edges))]
        self.suspects = np.unique(np.divmod(self.loose, count))

    def coincident_vertices(self) -> Ints:
        """(n, 2) vertices that differ by rounding only."""
        if self.short.any():
            return np.column_stack([self.tails[self.short], self.heads[self.short]])
        points, reach = self.draft.vertices[self.suspects], self.reach[self.suspects]
        _, first, same = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
        a: Ints = np.arange(len(points))
        b: Ints = first[same.ravel()]
        if (a == b).all():
            a, b = self._near(points, points)
            close = np.linalg.norm(points[a] - points[b], axis=1) <= np.minimum(reach[a], reach[b])
            a, b = a[close], b[close]
        return self.suspects[np.column_stack([a, b])[a != b]]

    def insert_hanging(self) -> Ints:
        """Add each hanging node to the faces whose edge it lies on; returns those nodes."""
        draft, count = self.draft, len(self.draft.vertices)
        lower, higher = np.divmod(self.loose, count)
        a, b = draft.vertices[lower], draft.vertices[higher]
        vertex, edge = self._near(np.minimum(a, b), np.maximum(a, b))
        vertex = self.suspects[vertex]
        way, to_vertex = (b - a)[edge], draft.vertices[vertex] - a[edge]
        along = dot(to_vertex, way) / dot(way, way)
        off = np.linalg.norm(to_vertex - along[:, None] * way, axis=1)
        hanging = (vertex != lower[edge]) & (vertex != higher[edge]) & (along > 0) & (along < 1)
        hanging &= off <= np.minimum(self.reach[vertex], TOUCHING * np.sqrt(dot(way, way)))
        if not hanging.any():
            return vertex[:0]
        # A vertex of a thin face is close to that face's own edges.
        corners = np.unique(self.face * count + self.tails)
        keys = _keys(self.tails, self.heads, count)
        order, at = np.argsort(keys), np.flatnonzero(hanging)
        starts, stops = (
            np.searchsorted(keys[order], self.loose[edge[at]], s) for s in ("left", "right")
        )
        at = np.repeat(at, stops - starts)
        own = np.isin(
            self.face[order[ranges(starts, stops - starts)]] * count + vertex[at], corners
        )
        hanging[at[own]] = False

        at = np.flatnonzero(hanging)
        at = at[np.lexsort([along[at], edge[at]])]
        inserted = partial(_inserted, edges=self.loose[edge[at]], nodes=vertex[at], count=count)
        draft.face_offsets, draft.indices = inserted(draft.face_offsets, draft.indices)
        draft.boundaries = {name: inserted(*part) for name, part in draft.boundaries.items()}
        return np.unique(vertex[at])

    def _near(self, lows: Floats, highs: Floats) -> tuple[Ints, Ints]:
        """The pairs of a suspect and a box within its reach."""
        points, reach = self.draft.vertices[self.suspects], self.reach[self.suspects, None]
        pairs = meeting(points - reach, points + reach, lows, highs)
        suspects, boxes = np.hstack([np.empty((2, 0), dtype=np.int64), *map(np.array, pairs)])
        return suspects, boxes


def _keys(tails: Ints, heads: Ints, count: int) -> Ints:
    return np.minimum(tails, heads) * count + np.maximum(tails, heads)


def _inserted(
    offsets: Ints, loops: Ints, edges: Ints, nodes: Ints, count: int
) -> tuple[Ints, Ints]:
    """The loops with `nodes` added to their sorted `edges`, from each edge's lower end."""
    heads = loops[following(offsets)]
    keys = _keys(loops, heads, count)
    starts, stops = np.searchsorted(edges, keys), np.searchsorted(edges, keys, side="right")
    position, which = (
        np.repeat(np.arange(len(loops)), stops - starts),
        ranges(starts, stops - starts),
    )
    which = np.where((loops < heads)[position], which, (starts + stops - 1)[position] - which)
    return offsets_of(1 + stops - starts)[offsets], np.insert(loops, position + 1, nodes[which])

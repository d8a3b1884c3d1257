"""Refinement in the plane."""

from itertools import chain, pairwise

import numpy as np

from prvem.arrays import Flags, Ints
from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.names import MAX_CELL_VERTICES
from prvem.mesh.ragged import joined, least, offsets_of, rotated, rows_of, taken
from prvem.mesh.refinement import patterns
from prvem.mesh.refinement.edges import Edges, Loop
from prvem.mesh.refinement.patterns import Pattern
from prvem.mesh.refinement.periodic import Image

CROWDED = 0.26  # a new edge this short, relative to the straight side that it is part of
LARGEST_PIECE = 0.4  # of the area of a cell that is cut by chords


def split(mesh: Mesh, marked: Flags, images: list[Image]) -> tuple[Mesh, Ints]:
    """Split the marked cells, and those that this leaves crowded. Returns the parents too."""
    splitter, cell_of = _Splitter(mesh, images), rows_of(mesh.offsets)
    children: dict[int, list[Loop]] = {}
    touched: list[int] = []
    pending = np.flatnonzero(marked).tolist()
    while pending:
        children.update((cell, splitter.split(cell)) for cell in pending)
        halved = np.isin(mesh.edge_keys(*mesh.edges.T), splitter.split_keys())
        touched = np.setdiff1d(cell_of[halved[mesh.cell_edges]], list(children)).tolist()
        pending = [cell for cell in touched if splitter.crowded(cell)]
    children.update((cell, [splitter.ring(cell)]) for cell in touched)

    edges = splitter.edges
    vertices = np.array(edges.points)
    rings = [edges.current(ring) for rings in children.values() for ring in rings]
    offsets = offsets_of([len(ring) for ring in rings])
    indices = np.fromiter(chain.from_iterable(rings), np.int64)
    # From the corresponding corner, so that translates can share their matrices.
    indices = indices[rotated(offsets, least(offsets, vertices[indices] @ [1, 1.324718]))]
    kept = np.setdiff1d(np.arange(mesh.n_cells), list(children))
    parents = np.append(kept, [c for c, rings in children.items() for _ in rings]).astype(np.int64)
    order = np.argsort(parents, kind="stable")
    cells = joined(taken(mesh.offsets, mesh.indices, kept), (offsets, indices))
    for cell in parents[np.diff(cells[0]) > MAX_CELL_VERTICES][:1]:
        raise InputError(f"cell {cell} would have more than {MAX_CELL_VERTICES} vertices")
    named = {
        name: [pair for a, b in pairs.tolist() for pair in pairwise([*edges.path(a, b), b])]
        for name, pairs in mesh.named_pairs.items()
    }
    return Mesh.trusted(vertices, *taken(*cells, order), named), parents[order]


class _Splitter:
    def __init__(self, mesh: Mesh, images: list[Image]) -> None:
        self.mesh, self.edges = mesh, Edges(mesh, images)
        self.known: dict[tuple[bool, str, bytes], Pattern | None] = {}

    def ring(self, cell: int) -> Loop:
        start, stop = self.mesh.offsets[cell : cell + 2]
        return self.edges.current(self.mesh.indices[start:stop].tolist())

    def split_keys(self) -> Ints:
        """The keys of the original edges that were split."""
        pairs = np.array(list(self.edges.middles), dtype=np.int64).reshape(-1, 2)
        return self.mesh.edge_keys(*pairs[pairs.max(axis=1) < len(self.mesh.vertices)].T)

    def split(self, cell: int) -> list[Loop]:
        """By the regular pattern if it fits, else by chords into small, plump pieces."""
        ring = self.ring(cell)
        if pattern := self._pattern(ring, regular=True):
            return self._cut(ring, pattern)
        done, pending = [], [ring]
        while pending:
            ring = self.edges.current(pending.pop())
            z = self._corners(ring)
            if patterns.area(z) < LARGEST_PIECE * self.mesh.areas[cell] and patterns.plump(z):
                done.append(ring)
            elif len(done) < 4 * MAX_CELL_VERTICES and (chord := self._pattern(ring, False)):
                pending += self._cut(ring, chord)
            else:
                raise InputError(f"cell {cell} cannot be split: it is too thin for floating point")
        return done

    def crowded(self, cell: int) -> bool:
        """Whether a new vertex divides a side of the cell for the second time."""
        ring, old = self.ring(cell), len(self.mesh.vertices)
        z, count = self._corners(ring), len(ring)
        lengths = [abs(way) for way in patterns.steps(z)] * 2
        ends = [i for i, turn in enumerate(patterns.turns(z)) if abs(turn) > patterns.STRAIGHT]
        return any(
            min(lengths[i - 1], lengths[i]) < CROWDED * sum(lengths[a:b])
            for a, b in pairwise([*ends, ends[0] + count])
            for i in range(a + 1, b)
            if ring[i % count] >= old
        )

    def _corners(self, ring: Loop) -> list[complex]:
        return [complex(*self.edges.points[vertex]) for vertex in ring]

    def _pattern(self, ring: Loop, regular: bool) -> Pattern | None:
        """For the shape of a ring: about its first vertex. Translates get the same answer."""
        z = self._corners(ring)
        z = [point - z[0] for point in z]
        size = max(map(abs, z))
        key = regular, f"{size:.11e}", (np.round(np.array(z) / size, 12) + 0).tobytes()
        if key not in self.known:
            self.known[key] = patterns.regular(z) if regular else patterns.chord(z)
        return self.known[key]

    def _cut(self, ring: Loop, pattern: Pattern) -> list[Loop]:
        edges, ends, centre = self.edges, set(), []
        for i, weight in pattern.places:
            edge = ring[i], ring[(i + 1) % len(ring)]
            # A cell that is its own periodic neighbour may have split this edge just now.
            ends.add(edges.middles.get(edge) or edges.split(*edge, weight) if weight else ring[i])
        if pattern.centre is not None:
            x, y = edges.points[ring[0]]
            centre = [edges.add_point([x + pattern.centre.real, y + pattern.centre.imag])]
        ring = edges.current(ring)
        return patterns.pieces(ring, [i for i, v in enumerate(ring) if v in ends], centre)

"""Seams: places where cells meet in the plane but not in their vertex numbers.

Left alone, each would be a wall inside the flow. They all lie on edges that have one cell, so only
those are searched.
"""

import numpy as np
import shapely

from prvem.arrays import Flags, Floats, Ints
from prvem.mesh.draft import Draft
from prvem.mesh.geometry import components
from prvem.mesh.ragged import following, offsets_of, ranges
from prvem.mesh.tables import Tables

TOUCHING = 2e-3  # a distance, relative to the thickness of the thinner cell
NARROW = 0.25  # a distance, relative to the shorter boundary edge at a vertex


def merge(draft: Draft, pairs: Ints) -> Ints:
    """Join the (n, 2) pairs of vertices under the lowest number; returns those that went."""
    target = components(len(draft.vertices), *pairs.T)
    draft.indices = target[draft.indices]
    draft.boundaries = {name: target[part] for name, part in draft.boundaries.items()}
    return np.flatnonzero(target != np.arange(len(target)))


class Outline:
    """The edges with one cell, each running from `tails` to `heads` with its cell on the left."""

    def __init__(self, mesh: Tables) -> None:
        self.mesh = mesh
        self.positions = np.flatnonzero(np.bincount(mesh.cell_edges)[mesh.cell_edges] == 1)
        self.cells = np.searchsorted(mesh.offsets, self.positions, side="right") - 1
        self.tails = mesh.indices[self.positions]
        self.heads = mesh.indices[following(mesh.offsets)[self.positions]]

    def segments(self) -> np.ndarray:
        """As shapely lines."""
        return shapely.linestrings(self.mesh.vertices[np.column_stack([self.tails, self.heads])])

    def equal_vertices(self) -> Ints:
        """(n, 2) different vertices with the very same coordinates."""
        numbers = np.unique(self.tails)
        numbers = numbers[np.lexsort(self.mesh.vertices[numbers].T)]
        same = (np.diff(self.mesh.vertices[numbers], axis=0) == 0).all(axis=1)
        return np.column_stack([numbers[:-1][same], numbers[1:][same]])


class Contacts:
    """Each case of an outline `vertex` that is near the outline `edge` of another cell."""

    def __init__(self, outline: Outline, thickness: Floats) -> None:
        self.outline = outline
        self.points = points = outline.mesh.vertices @ np.array([1, 1j])
        tails, heads, cells = outline.tails, outline.heads, outline.cells
        self.reach = np.full(len(points), np.inf)
        for ends in (tails, heads):
            np.minimum.at(self.reach, ends, NARROW * abs(points[heads] - points[tails]))
        x, y, reach = points[tails].real, points[tails].imag, self.reach[tails]
        boxes = shapely.box(x - reach, y - reach, x + reach, y + reach)
        near, edge = shapely.STRtree(outline.segments()).query(boxes)
        other = (tails[near] != tails[edge]) & (tails[near] != heads[edge])
        other &= cells[near] != cells[edge]
        near, self.edge = near[other], edge[other]
        self.vertex = tails[near]

        direction = points[heads[self.edge]] - points[tails[self.edge]]
        # The vertex, in a frame where the edge runs from 0 to 1 and its cell lies above.
        self.local = (points[self.vertex] - points[tails[self.edge]]) / direction
        self.distance = abs((self.local - self.local.real.clip(0, 1)) * direction)
        thinner = np.minimum(thickness[cells[near]], thickness[cells[self.edge]])
        self.tolerance = np.minimum(TOUCHING * thinner, self.reach[self.vertex])

    def coincident_vertices(self) -> Ints:
        """(n, 2) vertices that differ by rounding only."""
        other = self.outline.tails[self.edge]
        distance = abs(self.points[self.vertex] - self.points[other])
        close = distance <= np.minimum(self.tolerance, self.reach[other])
        return np.column_stack([self.vertex[close], other[close]])

    def hanging(self) -> Flags:
        """The contacts in which the vertex lies on the edge, between its ends."""
        return (self.distance <= self.tolerance) & (self.local.real > 0) & (self.local.real < 1)

    def gaps(self) -> Ints:
        """The vertices that face an unnamed edge across a narrow void."""
        mesh = self.outline.mesh
        named = np.concatenate([mesh.boundary_edges[:0], *mesh.boundaries.values()])
        unnamed = ~np.isin(mesh.cell_edges[self.outline.positions[self.edge]], named)
        narrow = (self.distance < self.reach[self.vertex]) & (self.local.imag < 0)
        return np.unique(self.vertex[narrow & unnamed])


def insert_hanging(draft: Draft, contacts: Contacts) -> Ints:
    """Add each hanging node to the cell whose edge it lies on; returns those nodes."""
    outline, hanging = contacts.outline, np.flatnonzero(contacts.hanging())
    hanging = hanging[np.lexsort([contacts.local.real[hanging], contacts.edge[hanging]])]
    pairs = np.column_stack([contacts.edge[hanging], contacts.vertex[hanging]])
    edge, vertex = pairs[np.sort(np.unique(pairs, axis=0, return_index=True)[1])].T

    pieces = 1 + np.bincount(outline.positions[edge], minlength=len(draft.indices))
    starts = offsets_of(pieces)
    draft.indices = np.insert(draft.indices, outline.positions[edge] + 1, vertex)
    draft.offsets = starts[draft.offsets]

    # The pieces of a named edge keep its name.
    mesh, after = outline.mesh, following(draft.offsets)
    keys = mesh.edge_keys(outline.tails[edge], outline.heads[edge])
    for name, part in draft.boundaries.items():
        part_keys = mesh.edge_keys(*part.T)
        split = np.unique(outline.positions[edge[np.isin(keys, part_keys)]])
        new = ranges(starts[split], pieces[split])
        added = draft.indices[np.column_stack([new, after[new]])]
        draft.boundaries[name] = np.concatenate([part[~np.isin(part_keys, keys)], added])
    return np.unique(vertex)

"""The mesh data structure and its topology."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from prvem.arrays import Floats, Ints
from prvem.exceptions import MeshWarning
from prvem.mesh.draft import Draft
from prvem.mesh.ragged import following


class Mesh:
    """A conforming mesh of simple polygons in the plane.

    `vertices` is (V, 2), `cells` lists each cell's vertex numbers, from 0, as ragged lists or a 2-D
    array, and `boundaries` maps names to (n, 2) pairs of vertex numbers. The input is checked: what
    has one sensible reading is mended, with a MeshWarning if the topology changes, and anything
    else raises InputError. Vertices that no cell uses are dropped.

    Cell c has the vertices indices[offsets[c]:offsets[c + 1]], counter-clockwise.
    """

    vertices: Floats
    offsets: Ints
    indices: Ints
    named_pairs: dict[str, Ints]  # the (n, 2) vertex pairs behind `boundaries`

    def __init__(
        self,
        vertices: ArrayLike,
        cells: Iterable[ArrayLike],
        boundaries: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        from prvem.mesh.validation import validated

        draft = Draft.of(vertices, cells, boundaries)
        vars(self).update(vars(validated(draft)))
        for note in draft.notes:
            warnings.warn(note, MeshWarning, stacklevel=2)

    @classmethod
    def trusted(
        cls,
        vertices: ArrayLike,
        offsets: ArrayLike,
        indices: ArrayLike,
        boundaries: Mapping[str, ArrayLike] | None = None,
    ) -> "Mesh":
        """A mesh from counter-clockwise cells that are known to be valid. Nothing is checked."""
        mesh = cls.__new__(cls)
        mesh.vertices = np.ascontiguousarray(vertices, dtype=np.float64)
        mesh.offsets = np.ascontiguousarray(offsets, dtype=np.int64)
        mesh.indices = np.ascontiguousarray(indices, dtype=np.int64)
        mesh.named_pairs = {
            name: np.asarray(pairs, dtype=np.int64).reshape(-1, 2)
            for name, pairs in (boundaries or {}).items()
        }
        return mesh

    def __repr__(self) -> str:
        return f"<Mesh of {self.n_cells} cells and {len(self.vertices)} vertices>"

    @property
    def n_cells(self) -> int:
        return len(self.offsets) - 1

    @property
    def cells(self) -> list[Ints]:
        """Each cell's vertex numbers, counter-clockwise."""
        return [self.indices[start:stop] for start, stop in pairwise(self.offsets.tolist())]

    @property
    def edges(self) -> Ints:
        """(E, 2) vertex numbers, the lower first, sorted by row."""
        return self._topology[0]

    @property
    def cell_edges(self) -> Ints:
        """Like `indices`: the edge from each vertex of a cell to the cell's next vertex."""
        return self._topology[1]

    @cached_property
    def boundary_edges(self) -> Ints:
        """The sorted numbers of the edges that have one cell."""
        return np.flatnonzero(np.bincount(self.cell_edges) == 1)

    @cached_property
    def boundaries(self) -> dict[str, Ints]:
        """The sorted edge numbers of each named part of the boundary."""
        keys = self.edge_keys(*self.edges[self.boundary_edges].T)
        return {
            name: self.boundary_edges[np.isin(keys, self.edge_keys(*pairs.T))]
            for name, pairs in self.named_pairs.items()
        }

    @cached_property
    def areas(self) -> Floats:
        """(C,) by the shoelace formula about each cell's first vertex, so exact far from 0 too."""
        starts, sizes = self.offsets[:-1], np.diff(self.offsets)
        x, y = (column[self.indices] for column in self.vertices.T)
        x -= np.repeat(x[starts], sizes)
        y -= np.repeat(y[starts], sizes)
        # A cell's last term and the one that straddles two cells both vanish.
        return np.add.reduceat(x[:-1] * y[1:] - x[1:] * y[:-1], starts) / 2

    def groups(self) -> Iterator[tuple[Ints, Ints]]:
        """For each vertex count n: its cells (c,) and their positions (c, n) in `indices`."""
        sizes = np.diff(self.offsets)
        for size in np.flatnonzero(np.bincount(sizes)):
            cells = np.flatnonzero(sizes == size)
            yield cells, self.offsets[cells, None] + np.arange(size)

    def edge_keys(self, tails: Ints, heads: Ints) -> Ints:
        """One integer for each pair of vertices, the same in both directions."""
        return np.minimum(tails, heads) * len(self.vertices) + np.maximum(tails, heads)

    @cached_property
    def _topology(self) -> tuple[Ints, Ints]:
        keys = self.edge_keys(self.indices, self.indices[following(self.offsets)])
        keys, cell_edges = np.unique(keys, return_inverse=True)
        return np.column_stack(np.divmod(keys, len(self.vertices))), cell_edges

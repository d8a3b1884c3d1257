"""The arrays of a mesh, in two or three dimensions. Nothing here is checked."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from prvem.arrays import Floats, Ints
from prvem.mesh import solids
from prvem.mesh.kernels import kernel_points
from prvem.mesh.ragged import by_size, following, reversed_rows, taken

Translations = tuple[tuple[float, ...], ...]


class Tables:
    """Cells, their facets (edges in 2D, faces in 3D), edges and vertices.

    Cell c has the facets cell_facets[offsets[c]:offsets[c + 1]], and facet f the vertices
    facet_vertices[facet_offsets[f]:facet_offsets[f + 1]]. A facet's normal lies to the right of its
    direction in 2D, and follows the right-hand rule in 3D.

    A 2D mesh is given by `indices` and a 3D mesh by its facets. The rest is derived on first use.
    """

    vertices: Floats  # (V, d)
    offsets: Ints  # (C + 1,)
    indices: Ints  # 2D: cell c has the vertices indices[offsets[c]:offsets[c + 1]], anticlockwise
    named_pairs: dict[str, Ints]  # 2D: the (n, 2) vertex pairs behind `boundaries`
    periodic: Translations = ()  # the translations that a file declared periodic
    circles: tuple[tuple[str, float, float, float], ...] = ()  # boundary name, centre and radius

    @classmethod
    def trusted(
        cls,
        vertices: ArrayLike,
        offsets: ArrayLike,
        indices: ArrayLike,
        boundaries: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        """A mesh from counter-clockwise cells that are known to be valid. Nothing is checked."""
        mesh = cls.__new__(cls)
        mesh.vertices = np.ascontiguousarray(vertices, dtype=np.float64)
        mesh.offsets, mesh.indices = _ints(offsets), _ints(indices)
        mesh.named_pairs = {
            name: _ints(pairs).reshape(-1, 2) for name, pairs in (boundaries or {}).items()
        }
        return mesh

    @classmethod
    def trusted_3d(
        cls,
        vertices: ArrayLike,
        facet_offsets: ArrayLike,
        facet_vertices: ArrayLike,
        offsets: ArrayLike,
        cell_facets: ArrayLike,
        cell_signs: ArrayLike,
        boundaries: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        """A 3D mesh from its own arrays, and facet numbers by name. Nothing is checked."""
        mesh = cls.__new__(cls)
        mesh.vertices = np.ascontiguousarray(vertices, dtype=np.float64)
        mesh.facet_offsets, mesh.facet_vertices = _ints(facet_offsets), _ints(facet_vertices)
        mesh.offsets, mesh.cell_facets = _ints(offsets), _ints(cell_facets)
        mesh.cell_signs = np.ascontiguousarray(cell_signs, dtype=np.float64)
        mesh.boundaries = {name: np.sort(_ints(part)) for name, part in (boundaries or {}).items()}
        return mesh

    @property
    def dimension(self) -> int:
        return self.vertices.shape[1]

    @property
    def n_cells(self) -> int:
        return len(self.offsets) - 1

    @property
    def n_facets(self) -> int:
        return len(self.facet_offsets) - 1

    @property
    def cells(self) -> list[Any]:
        """As `Mesh` takes them: anticlockwise vertex numbers, or lists of outward faces."""
        rows = self.indices if self.dimension == 2 else _split(*self.outward_faces())
        return _split(self.offsets, rows)

    def facets(self, numbers: ArrayLike) -> list[Ints]:
        """The vertex numbers of some facets, as `Mesh` takes a named boundary."""
        return _split(*taken(self.facet_offsets, self.facet_vertices, _ints(numbers)))

    def outward_normals(self, facets: Ints) -> Floats:
        """The unit normals (n, d) of boundary facets."""
        normals: Floats
        if self.dimension == 2:
            normals = np.diff(self.vertices[self.edges[facets]], axis=1)[:, 0, ::-1] * [1, -1]
        else:
            normals = self.geometry.faces.normals[facets]
        signs = np.bincount(self.cell_facets, self.cell_signs)[facets]
        return normals * (signs / np.linalg.norm(normals, axis=1))[:, None]

    def outward_faces(self) -> tuple[Ints, Ints]:
        """3D: offsets and vertices of one loop for each entry of `cell_facets`, normal outward."""
        offsets, loops = taken(self.facet_offsets, self.facet_vertices, self.cell_facets)
        return offsets, loops[reversed_rows(offsets, self.cell_signs < 0)]

    @cached_property
    def facet_offsets(self) -> Ints:
        return 2 * np.arange(len(self.edges) + 1)

    @cached_property
    def facet_vertices(self) -> Ints:
        return self.edges.ravel()

    @cached_property
    def cell_facets(self) -> Ints:
        return self.cell_edges

    @cached_property
    def cell_signs(self) -> Floats:
        """Like `cell_facets`: 1 where the facet's normal points out of the cell, else -1."""
        return np.where(self.indices < self.indices[following(self.offsets)], 1.0, -1.0)

    @property
    def edges(self) -> Ints:
        """(E, 2) vertex numbers, the lower first, sorted by row."""
        return self._edges_of_loops[0]

    @property
    def cell_edges(self) -> Ints:
        """2D, like `indices`: the edge from each vertex of a cell to the cell's next vertex."""
        self._require(2, "cell_edges")
        return self._edges_of_loops[1]

    @property
    def facet_edges(self) -> Ints:
        """3D, like `facet_vertices`: the edge from each vertex of a face to the next."""
        self._require(3, "facet_edges")
        return self._edges_of_loops[1]

    @cached_property
    def boundary_facets(self) -> Ints:
        """The sorted numbers of the facets that have one cell."""
        return np.flatnonzero(np.bincount(self.cell_facets) == 1)

    @property
    def boundary_edges(self) -> Ints:
        """2D: `boundary_facets`."""
        self._require(2, "boundary_edges")
        return self.boundary_facets

    @cached_property
    def boundaries(self) -> dict[str, Ints]:
        """The sorted facet numbers of each named part of the boundary."""
        keys = self.edge_keys(*self.edges[self.boundary_edges].T)
        return {
            name: self.boundary_edges[np.isin(keys, self.edge_keys(*pairs.T))]
            for name, pairs in self.named_pairs.items()
        }

    @property
    def volumes(self) -> Floats:
        """(C,) the measure of each cell: its area in 2D."""
        return self.areas if self.dimension == 2 else self.geometry.volumes

    @cached_property
    def areas(self) -> Floats:
        """2D: (C,) by the shoelace formula about each cell's first vertex, so exact far from 0."""
        self._require(2, "areas")
        starts, sizes = self.offsets[:-1], np.diff(self.offsets)
        x, y = (column[self.indices] for column in self.vertices.T)
        x -= np.repeat(x[starts], sizes)
        y -= np.repeat(y[starts], sizes)
        # A cell's last term and the one that straddles two cells both vanish.
        return np.add.reduceat(x[:-1] * y[1:] - x[1:] * y[:-1], starts) / 2

    @cached_property
    def geometry(self) -> solids.Solids:
        """3D: the faces' normals, areas and centres, and the cells' volumes and centroids."""
        self._require(3, "geometry")
        faces = solids.Faces.of(self.vertices, self.facet_offsets, self.facet_vertices)
        return solids.Solids.of(faces, self.offsets, self.cell_facets, self.cell_signs)

    @cached_property
    def kernel_points(self) -> Floats:
        """3D: (C, 3) a point of each cell that sees all its faces from within."""
        return kernel_points(self.geometry)

    def groups(self) -> Iterator[tuple[Ints, Ints]]:
        """For each facet count n: its cells (c,) and their positions (c, n) in `cell_facets`."""
        return by_size(self.offsets)

    def edge_keys(self, tails: Ints, heads: Ints) -> Ints:
        """One integer for each pair of vertices, the same in both directions."""
        return np.minimum(tails, heads) * len(self.vertices) + np.maximum(tails, heads)

    @cached_property
    def _edges_of_loops(self) -> tuple[Ints, Ints]:
        if self.dimension == 2:
            offsets, loops = self.offsets, self.indices
        else:
            offsets, loops = self.facet_offsets, self.facet_vertices
        keys = self.edge_keys(loops, loops[following(offsets)])
        keys, numbers = np.unique(keys, return_inverse=True)
        return np.column_stack(np.divmod(keys, len(self.vertices))), numbers

    def _require(self, dimension: int, name: str) -> None:
        if self.dimension != dimension:
            raise AttributeError(f"a {self.dimension}D mesh has no {name}")


def _ints(values: ArrayLike) -> Ints:
    return np.ascontiguousarray(values, dtype=np.int64)


def _split(offsets: Ints, values: Any) -> list[Any]:
    return [values[start:stop] for start, stop in pairwise(offsets.tolist())]

"""A mesh as a user or a file gives it, and the checks that need no geometry."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.names import MAX_CELL_VERTICES, MAX_CELLS, MAX_VERTICES
from prvem.mesh.ragged import offsets_of

EXTREME = 1e30  # fourth powers of lengths, and of their inverses, must stay finite
FLATNESS = 1e-7  # the spread of z, relative to the domain, that is still a plane


@dataclass
class Draft:
    """Unchecked vertices (V, 2 or 3), ragged cells and named (n, 2) vertex pairs.

    Everything counts from 0; messages count from `first`, as the source does. `notes` collects what
    was mended.
    """

    vertices: Floats
    offsets: Ints
    indices: Ints
    boundaries: dict[str, Ints] = field(default_factory=dict)
    first: int = 0
    notes: list[str] = field(default_factory=list)
    periodic: tuple[tuple[float, ...], ...] = ()

    @classmethod
    def of(
        cls,
        vertices: ArrayLike,
        cells: Iterable[ArrayLike],
        boundaries: Mapping[str, ArrayLike] | None = None,
        first: int = 0,
    ) -> "Draft":
        """From ragged lists or a 2-D array of vertex numbers that count from `first`."""
        points = _points(vertices)
        if not isinstance(boundaries, Mapping | None):
            raise InputError("the boundaries must map names to pairs of vertex numbers")
        named = {str(name): _pairs(name, part) - first for name, part in (boundaries or {}).items()}
        offsets, numbers = _flattened(cells)
        return cls(points, offsets, whole(numbers, "a vertex number") - first, named, first)

    def cell(self, cell: int | np.integer) -> str:
        """How messages name a cell."""
        corners = self.indices[self.offsets[cell] : self.offsets[cell + 1]]
        return f"cell {cell + self.first} near {self.place(self.vertices[corners].mean(axis=0))}"

    def place(self, point: Floats) -> str:
        """A point, with digits enough to find it in a small domain far from the origin."""
        return _place(point, self.vertices[self.indices])

    def cell_at(self, position: int | np.integer) -> int:
        """The cell that holds a position in `indices`."""
        return int(np.searchsorted(self.offsets, position, side="right")) - 1


@dataclass
class SolidDraft:
    """Unchecked vertices (V, 3), cells of faces, and named faces.

    Cell c has the faces offsets[c] to offsets[c + 1] - 1, and face f the vertices
    indices[face_offsets[f]:face_offsets[f + 1]], either way round. So an inner face stands twice.
    A named boundary is the (offsets, indices) of its faces. The rest is as in `Draft`.
    """

    vertices: Floats
    offsets: Ints
    face_offsets: Ints
    indices: Ints
    boundaries: dict[str, tuple[Ints, Ints]] = field(default_factory=dict)
    first: int = 0
    notes: list[str] = field(default_factory=list)
    periodic: tuple[tuple[float, ...], ...] = ()

    @classmethod
    def of(
        cls,
        vertices: ArrayLike,
        cells: Iterable[Any],
        boundaries: Mapping[str, Any] | None = None,
        first: int = 0,
    ) -> "SolidDraft":
        """From nested lists or a 3-D array of vertex numbers that count from `first`."""
        points = _points(vertices)
        if not isinstance(boundaries, Mapping | None):
            raise InputError("the boundaries must map names to lists of faces")
        named = {}
        for name, part in (boundaries or {}).items():
            ends, numbers = _flattened(part, f"each face of boundary {name!r}")
            named[str(name)] = ends, whole(numbers, f"a vertex number in boundary {name!r}") - first
        faces: Any
        if isinstance(cells, np.ndarray) and cells.ndim == 3:
            offsets: Ints = np.arange(len(cells) + 1) * cells.shape[1]
            faces = cells.reshape(offsets[-1], cells.shape[2])
        else:
            try:
                rows = list(cells)
                offsets, faces = offsets_of(list(map(len, rows))), list(chain.from_iterable(rows))
            except TypeError:
                raise InputError("each cell must be a list of faces") from None
        face_offsets, numbers = _flattened(faces, "each face")
        indices = whole(numbers, "a vertex number") - first
        return cls(points, offsets, face_offsets, indices, named, first)

    def cell(self, cell: int | np.integer) -> str:
        """How messages name a cell."""
        start, stop = self.face_offsets[self.offsets[cell : cell + 2]]
        middle = self.vertices[np.unique(self.indices[start:stop])].mean(axis=0)
        return f"cell {cell + self.first} near {self.place(middle)}"

    def place(self, point: Floats) -> str:
        """A point, with digits enough to find it in a small domain far from the origin."""
        return _place(point, self.vertices[self.indices])

    def cell_at(self, position: int | np.integer) -> int:
        """The cell that holds a position in `indices`."""
        return int(np.searchsorted(self.face_offsets[self.offsets], position, side="right")) - 1


def draft_of(
    vertices: ArrayLike, cells: Iterable[Any], boundaries: Mapping[str, Any] | None = None
) -> Draft | SolidDraft:
    """The draft of polyhedra if the vertices are in space and the first cell is a list of lists."""
    points = _points(vertices)
    try:
        cells = cells if isinstance(cells, np.ndarray) else list(cells)
        nested = np.ndim(next(iter(next(iter(cells))))) > 0
    except (TypeError, ValueError, StopIteration):
        nested = False
    kind = SolidDraft if nested and points.shape[1:] == (3,) else Draft
    return kind.of(points, cells, boundaries)


def whole(numbers: np.ndarray, what: str) -> Ints:
    """The numbers as int64, which they must equal."""
    if numbers.dtype.kind not in "iu":
        bad = ~(abs(numbers) < 2**53) | (numbers != np.floor(numbers))
        if bad.any():
            raise InputError(f"{what} must be a whole number, not {numbers[bad][0]:g}")
    return numbers.astype(np.int64)


def within_limit(count: int, what: str) -> int:
    """A number of "vertices" or "cells", if it is allowed."""
    limit = MAX_VERTICES if what == "vertices" else MAX_CELLS
    if not 0 <= count <= limit:
        raise InputError(f"{count} {what} are outside the limits, 0 to {limit}")
    return count


def check_sizes(draft: Draft) -> None:
    """No cell has too many vertices."""
    sizes = np.diff(draft.offsets)
    for cell in np.flatnonzero(sizes > MAX_CELL_VERTICES)[:1]:
        raise InputError(
            f"cell {cell + draft.first} has {sizes[cell]} vertices; "
            f"the limit is {MAX_CELL_VERTICES}"
        )


def check_numbers(draft: Draft | SolidDraft) -> None:
    """Counts, vertex numbers and coordinates are in range. Leaves a `Draft`'s vertices (V, 2)."""
    vertices, first, solid = draft.vertices, draft.first, isinstance(draft, SolidDraft)
    if not within_limit(len(draft.offsets) - 1, "cells"):
        raise InputError(f"the mesh has no {'polyhedral' if solid else 'polygonal'} cells")
    if vertices.ndim != 2 or vertices.shape[1] not in (2 + solid, 3):
        shapes = "(V, 3)" if solid else "(V, 2) or (V, 3)"
        raise InputError(f"the vertices must have shape {shapes}, not {vertices.shape}")
    count = within_limit(len(vertices), "vertices")
    allowed = f"but the vertices are numbered {first} to {count - 1 + first}"
    for at in np.flatnonzero((draft.indices < 0) | (draft.indices >= count))[:1]:
        cell, vertex = draft.cell_at(at) + first, draft.indices[at] + first
        raise InputError(f"cell {cell} has a vertex index out of range: {vertex}, {allowed}")
    for name, part in draft.boundaries.items():
        numbers = part[1] if isinstance(part, tuple) else part
        for vertex in numbers[(numbers < 0) | (numbers >= count)][:1] + first:
            raise InputError(f"boundary {name!r} has an index out of range: {vertex}, {allowed}")
    for vertex, axis in np.argwhere(~(abs(vertices) <= EXTREME))[:1]:
        value = vertices[vertex, axis]
        cause = f"is beyond the limit {EXTREME:g}" if np.isfinite(value) else "is not finite"
        shown = "NaN" if np.isnan(value) else value
        raise InputError(f"vertex {vertex + first} has a coordinate that {cause}: {shown}")
    for empty in np.flatnonzero(np.diff(draft.offsets) == 0)[:1]:
        raise InputError(f"cell {empty + first} has no {'faces' if solid else 'vertices'}")
    if isinstance(draft, Draft) and vertices.shape[1] == 3:
        _flatten(draft)


def _flatten(draft: Draft) -> None:
    """Drop the constant coordinate, which is z or, as from modelling tools, another one."""
    used = draft.vertices[draft.indices]
    spread = np.ptp(used, axis=0)
    flat = spread <= FLATNESS * spread.max()
    if not flat.any():
        vertex = draft.indices[abs(used[:, 2] - np.median(used[:, 2])).argmax()]
        raise InputError(
            f"the mesh is not planar, or is a 3D volume mesh: z spans {spread[2]:g} "
            f"(vertex {vertex + draft.first} has z = {draft.vertices[vertex, 2]:g}); "
            "in 3D, give each cell as a list of faces"
        )
    axes = [0, 1] if flat[2] else [0, 2] if flat[1] else [1, 2]
    if not flat[2]:
        plane = "xyz"[axes[0]]
        draft.notes.append(f"the mesh lies in the {plane}-z plane; read ({plane}, z) as (x, y)")
    draft.vertices = np.ascontiguousarray(draft.vertices[:, axes])


def _points(vertices: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(vertices):
            raise TypeError
        return np.array(vertices, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("the vertices must be rows of 2 or 3 real numbers") from None


def _place(point: Floats, corners: Floats) -> str:
    extent = np.ptp(corners, axis=0).max() or 1.0
    digits = 6 + int(np.log10(max(abs(point).max() / extent, 1)))
    return f"({', '.join(f'{x + 0.0:.{digits}g}' for x in point)})"


def _flattened(cells: Any, what: str = "each cell") -> tuple[Ints, np.ndarray]:
    if isinstance(cells, np.ndarray) and cells.ndim == 2 and cells.dtype.kind in "iuf":
        within_limit(len(cells), "cells")
        return np.arange(len(cells) + 1) * cells.shape[1], cells.ravel()
    try:
        rows = list(cells)
        offsets = offsets_of(np.fromiter(map(len, rows), np.int64, len(rows)))
        kinds = set(map(type, rows))
        if kinds & {str, bytes, set, frozenset, dict}:
            raise TypeError
        if kinds == {np.ndarray}:
            return offsets, np.concatenate(rows, dtype=np.float64).reshape(offsets[-1])
        return offsets, np.fromiter(chain.from_iterable(rows), np.float64, offsets[-1])
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a list of vertex numbers") from None


def _pairs(name: str, part: ArrayLike) -> Ints:
    try:
        pairs = np.array(part, dtype=np.float64)
        if pairs.size and (pairs.ndim > 2 or pairs.shape[-1:] != (2,)):
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"boundary {name!r} must be (n, 2) pairs of vertex numbers") from None
    return whole(pairs.reshape(-1, 2), f"a vertex number in boundary {name!r}")

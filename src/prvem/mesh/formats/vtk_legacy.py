"""VTK's legacy format (.vtk), versions up to 5.1, text and binary."""

import math
import re
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.draft import whole, within_limit
from prvem.mesh.formats import vtk_cells
from prvem.mesh.formats.common import SIZED_TYPES, rows_text, with_z
from prvem.mesh.formats.elements import AnyDraft, Rows
from prvem.mesh.formats.streams import (
    BinaryStream,
    Stream,
    TextStream,
    as_utf8,
    counted_rows,
    numbers,
    shown,
    text_of,
    truncated,
)

_HEADER = re.compile(rb"\s*#[^\r\n]*(?:\r\n|\r|\n)[^\r\n]*\s+(?:#.*\s+)*?(ASCII|BINARY)\b", re.I)
_METADATA = re.compile(r"^METADATA\b.*(?:\n[ \t]*\S.*)*", re.MULTILINE)
_WORD = re.compile(rb"\s*(\S*)")
_TYPES = {
    "float": "f4", "double": "f8", "char": "i1", "signed_char": "i1", "unsigned_char": "u1",
    "short": "i2", "unsigned_short": "u2", "int": "i4", "unsigned_int": "u4", "long": "i8",
    "unsigned_long": "u8", "vtkidtype": "i4",
} | {
    f"vtktype{name}": kind for name, kind in SIZED_TYPES.items()
}  # fmt: skip
_POLYDATA = {"VERTICES": 2, "LINES": 4, "POLYGONS": 7, "TRIANGLE_STRIPS": 6}


class _Source:
    """Lines of keywords, between which stand numbers as text or as big-endian bytes."""

    def __init__(self, data: bytes) -> None:
        header = _HEADER.match(data)
        if header is None:
            raise InputError("the file is truncated or lacks the three header lines of legacy VTK")
        self.stream: Stream
        if header[1].upper() == b"BINARY":
            self.stream = BinaryStream(data, ">", header.end())
        else:
            text = text_of(data[header.end() :])
            text = _METADATA.sub(lambda block: "\n" * block[0].count("\n"), text)
            # A name's %20 is no comment: hide the sign from the stream.
            text = re.sub(r"%(?=[0-9A-Fa-f]{2})", "\0", text)
            self.stream = TextStream(text, header[0].count(b"\n") + 1)

    def word(self) -> str:
        """The next word, or "" at the end."""
        stream = self.stream
        if isinstance(stream, TextStream):
            return "" if stream.at_end() else stream.word("").replace("\0", "%")
        assert isinstance(stream, BinaryStream)
        while (match := _WORD.match(stream.data, stream.position)) and match[1] == b"METADATA":
            stream.position = (stream.data.find(b"\n\n", match.end()) + 1) or len(stream.data)
        assert match is not None
        stream.position = match.end()
        return match[1].decode(errors="replace")

    def next_is(self, keyword: str) -> bool:
        """Read the next word only if it is `keyword`."""
        start = self.stream.position
        if self.word().upper() != keyword:
            self.stream.position = start
        return self.stream.position != start

    def ends_within_a_repeat(self) -> bool:
        """Whether the text stops as in "22 22 2", where the cut number is a cell type too."""
        stream = self.stream
        if not (isinstance(stream, TextStream) and stream.at_end() and stream.text[-1].isdigit()):
            return False
        before, last = stream.words[-2:]
        return before != last and before.startswith(last) and stream.words[-3] != "CELL_TYPES"

    def reals(self, count: int, what: str) -> Floats:
        """Numbers on a keyword's line."""
        words = [self.word() for _ in range(count)]
        if not all(words):
            raise truncated(what)
        return numbers(words, lambda _: what)

    def counts(self, count: int, what: str) -> list[int]:
        return whole(self.reals(count, what), f"a count of {what}").tolist()

    def values(self, count: int, what: str, kind: str | None = None) -> np.ndarray:
        """The block after a keyword's line, which ends with the type unless `kind` is given."""
        name = "" if kind else self.word()
        if not (kind := kind or _TYPES.get(name.lower())):
            raise InputError(f"{what} is truncated or has an unknown type: {shown(name)}")
        if isinstance(self.stream, BinaryStream):
            self.stream.position = self.stream.data.find(b"\n", self.stream.position) + 1
            if not self.stream.position:
                raise truncated(what)
        return self.stream.read(count, kind, what)

    def skip_strings(self, count: int, what: str) -> None:
        """Text has a word each. In binary, two leading bits give the size of each one's length."""
        stream = self.stream
        if isinstance(stream, TextStream):
            stream.position += max(count, 0)
            return
        assert isinstance(stream, BinaryStream)
        stream.take(1, what)
        for _ in range(count):
            first = stream.one("u1", what)
            rest = stream.take((8 >> (first >> 6)) - 1, what)
            stream.take(int.from_bytes(bytes([first & 63]) + rest), what)

    def cells(self, what: str) -> tuple[Ints, Ints]:
        """(offsets, connectivity), from counted rows or, since version 5, from two arrays."""
        count, size = self.counts(2, what)
        within_limit(count, "cells")
        if not self.next_is("OFFSETS"):
            return counted_rows(self.values(size, what, "i4"), count, what)
        offsets = whole(self.values(count, what), "an offset")
        if not self.next_is("CONNECTIVITY"):
            raise truncated(what)
        connectivity = whole(self.values(size, what), "a vertex number")
        return (offsets if count else np.zeros(1, dtype=np.int64)), connectivity

    def boundaries(self) -> dict[str, Ints]:
        """The arrays of a FIELD that name a part of the boundary."""
        self.word()
        named = {}
        for _ in range(self.counts(1, "FIELD")[0]):
            name = unquote(self.word())
            if name == "NULL_ARRAY":
                continue
            columns, rows = self.counts(2, "FIELD")
            if self.next_is("STRING"):
                self.skip_strings(columns * rows, "FIELD")
                continue
            values = self.values(columns * rows, "FIELD")
            if name.startswith(vtk_cells.BOUNDARY) and columns in (1, 2):
                named[name.removeprefix(vtk_cells.BOUNDARY)] = values
        return named


def read(data: bytes) -> AnyDraft:
    source = _Source(as_utf8(data))
    arrays: dict[str, np.ndarray] = {}
    cells: dict[str, tuple[Ints, Ints]] = {}
    boundaries: dict[str, Ints] = {}
    while (keyword := source.word().upper()) not in ("", "POINT_DATA", "CELL_DATA"):
        if keyword == "DATASET":
            source.word()
        elif keyword == "FIELD":
            boundaries |= source.boundaries()
        elif keyword in ("POINTS", "X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES"):
            count = within_limit(source.counts(1, keyword)[0], "vertices")
            values = source.values(count * (3 if keyword == "POINTS" else 1), keyword)
            arrays[keyword] = values.astype(np.float64)
        elif keyword == "CELLS" or keyword in _POLYDATA:
            cells[keyword] = source.cells(keyword)
        elif keyword == "CELL_TYPES":
            arrays[keyword] = source.values(source.counts(1, keyword)[0], keyword, "i4")
            if source.ends_within_a_repeat():
                raise truncated(keyword)
        elif keyword in ("DIMENSIONS", "ORIGIN", "SPACING", "ASPECT_RATIO"):
            arrays[keyword.replace("ASPECT_RATIO", "SPACING")] = source.reals(3, keyword)
        else:
            raise InputError(f"expected a keyword, found {shown(keyword)}; is a count wrong?")
    draft = _grid(arrays) if "DIMENSIONS" in arrays else _unstructured(arrays, cells)
    for name, values in boundaries.items():
        vtk_cells.add_boundary(draft, name, values)
    return draft


def _unstructured(arrays: dict[str, np.ndarray], cells: dict[str, tuple[Ints, Ints]]) -> AnyDraft:
    if "POINTS" in arrays and not cells:
        count = len(arrays["POINTS"]) // 3
        raise InputError(f"the file has {count} points but no cells: CELLS or POLYGONS must follow")
    if "POINTS" not in arrays or ("CELLS" in cells) != ("CELL_TYPES" in arrays):
        raise InputError(
            "the file is truncated: it needs POINTS, then CELLS and CELL_TYPES, or POLYGONS"
        )
    points = arrays["POINTS"].reshape(-1, 3)
    drafts = []
    for keyword, (offsets, connectivity) in cells.items():
        types = np.full(len(offsets) - 1, _POLYDATA.get(keyword, 0))
        types = arrays["CELL_TYPES"] if keyword == "CELLS" else types
        drafts.append(vtk_cells.draft_of(points, Rows(offsets, connectivity), types))
    return vtk_cells.joined(drafts, shared_points=True)


def _grid(arrays: dict[str, np.ndarray]) -> AnyDraft:
    dimensions = whole(arrays["DIMENSIONS"], "a dimension")
    shape = vtk_cells.grid_shape(dimensions)
    within_limit(math.prod(shape), "vertices")
    within_limit(math.prod(count - 1 for count in shape), "cells")
    if "POINTS" in arrays:
        return vtk_cells.grid(arrays["POINTS"].reshape(-1, 3), dimensions)
    if "SPACING" in arrays:
        lines = zip(arrays.get("ORIGIN", np.zeros(3)), arrays["SPACING"], dimensions, strict=True)
        with np.errstate(all="ignore"):  # what is not finite is refused later
            ticks = [start + step * np.arange(count) for start, step, count in lines]
    else:
        ticks = [arrays.get(f"{axis}_COORDINATES", np.empty(0)) for axis in "XYZ"]
    if [len(axis) for axis in ticks] != dimensions.tolist():
        raise truncated("the grid's coordinates")
    points = np.stack(np.meshgrid(*ticks[::-1], indexing="ij")[::-1], axis=-1)
    return vtk_cells.grid(points.reshape(-1, 3), dimensions)


def write(path: Path, mesh: Mesh) -> None:
    """Version 4.2 text. Named boundaries go into the field data."""
    count, named = mesh.n_cells, vtk_cells.boundary_arrays(mesh)
    parts = ["# vtk DataFile Version 4.2\nprvem mesh\nASCII\nDATASET UNSTRUCTURED_GRID\n"]
    if named:
        parts.append(f"FIELD FieldData {len(named)}\n")
    for name, values in named.items():
        rows = values.reshape(-1, 2 if mesh.dimension == 2 else 1)
        parts.append(
            f"{vtk_cells.BOUNDARY}{quote(name, safe='')} {rows.shape[1]} {len(rows)} int\n"
        )
        parts.append(rows_text(rows.tolist()))
    if mesh.dimension == 2:
        kind, cells = vtk_cells.POLYGON, Rows(mesh.offsets, mesh.indices)
    else:
        kind, cells = vtk_cells.POLYHEDRON, vtk_cells.face_streams(mesh)
    lines = ([len(row), *row.tolist()] for row in np.split(cells.entries, cells.offsets[1:-1]))
    parts += [
        f"POINTS {len(mesh.vertices)} double\n{rows_text(with_z(mesh.vertices).tolist())}",
        f"CELLS {count} {count + len(cells.entries)}\n{rows_text(lines)}",
        f"CELL_TYPES {count}\n" + f"{kind}\n" * count,
    ]
    path.write_bytes("".join(parts).encode())

"""Stanford PLY, text and binary in either byte order."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.draft import Draft, within_limit
from prvem.mesh.formats.common import SIZED_TYPES, counted_cells, rows_text, with_z
from prvem.mesh.formats.streams import (
    BinaryStream,
    Stream,
    TextStream,
    as_utf8,
    shown,
    text_of,
    without_comments,
)

_END = re.compile(rb"(?:^|[\r\n])[ \t]*end_header[ \t]*(?:\r\n|\r|\n)", re.IGNORECASE)
_ORDERS = {"ascii": None, "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {
    "char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4",
    "float": "f4", "double": "f8",
} | SIZED_TYPES  # fmt: skip
_VOLUMES = ("tetra", "tetrahedron", "hexahedron", "polyhedron", "voxel", "cell")


@dataclass
class _Element:
    """`properties` has each one's name and type, and for a list the type of its length."""

    name: str
    count: int
    properties: list[tuple[str, str, str | None]] = field(default_factory=list)

    def read(self, stream: Stream) -> dict[str, np.ndarray | list[np.ndarray]]:
        what = f"the element {shown(self.name)}"
        names = [name for name, _, _ in self.properties]
        if not names:
            return {}
        if not any(length for _, _, length in self.properties):
            columns = stream.records(self.count, [kind for _, kind, _ in self.properties], what)
            return dict(zip(names, columns, strict=True))
        rows: list[list[np.ndarray]] = [[] for _ in names]
        for _ in range(self.count):
            for column, (_, kind, length) in zip(rows, self.properties, strict=True):
                column.append(stream.read(stream.one(length, what) if length else 1, kind, what))
        return {
            name: column if length else np.concatenate([np.empty(0), *column])
            for column, (name, _, length) in zip(rows, self.properties, strict=True)
        }


def read(data: bytes) -> Draft:
    data = as_utf8(data)
    end = _END.search(data)
    if end is None:
        raise InputError("no end_header line: the file is truncated or is not PLY")
    header = text_of(data[: end.start()]).split("\n")
    order, elements = _header(header)
    stream: Stream
    if order:
        stream = BinaryStream(data, order, end.end())
    else:
        stream = TextStream(text_of(data[end.end() :]), len(header) + 2)
    found = {element.name: element.read(stream) for element in elements}
    if not stream.at_end():
        raise InputError("the file holds more than its header counts")
    vertex, face = found.get("vertex", {}), found.get("face", {})
    cells = face.get("vertex_indices", face.get("vertex_index"))
    columns = [vertex[axis] for axis in "xyz" if axis in vertex]
    if not {"x", "y"} <= vertex.keys() or any(isinstance(column, list) for column in columns):
        raise InputError("no element vertex with the properties x and y")
    if not isinstance(cells, list):
        raise InputError("no element face with the list vertex_indices")
    return Draft.of(np.column_stack(columns), cells)


def _header(lines: list[str]) -> tuple[str | None, list[_Element]]:
    order, elements = None, []
    for number, line in enumerate(lines, 1):
        match without_comments(line).lower().split():
            case [] | ["ply"] | ["comment" | "obj_info", *_]:
                pass
            case ["format", name, _] if name in _ORDERS:
                order = _ORDERS[name]
            case ["element", name, count] if re.fullmatch("[0-9]{1,18}", count):
                within_limit(int(count), "vertices" if name == "vertex" else "cells")
                if name in _VOLUMES and int(count):
                    raise InputError(
                        f"volume cells ({name}) are not read from PLY; save them as .vtu"
                    )
                elements.append(_Element(name, int(count)))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append((name, _TYPES[kind], None))
            case ["property", "list", length, kind, name] if (
                elements and kind in _TYPES and _TYPES.get(length, "f")[0] != "f"
            ):
                elements[-1].properties.append((name, _TYPES[kind], _TYPES[length]))
            case _:
                raise InputError(f"line {number}: {shown(line)} is not a line of a PLY header")
    return order, elements


def write(path: Path, mesh: Mesh) -> None:
    length = "uchar" if np.diff(mesh.offsets).max() < 256 else "int"
    header = (
        f"ply\nformat ascii 1.0\nelement vertex {len(mesh.vertices)}\n"
        "property double x\nproperty double y\nproperty double z\n"
        f"element face {mesh.n_cells}\nproperty list {length} int vertex_indices\nend_header\n"
    )
    points = rows_text(with_z(mesh.vertices).tolist())
    path.write_bytes((header + points + counted_cells(mesh)).encode())

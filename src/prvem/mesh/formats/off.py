"""Geomview's OFF with polygonal faces: OFF, COFF, NOFF, STOFF, nOFF and their mixtures."""

import re
from pathlib import Path

import numpy as np

from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.draft import Draft, whole, within_limit
from prvem.mesh.formats.common import counted_cells, rows_text, with_z
from prvem.mesh.formats.streams import (
    BinaryStream,
    TextStream,
    counted_rows,
    numbers,
    text_of,
    truncated,
)

_KEYWORD = re.compile(r"\s*(?:ST|st)?[Cc]?N?(?P<weight>4)?(?P<dimension>n)?(?i:OFF)")
_BINARY = re.compile(rb"OFF[ \t]+BINARY[^\n]*\n")


def read(data: bytes) -> Draft:
    if header := _BINARY.match(data):
        return _binary(BinaryStream(data, ">", header.end()))
    text = TextStream(text_of(data)).text
    keyword = _KEYWORD.match(text)  # optional, and sometimes run together with the counts
    if keyword:
        text = "\n" * keyword[0].count("\n") + text[keyword.end() :]
    stream = TextStream(text)
    dimension = stream.one("i4", "the header") if keyword and keyword["dimension"] else 3
    if dimension not in (2, 3):
        raise InputError(f"the vertices must have 2 or 3 coordinates, not {dimension}")
    vertex_count = within_limit(stream.one("i4", "the header"), "vertices")
    face_count = within_limit(stream.one("i4", "the header"), "cells")

    # Colours, normals and the like may follow on a line, so rows are found by where lines end.
    line_ends = np.unique(stream.line_ends)
    line_ends = line_ends[line_ends >= stream.position].tolist()
    values = numbers(stream.words, stream.where)
    edge_count = values[stream.position] if line_ends[0] > stream.position else 0
    if len(line_ends) <= vertex_count:
        raise truncated("the vertices")
    starts = np.array(line_ends[: vertex_count + 1])
    columns = int(np.diff(starts).min(initial=dimension))
    if columns < 2:
        raise truncated("the vertices")
    if columns < dimension and (np.diff(starts) != columns).any():
        raise truncated(f"the vertex on {stream.where(starts[np.diff(starts).argmin()])}")
    points = values[starts[:-1, None] + np.arange(columns)]
    if keyword and keyword["weight"]:
        if (np.diff(starts) <= dimension).any():
            raise truncated("the vertices")
        with np.errstate(all="ignore"):  # what is not finite is refused later
            points /= values[starts[:-1] + dimension, None]

    rows, line = [], vertex_count
    for _ in range(face_count):
        start = line_ends[line]
        if start >= len(values) or not 0 <= values[start] < len(values) - start:
            raise truncated("the faces")
        rows.append(values[start : start + 1 + int(values[start])])
        while line_ends[line] < start + len(rows[-1]):
            line += 1
    if len(line_ends) - 1 - line not in (0, edge_count):
        where = stream.where(line_ends[line])
        raise InputError(f"{where}: more follows the {face_count} faces that the header counts")
    entries = whole(np.concatenate([np.empty(0), *rows]), "an entry of a face")
    return Draft(points, *counted_rows(entries, face_count, "the faces"))


def _binary(stream: BinaryStream) -> Draft:
    vertex_count, face_count, _ = stream.read(3, "i4", "the header").tolist()
    points = stream.table(within_limit(vertex_count, "vertices"), 3, "f4", "the vertices")
    faces = []
    for _ in range(within_limit(face_count, "cells")):
        faces.append(stream.read(stream.one("i4", "the faces"), "i4", "the faces"))
        stream.read(stream.one("i4", "the faces"), "f4", "the faces")  # the colour
    return Draft.of(points, faces)


def write(path: Path, mesh: Mesh) -> None:
    header = f"OFF\n{len(mesh.vertices)} {mesh.n_cells} 0\n"
    points = rows_text(with_z(mesh.vertices).tolist())
    path.write_bytes((header + points + counted_cells(mesh)).encode())

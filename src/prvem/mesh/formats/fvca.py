"""The FVCA5 benchmark's formats: .typ2 lists polygons, .typ1 has a section for each shape."""

from pathlib import Path

import numpy as np

from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.draft import Draft, within_limit
from prvem.mesh.formats.common import counted_cells, rows_text
from prvem.mesh.formats.streams import TextStream, counted_rows, is_title, shown, text_of, truncated
from prvem.mesh.ragged import offsets_of

_CORNERS = {"triangles": 3, "quadrangles": 4, "pentagons": 5, "hexagons": 6}
_POLYGONS = ("cells", "control volumes", "volumes", "polygons", "elements")


def read(data: bytes) -> Draft:
    stream = TextStream(text_of(data))
    if "vertices" not in _title(stream):
        raise InputError("the file must start with the word Vertices")
    count = within_limit(stream.one("i4", "the vertices"), "vertices")
    columns = 3 if count and stream.numbers_ahead() == 3 * count else 2
    points = stream.table(count, columns, "f8", "the vertices")
    sizes, indices = [], []
    while (title := _title(stream)) in _CORNERS or title.endswith(_POLYGONS):
        what = f"the {title}"
        count = within_limit(stream.one("i4", what), "cells")
        if title in _CORNERS:
            indices.append(stream.read(count * _CORNERS[title], "i4", what))
            sizes.append(np.full(count, _CORNERS[title]))
        else:
            values = stream.read(stream.numbers_ahead(), "i4", what)
            offsets, entries = counted_rows(values, count, what)
            indices.append(entries)
            sizes.append(np.diff(offsets))
    if not title and not stream.at_end():
        raise InputError(f"{stream.where(stream.position)}: more numbers than the count allows")
    if not sizes:
        raise (
            InputError(f"expected cells, found {shown(title)}") if title else truncated("the mesh")
        )
    return Draft(points, offsets_of(np.concatenate(sizes)), np.concatenate(indices) - 1, first=1)


def _title(stream: TextStream) -> str:
    words = []
    while is_title(stream.peek()):
        words.append(stream.word("a title").lower().rstrip(":"))
    return " ".join(words)


def write(path: Path, mesh: Mesh) -> None:
    vertices = f"Vertices\n{len(mesh.vertices)}\n{rows_text(mesh.vertices.tolist())}"
    path.write_bytes(f"{vertices}cells\n{mesh.n_cells}\n{counted_cells(mesh, 1)}".encode())

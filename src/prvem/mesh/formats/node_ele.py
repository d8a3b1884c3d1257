"""A .node file with its .ele: the layout of Triangle and TetGen, or RF, which lists polyhedra."""

from pathlib import Path

import numpy as np

from prvem.arrays import Floats
from prvem.exceptions import InputError, located
from prvem.mesh.draft import whole, within_limit
from prvem.mesh.formats.elements import AnyDraft, Block, Faces, Rows, draft_of, solid
from prvem.mesh.formats.paths import content_of, mesh_files
from prvem.mesh.formats.streams import TextStream, text_of, truncated
from prvem.mesh.ragged import offsets_of, ranges

_CORNERS = {(2, 3): 3, (2, 6): 3, (3, 4): 4, (3, 10): 4, (3, 3): 3}  # by coordinates and nodes


def read_files(path: Path) -> AnyDraft:
    files = {file.suffix.lower(): file for file in mesh_files(path)}

    def opened(suffix: str) -> TextStream:
        return TextStream(text_of(content_of(files[suffix])))

    with located(files[".node"].name):
        points, first = _points(opened(".node"))
    with located(files[".ele"].name):
        stream = opened(".ele")
        count, nodes, *_ = [*_header(stream), 0]
        within_limit(count, "cells")
        if points.shape[1] == 3 and nodes in (0, 1):
            cells, faces = _polyhedra(stream, count, flagged=bool(nodes))
            return solid(points, count, [(cells, faces.shifted(-first))], first=first)
        if not (corners := _CORNERS.get((points.shape[1], nodes))):
            raise InputError(f"cells of {nodes} nodes are not supported in {points.shape[1]}D")
        rows = _table(stream, count, 1 + nodes, "the cells")
        _finish(stream)
        vertices = whole(rows[:, 1 : 1 + corners], "a vertex number") - first
    blocks = [Block(corners - 1, vertices, higher_order=nodes > corners)]
    for suffix in [s for s in ([".face"] if corners == 4 else [".edge", ".poly"]) if s in files][
        :1
    ]:
        with located(files[suffix].name):
            blocks += _facets(opened(suffix), suffix, corners - 1, nodes > corners, first)
    return draft_of(points, blocks, first)


def _header(stream: TextStream) -> list[int]:
    return stream.read(stream.line_length(stream.position) or 1, "i4", "the header").tolist()


def _table(stream: TextStream, count: int, least: int, what: str) -> Floats:
    """Rows as long as the first, since headers often leave attributes and markers uncounted."""
    return stream.table(count, max(stream.line_length(stream.position), least), "f8", what)


def _finish(stream: TextStream) -> None:
    if not stream.at_end():
        raise InputError(f"{stream.where(stream.position)}: more numbers than the count allows")


def _points(stream: TextStream) -> tuple[Floats, int]:
    """The coordinates, and the number of the first vertex."""
    count, columns, *_ = [*_header(stream), 2]
    if columns not in (2, 3):
        raise InputError(f"the vertices must have 2 or 3 coordinates, not {columns}")
    if not within_limit(count, "vertices"):
        raise InputError("there are no vertices")
    rows = _table(stream, count, 1 + columns, "the vertices")
    _finish(stream)
    labels = whole(rows[:, 0], "a vertex number")
    order = np.argsort(labels, kind="stable")
    for at in np.flatnonzero(np.diff(labels[order]) != 1)[:1]:
        before, after = labels[order[at : at + 2]]
        raise InputError(f"vertex numbers must be consecutive, but {after} follows {before}")
    return rows[order, 1 : 1 + columns], int(labels.min())


def _polyhedra(stream: TextStream, count: int, flagged: bool) -> Faces:
    """The cell of each face, and the faces: "id faces [flag]", then "id n v_1 ... v_n" for each."""
    start = stream.position
    values = stream.read(len(stream.words) - start, "i4", "the cells")
    listed, at = values.tolist(), 0
    cells, starts = [], []
    for cell in range(count):
        if at + 2 > len(listed):
            raise truncated("the cells")
        faces, at = listed[at + 1], at + 2 + flagged
        for _ in range(faces):
            if at + 2 > len(listed) or not 0 <= listed[at + 1] <= len(listed) - at - 2:
                raise truncated("the cells")
            cells.append(cell)
            starts.append(at + 2)
            at += 2 + listed[at + 1]
    stream.position = start + at
    _finish(stream)
    firsts = np.array(starts, dtype=np.int64)
    sizes = values[firsts - 1]
    return np.array(cells, dtype=np.int64), Rows(offsets_of(sizes), values[ranges(firsts, sizes)])


def _facets(stream: TextStream, suffix: str, corners: int, curved: bool, first: int) -> list[Block]:
    """The marked edges or faces in an .edge, .poly or .face file."""
    if suffix == ".poly" and _header(stream)[0]:
        return []  # with vertices of its own it is the mesher's input, whose segments were split
    count, marked, *_ = [*_header(stream), 0]
    if not marked:
        return []
    rows = whole(_table(stream, count, corners + 2, "the boundary"), "an entry of the boundary")
    # TetGen puts a face's edge midpoints before its marker, and the cells beside it after.
    column = 7 if curved and corners == 3 and rows.shape[1] > 7 else 1 + corners
    return [Block(corners - 1, rows[:, 1 : 1 + corners] - first, labels=rows[:, column])]

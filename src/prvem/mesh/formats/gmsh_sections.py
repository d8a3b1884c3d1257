"""The sections of a Gmsh file. Each reader takes the section's content and its first line."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.draft import within_limit
from prvem.mesh.formats.elements import Block
from prvem.mesh.formats.streams import BinaryStream, Stream, TextStream, text_of, truncated

# Element types by dimension and corners, each with its number of nodes. Corners come first.
_NODES = {
    (0, 1): {15: 1},
    (1, 2): {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    (2, 3): {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21, 42: 28, 43: 36, 44: 45}
    | {45: 55, 46: 66, 52: 18, 53: 21, 54: 24, 55: 27, 56: 30},
    (2, 4): {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20, 47: 49, 48: 64}
    | {49: 81, 50: 100, 51: 121, 57: 24, 58: 28, 59: 32, 60: 36, 61: 40},
    (3, 4): {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 137: 16, 32: 22, 33: 28},
    (3, 5): {7: 5, 14: 14, 118: 30, 119: 55, 120: 91, 19: 13, 125: 21, 126: 29, 127: 37},
    (3, 6): {6: 6, 13: 18, 90: 40, 91: 75, 106: 126, 18: 15, 111: 24, 112: 33, 113: 42},
    (3, 8): {5: 8, 12: 27, 92: 64, 93: 125, 94: 216, 17: 20, 99: 32, 100: 44, 101: 56},
}
SHAPES = {kind: (*shape, n) for shape, kinds in _NODES.items() for kind, n in kinds.items()}

Groups = dict[tuple[int, int], list[int]]  # physical groups, by an entity's dimension and tag


@dataclass(frozen=True)
class Layout:
    """What $MeshFormat says. `order` is the byte order, or None for text; `size` is size_t."""

    version: float
    order: str | None
    size: str

    @classmethod
    def of(cls, content: bytes) -> "Layout":
        header, _, rest = content.lstrip().partition(b"\n")
        version, binary, size = TextStream(text_of(header), 2).read(3, "f8", "$MeshFormat")
        if not (2 <= version < 3 or version in (4.0, 4.1)):
            raise InputError(f"Gmsh format {version:g} is not supported; save as 2.2 or 4.1")
        if binary and (size not in (4, 8) or rest[:4] not in (b"\1\0\0\0", b"\0\0\0\1")):
            raise InputError("the header of this binary Gmsh file is damaged")
        order = None if not binary else "<" if rest[0] else ">"
        return cls(version, order, "u4" if size == 4 else "u8")

    def stream(self, content: bytes, line: int) -> Stream:
        if self.order:
            return BinaryStream(content, self.order)
        return TextStream(text_of(content), line)

    def counted(self, content: bytes, line: int, what: str) -> tuple[int, Stream]:
        """Version 2 opens a section with a count that is text in binary files too."""
        if not self.order:
            stream = self.stream(content, line)
            return stream.one("i4", what), stream
        count, _, rest = content.partition(b"\n")
        return TextStream(text_of(count), line).one("i4", what), self.stream(rest, line)


def _block(kind: int, nodes: Ints, groups: list[int]) -> Block:
    """Elements of one type, by node tags, named by the numbers of their physical groups."""
    dimension, corners, count = _shape(kind)
    names = [str(abs(group)) for group in groups if group]
    return Block(dimension, nodes[:, :corners], names, count > corners)


def _shape(kind: int) -> tuple[int, int, int]:
    if kind not in SHAPES:
        raise InputError(f"Gmsh element type {kind} is not supported")
    return SHAPES[kind]


def _finish(stream: Stream, what: str) -> None:
    if not stream.at_end():
        raise InputError(f"{what} holds more than its count says")


def nodes_2(layout: Layout, content: bytes, line: int, parametric: bool) -> tuple[Ints, Floats]:
    what, row = "$Nodes", ["i4", "f8", "f8", "f8"]
    count, stream = layout.counted(content, line, what)
    within_limit(count, "vertices")
    if parametric and count:
        rows = []
        for _ in range(count):
            *node, dimension, _ = stream.records(1, [*row, "i4", "i4"], what)
            stream.read(int(dimension[0]) % 3, "f8", what)
            rows.append(node)
        tags, *columns = map(np.concatenate, zip(*rows, strict=True))
    else:
        tags, *columns = stream.records(count, row, what)
    _finish(stream, what)
    return tags, np.column_stack(columns)


def elements_2(layout: Layout, content: bytes, line: int) -> list[Block]:
    count, stream = layout.counted(content, line, "$Elements")
    if isinstance(stream, TextStream):
        values = stream.read(len(stream.words) - 1, "i4", "$Elements")
    else:
        size = len(content.partition(b"\n")[2]) // 4
        values = stream.read(size, "i4", "$Elements")
    elements = list(_elements_2(values.tolist(), count, binary=layout.order is not None))
    return [
        _block(kind, np.array([element[2] for element in run]), [group])
        for (kind, group), run in groupby(_once(elements), key=lambda element: element[:2])
    ]


_Element = tuple[int, int, tuple[int, ...]]  # type, physical group, nodes


def _elements_2(values: list[int], count: int, binary: bool) -> Iterator[_Element]:
    """Text rows are "id type tags ..."; binary runs are "type rows tags", then rows "id ..."."""
    at = 0
    while count > 0:
        if at + 3 > len(values):
            raise truncated("$Elements")
        kind, rows, tags = values[at : at + 3] if binary else (values[at + 1], 1, values[at + 2])
        at, width = at + 3, binary + tags + _shape(kind)[2]
        if rows < 1 or tags < 0 or at + rows * width > len(values):
            raise truncated("$Elements")
        for _ in range(rows):
            row = values[at + binary : at + width]
            yield kind, row[0] if tags else 0, tuple(row[tags:])
            at += width
        count -= rows
    if count or at != len(values):
        raise InputError("$Elements holds more than its count says")


def _once(elements: list[_Element]) -> Iterator[_Element]:
    """Version 2 repeats a cell for each physical group that it is in."""
    top = max((SHAPES[kind][0] for kind, _, _ in elements), default=0)
    group_of: dict[frozenset[int], int] = {}
    for kind, group, nodes in elements:
        if SHAPES[kind][0] < top or group_of.setdefault(frozenset(nodes), group) == group:
            yield kind, group, nodes


def entity_groups(layout: Layout, content: bytes, line: int, partitioned: bool) -> Groups:
    """The groups of the curves and surfaces, from $Entities or $PartitionedEntities."""
    stream, size, what = layout.stream(content, line), layout.size, "$Entities"

    def tags() -> list[int]:
        return stream.read(stream.one(size, what), "i4", what).tolist()

    if partitioned:
        stream.one(size, what)
        stream.table(stream.one(size, what), 2, "i4", what)
    counts, groups = stream.read(4, size, what), {}
    for dimension in (0, 1, 2) if counts[3] else (0, 1):
        for _ in range(counts[dimension]):
            tag, parent_dimension = stream.one("i4", what), dimension
            if partitioned:
                parent_dimension = stream.read(2, "i4", what)[0]
                tags()
            stream.read(6 if dimension or layout.version == 4.0 else 3, "f8", what)
            physical = tags()
            if dimension:
                tags()
                # A cut between two partitions carries the groups of what it cuts.
                groups[dimension, tag] = physical if parent_dimension == dimension else []
    return groups


def periodic_links(layout: Layout, content: bytes, line: int) -> list[tuple[int, Floats, Ints]]:
    """Each link's dimension, affine map (16 numbers or none) and (n, 2) tags: image, source."""
    what, recent = "$Periodic", layout.version == 4.1
    binary = layout.order and layout.version >= 4
    stream = layout.stream(content, line) if binary else TextStream(text_of(content), line)
    size, links = layout.size if recent else "i4", []
    for _ in range(stream.one(size, what)):
        dimension, length = int(stream.read(3, "i4", what)[0]), 0
        if recent:
            length = stream.one(size, what)
        elif isinstance(stream, TextStream) and stream.peek() == "Affine":
            stream.word(what)
            length = 16
        affine = stream.read(length, "f8", what)
        links.append((dimension, affine, stream.table(stream.one(size, what), 2, size, what)))
    return links


def _headers_4(layout: Layout, stream: Stream, what: str) -> Iterator[tuple[int, int, int, int]]:
    """Each block's dimension, entity, type (or parametric flag) and length."""
    blocks, total = stream.read(2 if layout.version == 4.0 else 4, layout.size, what)[:2].tolist()
    within_limit(total, "vertices" if what == "$Nodes" else "cells")
    for _ in range(blocks):
        dimension, entity, kind = stream.read(3, "i4", what).tolist()
        if layout.version == 4.0:
            dimension, entity = entity, dimension
        yield dimension, entity, kind, stream.one(layout.size, what)
    _finish(stream, what)


def nodes_4(layout: Layout, content: bytes, line: int) -> tuple[Ints, Floats]:
    stream, what = layout.stream(content, line), "$Nodes"
    tags, points = [np.empty(0, dtype=np.int64)], [np.empty((0, 3))]
    for dimension, _, parametric, count in _headers_4(layout, stream, what):
        columns = 3 + (dimension % 4 if parametric else 0)
        if layout.version == 4.0:
            tag, *coordinates = stream.records(count, ["i4"] + ["f8"] * columns, what)
            tags.append(tag)
            points.append(np.column_stack(coordinates[:3]))
        else:
            tags.append(stream.read(count, layout.size, what))
            points.append(stream.table(count, columns, "f8", what)[:, :3])
    return np.concatenate(tags), np.concatenate(points)


def elements_4(layout: Layout, content: bytes, line: int, groups: Groups) -> list[Block]:
    stream, what, blocks = layout.stream(content, line), "$Elements", []
    tag = "i4" if layout.version == 4.0 else layout.size
    for dimension, entity, kind, count in _headers_4(layout, stream, what):
        rows = stream.table(count, 1 + _shape(kind)[2], tag, what)
        blocks.append(_block(kind, rows[:, 1:], groups.get((dimension, entity), [])))
    return blocks

"""The sections of a Gmsh file. Each reader takes the section's content and its first line."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.draft import within_limit
from prvem.mesh.formats.streams import BinaryStream, Stream, TextStream, text_of, truncated

# Element types by their number of corners, each with its number of nodes. Corners come first.
_NODES = {
    1: {15: 1},
    2: {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    3: {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21, 42: 28, 43: 36, 44: 45}
    | {45: 55, 46: 66, 52: 18, 53: 21, 54: 24, 55: 27, 56: 30},
    4: {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20, 47: 49, 48: 64}
    | {49: 81, 50: 100, 51: 121, 57: 24, 58: 28, 59: 32, 60: 36, 61: 40},
}
SHAPES = {kind: (corners, n) for corners, kinds in _NODES.items() for kind, n in kinds.items()}
_VOLUMES = {*range(4, 8), *range(11, 15), *range(17, 20), *range(29, 34), *range(71, 133)}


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


@dataclass(frozen=True)
class Block:
    """Elements of one type in the same physical groups; `corners` is (n, corners) node tags."""

    corners: Ints
    groups: list[int]
    higher_order: bool

    @classmethod
    def of(cls, kind: int, nodes: Ints, groups: list[int]) -> "Block":
        corners, count = _shape(kind)
        return cls(nodes[:, :corners], [abs(group) for group in groups if group], count > corners)


def _shape(kind: int) -> tuple[int, int]:
    if kind in _VOLUMES:
        raise InputError(f"this is a 3D volume mesh (element type {kind}); only 2D meshes work")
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
    elements = _elements_2(values.tolist(), count, binary=layout.order is not None)
    return [
        Block.of(kind, np.array([element[2] for element in run]), [group])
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
        at, width = at + 3, binary + tags + _shape(kind)[1]
        if rows < 1 or tags < 0 or at + rows * width > len(values):
            raise truncated("$Elements")
        for _ in range(rows):
            row = values[at + binary : at + width]
            yield kind, row[0] if tags else 0, tuple(row[tags:])
            at += width
        count -= rows
    if count or at != len(values):
        raise InputError("$Elements holds more than its count says")


def _once(elements: Iterator[_Element]) -> Iterator[_Element]:
    """Version 2 repeats a cell for each physical surface that it is in."""
    group_of: dict[frozenset[int], int] = {}
    for kind, group, nodes in elements:
        if SHAPES[kind][0] < 3 or group_of.setdefault(frozenset(nodes), group) == group:
            yield kind, group, nodes


def curve_groups(
    layout: Layout, content: bytes, line: int, partitioned: bool
) -> dict[int, list[int]]:
    """The physical groups of each curve, from $Entities or $PartitionedEntities."""
    stream, size, what = layout.stream(content, line), layout.size, "$Entities"

    def tags() -> list[int]:
        return stream.read(stream.one(size, what), "i4", what).tolist()

    if partitioned:
        stream.one(size, what)
        stream.table(stream.one(size, what), 2, "i4", what)
    counts, groups = stream.read(4, size, what), {}
    for dimension in (0, 1):
        for _ in range(counts[dimension]):
            tag, parent_dimension = stream.one("i4", what), dimension
            if partitioned:
                parent_dimension = stream.read(2, "i4", what)[0]
                tags()
            stream.read(6 if dimension or layout.version == 4.0 else 3, "f8", what)
            physical = tags()
            if dimension:
                tags()
                # A curve between two partitions carries the groups of the surface that it cuts.
                groups[tag] = physical if parent_dimension == 1 else []
    return groups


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


def elements_4(
    layout: Layout, content: bytes, line: int, groups: dict[int, list[int]]
) -> list[Block]:
    stream, what, blocks = layout.stream(content, line), "$Elements", []
    tag = "i4" if layout.version == 4.0 else layout.size
    for dimension, entity, kind, count in _headers_4(layout, stream, what):
        rows = stream.table(count, 1 + _shape(kind)[1], tag, what)
        blocks.append(Block.of(kind, rows[:, 1:], groups.get(entity, []) if dimension == 1 else []))
    return blocks

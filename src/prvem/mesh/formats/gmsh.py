"""Gmsh .msh, versions 2, 4.0 and 4.1, text and binary. Physical curves name the boundary."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.draft import Draft, within_limit
from prvem.mesh.formats import gmsh_sections as sections
from prvem.mesh.formats.common import HIGHER_ORDER, rows_text
from prvem.mesh.formats.gmsh_sections import Block, Layout
from prvem.mesh.formats.streams import as_utf8, shown, text_of, truncated
from prvem.mesh.ragged import offsets_of

_OPENING = re.compile(rb"^[ \t]*\$(\w+)[ \t]*(?:\r\n|\n|\r)", re.MULTILINE)
_NAME = re.compile(r'^\s*1\s+(\d{1,18})\s+"(.*)"', re.MULTILINE)


def read(data: bytes) -> Draft:
    parts = _split(as_utf8(data))
    if "MeshFormat" not in parts:
        raise InputError("no $MeshFormat section: this is not a Gmsh file of version 2 or 4")
    layout = Layout.of(parts["MeshFormat"][0])
    nodes = "ParametricNodes" if "ParametricNodes" in parts else "Nodes"
    for needed in (nodes, "Elements"):
        if needed not in parts:
            raise InputError(f"no ${needed} section: the file is truncated or holds no mesh")
    if layout.version < 4:
        tags, points = sections.nodes_2(layout, *parts[nodes], nodes == "ParametricNodes")
        blocks = sections.elements_2(layout, *parts["Elements"])
    else:
        groups: dict[int, list[int]] = {}
        for name in ("Entities", "PartitionedEntities"):
            if name in parts:
                groups |= sections.curve_groups(layout, *parts[name], name != "Entities")
        tags, points = sections.nodes_4(layout, *parts[nodes])
        blocks = sections.elements_4(layout, *parts["Elements"], groups)
    names = _NAME.findall(text_of(parts.get("PhysicalNames", (b"", 0))[0]))
    return _draft(tags, points, blocks, {int(tag): name for tag, name in names})


def _split(data: bytes) -> dict[str, tuple[bytes, int]]:
    """Each section's content, and the line where that starts."""
    if b"\n" not in data:
        data = data.replace(b"\r", b"\n")
    parts: dict[str, tuple[bytes, int]] = {}
    position, line = 0, 1
    while opening := _OPENING.search(data, position):
        name = opening[1].decode()
        end = data.find(b"$End" + opening[1], opening.end())
        if end < 0:
            raise truncated(f"the section {shown('$' + name)}")
        if name in parts and name in ("Nodes", "Elements"):
            raise InputError(f"more than one ${name} section; save the mesh again from Gmsh")
        line += data.count(b"\n", position, opening.end())
        parts[name] = data[opening.end() : end], line
        line += data.count(b"\n", opening.end(), end)
        position = end + 1
    return parts


def _draft(tags: Ints, points: Floats, blocks: list[Block], names: dict[int, str]) -> Draft:
    order = np.argsort(tags)
    tags = tags[order]
    for tag in tags[1:][tags[1:] == tags[:-1]][:1]:
        raise InputError(f"node {tag} is defined twice")

    def numbered(nodes: Ints) -> Ints:
        at = np.searchsorted(tags, nodes)
        for tag in nodes[np.append(tags, tags[:1] - 1)[at] != nodes][:1]:
            raise InputError(f"an element's node index is out of range: there is no node {tag}")
        return at

    cells = [block.corners for block in blocks if block.corners.shape[1] > 2]
    if not (cells and len(tags)):
        raise InputError(
            "no triangles or quadrilaterals; once a physical group exists Gmsh saves only the "
            "elements in groups, so add a Physical Surface"
        )
    sizes = np.concatenate([np.full(len(block), block.shape[1]) for block in cells])
    within_limit(len(sizes), "cells")
    indices = numbered(np.concatenate([block.ravel() for block in cells]))
    lines = defaultdict(list)
    for block in blocks:
        for group in block.groups if block.corners.shape[1] == 2 else ():
            lines[names.get(group) or str(group)].append(block.corners)
    boundaries = {name: numbered(np.concatenate(pairs)) for name, pairs in lines.items()}
    notes = [HIGHER_ORDER] if any(block.higher_order for block in blocks) else []
    return Draft(points[order], offsets_of(sizes), indices, boundaries, 1, notes)


def write(path: Path, mesh: Mesh) -> None:
    """Version 2.2 text, which every Gmsh reader takes."""
    sizes = np.diff(mesh.offsets)
    for cell in np.flatnonzero(sizes > 4)[:1]:
        raise InputError(
            f"Gmsh files hold triangles and quadrilaterals only, but cell {cell} has "
            f"{sizes[cell]} vertices; write .vtu instead"
        )
    names, elements = [], []
    for group, (name, pairs) in enumerate(mesh.named_pairs.items(), 1):
        if '"' in name or not name.isprintable():
            raise InputError(f"Gmsh cannot hold the boundary name {name!r}; write .vtu instead")
        names.append(f'1 {group} "{name}"\n')
        elements += [[1, 2, group, group, *pair] for pair in (pairs + 1).tolist()]
    surface = len(names) + 1
    elements += [[len(cell) - 1, 2, surface, 1, *(cell + 1).tolist()] for cell in mesh.cells]
    nodes = [[tag, *point, 0] for tag, point in enumerate(mesh.vertices.tolist(), 1)]
    contents = {
        "MeshFormat": "2.2 0 8\n",
        "PhysicalNames": f'{surface}\n{"".join(names)}2 {surface} "domain"\n',
        "Nodes": f"{len(nodes)}\n{rows_text(nodes)}",
        "Elements": f"{len(elements)}\n"
        + rows_text([tag, *row] for tag, row in enumerate(elements, 1)),
    }
    path.write_bytes("".join(f"${k}\n{text}$End{k}\n" for k, text in contents.items()).encode())

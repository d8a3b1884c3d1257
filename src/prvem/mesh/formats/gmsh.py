"""Gmsh .msh, versions 2, 4.0 and 4.1, text and binary. Physical groups name the boundary."""

import re
from dataclasses import replace

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.draft import EXTREME, FLATNESS, Draft
from prvem.mesh.formats import gmsh_sections as sections
from prvem.mesh.formats.elements import AnyDraft, Block, declare_periodic, draft_of
from prvem.mesh.formats.gmsh_sections import Groups, Layout
from prvem.mesh.formats.streams import as_utf8, shown, text_of, truncated

_OPENING = re.compile(rb"^[ \t]*\$(\w+)[ \t]*(?:\r\n|\n|\r)", re.MULTILINE)
_NAME = re.compile(r'^\s*([12])\s+(\d{1,18})\s+"(.*)"', re.MULTILINE)
_ONLY_GROUPS = (
    "once a physical group exists Gmsh saves only the elements in groups, so add a Physical"
)


def read(data: bytes) -> AnyDraft:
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
        groups: Groups = {}
        for name in ("Entities", "PartitionedEntities"):
            if name in parts:
                groups |= sections.entity_groups(layout, *parts[name], name != "Entities")
        tags, points = sections.nodes_4(layout, *parts[nodes])
        blocks = sections.elements_4(layout, *parts["Elements"], groups)
    names = _NAME.findall(text_of(parts.get("PhysicalNames", (b"", 0))[0]))
    draft_names = {(int(dimension), int(tag)): name for dimension, tag, name in names}
    try:
        links = sections.periodic_links(layout, *parts["Periodic"]) if "Periodic" in parts else []
    except InputError as error:  # the cells are whole all the same
        draft = _draft(tags, points, blocks, draft_names, [])
        draft.notes.append(f"ignored the periodic links: {error}")
        return draft
    return _draft(tags, points, blocks, draft_names, links)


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


def _draft(
    tags: Ints,
    points: Floats,
    blocks: list[Block],
    names: dict[tuple[int, int], str],
    links: list[tuple[int, Floats, Ints]],
) -> AnyDraft:
    order = np.argsort(tags)
    tags = tags[order]
    for tag in tags[1:][tags[1:] == tags[:-1]][:1]:
        raise InputError(f"node {tag} is defined twice")

    def numbered(nodes: Ints) -> Ints:
        at = np.searchsorted(tags, nodes)
        for tag in nodes[np.append(tags, tags[:1] - 1)[at] != nodes][:1]:
            raise InputError(f"an element's node index is out of range: there is no node {tag}")
        return at

    if not (len(tags) and any(block.dimension > 1 and len(block.corners) for block in blocks)):
        raise InputError(f"no cells of two or three dimensions; {_ONLY_GROUPS} Surface or Volume")
    points = points[order]
    for at, block in enumerate(blocks):
        if block.dimension:
            named = [names.get((block.dimension, int(group))) or group for group in block.names]
            blocks[at] = replace(block, corners=numbered(block.corners), names=named)
    draft = draft_of(points, blocks, 1)
    dimension = 2 if isinstance(draft, Draft) else 3
    if dimension == 2 and (abs(points) <= EXTREME).all():
        spread = np.ptp(points[draft.indices], axis=0)
        if spread.min() > FLATNESS * spread.max():
            raise InputError(
                f"the surface is not planar and has no volume cells; {_ONLY_GROUPS} Volume"
            )
    for _, affine, pairs in (link for link in links if link[0] == dimension - 1):
        pairs = pairs[np.isin(pairs, tags).all(axis=1)]
        if len(affine) == 16 and (abs(affine) <= EXTREME).all():
            sources = np.eye(4)[:, :3] * abs(affine[3:12:4]).max(initial=1e-30)
            matrix = affine.reshape(4, 4)[:3]
            declare_periodic(draft, sources, sources @ matrix[:, :3].T + matrix[:, 3])
        elif len(pairs):
            declare_periodic(draft, points[numbered(pairs[:, 1])], points[numbered(pairs[:, 0])])
    return draft

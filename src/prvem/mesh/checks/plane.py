"""The checks of a mesh of polygons, in order."""

from collections import defaultdict

import numpy as np

from prvem.arrays import Floats
from prvem.exceptions import InputError
from prvem.mesh.checks import domain, polygons, seams
from prvem.mesh.draft import Draft, check_numbers
from prvem.mesh.geometry import used_vertices
from prvem.mesh.tables import Tables

_MERGED = "merged {} coincident vertices, the first at {}"
_HANGING = "added {} hanging nodes to the neighbour that did not list them, the first at {}"
_GAPS = (
    "{} vertices face a boundary edge across a narrow gap, the first at {}; the gap is a wall: "
    "close it, or name its boundary if it is meant"
)


def checked(draft: Draft, *, stray_lines: bool = False) -> Tables:
    """The mesh of a draft; `draft.notes` then says what was mended.

    With `stray_lines`, named pairs that are no edges are dropped, not refused: mesh files may hold
    the lines of curves beside the domain.
    """
    check_numbers(draft)
    found: dict[str, list[int]] = defaultdict(list)
    while True:
        thickness, pairs = polygons.tidy(draft)
        if not len(pairs):
            mesh = Tables.trusted(draft.vertices, draft.offsets, draft.indices, draft.boundaries)
            domain.check_edges(draft, mesh)
            outline = seams.Outline(mesh)
            pairs = outline.equal_vertices()
        if not len(pairs):
            contacts = seams.Contacts(outline, thickness)
            pairs = contacts.coincident_vertices()
        if len(pairs):
            found[_MERGED].extend(seams.merge(draft, pairs))
        elif contacts.hanging().any():
            found[_HANGING].extend(seams.insert_hanging(draft, contacts))
        else:
            break
    domain.check_domain(draft, outline)
    found[_GAPS].extend(contacts.gaps())
    for note, vertices in found.items():
        if vertices:
            draft.notes.append(note.format(len(vertices), draft.place(mesh.vertices[vertices[0]])))
    _keep_boundary_pairs(draft, mesh, stray_lines)
    return _without_unused(mesh)


def _keep_boundary_pairs(draft: Draft, mesh: Tables, stray_lines: bool) -> None:
    """Reduce each named part to its edges on the boundary, and drop a part that has none."""
    for name, pairs in draft.boundaries.items():
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
        keys = mesh.edge_keys(*pairs.T)
        off = ~np.isin(keys, mesh.edge_keys(*mesh.edges[mesh.boundaries[name]].T))
        if off.any():
            stray = pairs[~np.isin(keys, mesh.edge_keys(*mesh.edges.T))]
            if len(stray) and not stray_lines:
                a, b = stray[0] + draft.first
                raise InputError(f"boundary {name!r}: vertices {a} and {b} are not an edge")
            middle: Floats = mesh.vertices[pairs[off][0]].mean(axis=0)
            draft.notes.append(
                f"ignored {off.sum()} edges of {name!r} that are not on the boundary, "
                f"the first at {draft.place(middle)}"
            )
    mesh.boundaries = {name: edges for name, edges in mesh.boundaries.items() if len(edges)}
    mesh.named_pairs = {name: mesh.edges[edges] for name, edges in mesh.boundaries.items()}


def _without_unused(mesh: Tables) -> Tables:
    used, rank = used_vertices(len(mesh.vertices), mesh.indices)
    if len(used) == len(mesh.vertices):
        return mesh
    named = {name: rank[pairs] for name, pairs in mesh.named_pairs.items()}
    return Tables.trusted(mesh.vertices[used], mesh.offsets, rank[mesh.indices], named)

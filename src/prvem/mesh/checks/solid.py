"""The checks of a mesh of polyhedra, in order."""

import numpy as np

from prvem.arrays import Ints
from prvem.exceptions import InputError
from prvem.mesh.checks import shells, surface, warps, welds
from prvem.mesh.draft import SolidDraft, check_numbers
from prvem.mesh.geometry import used_vertices
from prvem.mesh.loops import equal_loops, shared_faces
from prvem.mesh.ragged import joined, rows_of
from prvem.mesh.tables import Tables

_MERGED = "merged {} coincident vertices, the first at {}"
_HANGING = "added {} hanging nodes to the faces that did not list them, the first at {}"


def checked(draft: SolidDraft, *, stray_faces: bool = False) -> Tables:
    """The tables of a draft; `draft.notes` then says what was mended."""
    check_numbers(draft)
    for start in draft.face_offsets[:-1][np.diff(draft.face_offsets) == 0][:1]:
        face = np.searchsorted(draft.face_offsets, start)
        raise InputError(f"cell {rows_of(draft.offsets)[face] + draft.first} has an empty face")
    _weld(draft)
    shells.orient(draft)
    used, rank = used_vertices(len(draft.vertices), draft.indices)
    tables = shared_faces(
        draft.vertices[used], draft.offsets, draft.face_offsets, rank[draft.indices]
    )
    mesh = Tables.trusted_3d(*tables)
    surface.check_sides(draft, mesh)
    _name_facets(draft, mesh, used, stray_faces)

    faces, relative = mesh.geometry.faces, warps.relative_warps(mesh)
    warped, slack = relative > warps.PLANE, faces.warps * (relative > warps.NOTED)
    if slack.any():
        worst = (slack / faces.radii).argmax()
        cell = rows_of(mesh.offsets)[(mesh.cell_facets == worst).argmax()]
        draft.notes.append(
            f"split {warped.sum()} warped faces into triangles; the worst, of {draft.cell(cell)}, "
            f"is {slack[worst] / faces.radii[worst] / 2:.2g} of its diameter from plane"
        )
    if relative.max() > warps.HARMLESS:
        mesh, origins = warps.split(mesh, warped)
        slack = slack[origins]
        shells.check_sizes(draft, mesh.offsets)
    shells.check_kernels(draft, mesh)
    surface.check_surface(draft, mesh, slack)
    return mesh


def _weld(draft: SolidDraft) -> None:
    """Merge coincident vertices and insert hanging nodes, until none are left."""
    found: dict[str, list[int]] = {_MERGED: [], _HANGING: []}
    while True:
        shells.tidy(draft)
        loose = welds.Welds(draft)
        if len(pairs := loose.coincident_vertices()):
            found[_MERGED].extend(welds.merge(draft, pairs))
        elif len(nodes := loose.insert_hanging()):
            found[_HANGING].extend(nodes)
        else:
            break
    for note, vertices in found.items():
        if vertices:
            draft.notes.append(note.format(len(vertices), draft.place(draft.vertices[vertices[0]])))


def _name_facets(draft: SolidDraft, mesh: Tables, used: Ints, stray_faces: bool) -> None:
    """Reduce each named part to its facets on the boundary, and drop a part that has none."""
    count, own = mesh.n_facets, (mesh.facet_offsets, used[mesh.facet_vertices])
    matches = equal_loops(*joined(own, *draft.boundaries.values()))[0][count:]
    for name, (offsets, loops) in draft.boundaries.items():
        facets, matches = np.split(matches, [len(offsets) - 1])
        for face in np.flatnonzero(facets >= count)[: 0 if stray_faces else 1]:
            listed = ", ".join(map(str, loops[offsets[face] : offsets[face + 1]] + draft.first))
            raise InputError(f"boundary {name!r}: vertices {listed} are not a face")
        outer = np.isin(facets, mesh.boundary_facets)
        for face in np.flatnonzero(~outer)[:1]:
            middle = draft.vertices[loops[offsets[face] : offsets[face + 1]]].mean(axis=0)
            draft.notes.append(
                f"ignored {(~outer).sum()} faces of {name!r} that are not on the boundary, "
                f"the first at {draft.place(middle)}"
            )
        if outer.any():
            mesh.boundaries[name] = np.unique(facets[outer])

"""The checks of a mesh of polyhedra, in order."""

import numpy as np

from prvem.exceptions import InputError
from prvem.mesh.draft import SolidDraft, check_numbers
from prvem.mesh.geometry import components, used_vertices
from prvem.mesh.loops import equal_loops, shared_faces
from prvem.mesh.ragged import following, joined, reversed_rows, rows_of
from prvem.mesh.solids import Faces, Solids
from prvem.mesh.tables import Tables


def checked(draft: SolidDraft, *, stray_faces: bool = False) -> Tables:
    """The tables of a draft; `draft.notes` then says what was mended."""
    check_numbers(draft)
    face, count = rows_of(draft.face_offsets), len(draft.face_offsets) - 1
    cell = rows_of(draft.offsets)
    tails, heads = draft.indices, draft.indices[following(draft.face_offsets)]
    keys = np.minimum(tails, heads) * len(draft.vertices) + np.maximum(tails, heads)
    order = np.lexsort([keys, cell[face]])
    if len(order) % 2 or (keys[order[::2]] != keys[order[1::2]]).any():
        raise InputError("a cell is open")
    a, b = order[::2], order[1::2]
    turn = count * (tails[a] == tails[b])
    first, second = np.append(face[a], face[a] + count), np.append(turn, count - turn)
    lowest = components(2 * count, first, second + np.tile(face[b], 2))
    signs = np.where(lowest[:count] < lowest[count:], 1.0, -1.0)
    faces = Faces.of(draft.vertices, draft.face_offsets, draft.indices)
    signs *= np.sign(Solids.of(faces, draft.offsets, np.arange(count), signs).volumes)[cell]
    used, rank = used_vertices(len(draft.vertices), draft.indices)
    loops = rank[draft.indices[reversed_rows(draft.face_offsets, signs < 0)]]
    mesh = Tables.trusted_3d(
        *shared_faces(draft.vertices[used], draft.offsets, draft.face_offsets, loops)
    )
    for name, (ends, named) in draft.boundaries.items():
        both = joined((mesh.facet_offsets, mesh.facet_vertices), (ends, rank[named]))
        found = np.intersect1d(equal_loops(*both)[0][mesh.n_facets :], mesh.boundary_facets)
        if len(found):
            mesh.boundaries[name] = found
    return mesh

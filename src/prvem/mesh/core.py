"""The public mesh: tables that have passed the checks."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from prvem.exceptions import MeshWarning
from prvem.mesh.draft import Draft, SolidDraft, draft_of
from prvem.mesh.tables import Tables


class Mesh(Tables):
    """A conforming mesh of simple polygons in the plane, or of polyhedra in space.

    In 2D `vertices` is (V, 2), `cells` lists each cell's vertex numbers, from 0, as ragged lists or
    a 2-D array, and `boundaries` maps names to (n, 2) pairs of vertex numbers. In 3D `vertices` is
    (V, 3), a cell and a named boundary are each a list of faces, and a face lists its vertex
    numbers in order round it, either way.

    The input is checked: what has one sensible reading is mended, with a MeshWarning if the
    topology changes, and anything else raises InputError. Vertices that no cell uses are dropped.
    """

    def __init__(
        self,
        vertices: ArrayLike,
        cells: Iterable[Any],
        boundaries: Mapping[str, Any] | None = None,
    ) -> None:
        draft = draft_of(vertices, cells, boundaries)
        vars(self).update(vars(validated(draft)))
        for note in draft.notes:
            warnings.warn(note, MeshWarning, stacklevel=2)

    def __repr__(self) -> str:
        cells = "cells" if self.dimension == 2 else "polyhedra"
        return f"<Mesh of {self.n_cells} {cells} and {len(self.vertices)} vertices>"


def validated(draft: Draft | SolidDraft, *, stray_lines: bool = False) -> Mesh:
    """The mesh of a draft; `draft.notes` then says what was mended.

    With `stray_lines`, named edges or faces that the mesh lacks are dropped, not refused: files may
    hold curves and surfaces beside the domain.
    """
    if isinstance(draft, SolidDraft):
        from prvem.mesh.checks import solid

        tables = solid.checked(draft, stray_faces=stray_lines)
    else:
        from prvem.mesh.checks import plane

        tables = plane.checked(draft, stray_lines=stray_lines)
    mesh = Mesh.__new__(Mesh)
    vars(mesh).update(vars(tables), periodic=draft.periodic)
    return mesh

"""Solutions as files for ParaView."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from xml.sax.saxutils import quoteattr

import numpy as np

from prvem.element import triangle
from prvem.files import StrPath, check_output, write_text
from prvem.mesh.formats import write_mesh

if TYPE_CHECKING:
    from prvem.solver.solution import Solution


def save(solution: "Solution", path: StrPath) -> None:
    """At the vertices: u_h itself, and p_h averaged over the sides. On the cells: their means."""
    check_output(path, [".vtu"])
    space, mesh = solution._space, solution.mesh
    submesh, count = space.submesh, len(mesh.vertices)
    corners = (
        solution._pressure_pieces()[:, 0] @ triangle.basis(space.order - 1, triangle.CORNERS).T
    )
    vertices = submesh.triangles.ravel()
    pressure = np.bincount(vertices, corners.ravel(), count) / np.bincount(
        vertices, minlength=count
    )
    pieces, _ = solution._velocity_pieces("projection")
    means = [
        np.bincount(submesh.cells, part * submesh.areas) / space.areas for part in pieces[:, :, 0].T
    ]
    at_vertices = space.nodal(solution._velocity)[:count]
    write_mesh(
        path,
        mesh,
        point_data={
            "velocity": np.column_stack([at_vertices, np.zeros(count)]),
            "pressure": pressure,
        },
        cell_data={
            "velocity": np.column_stack([*means, np.zeros(mesh.n_cells)]),
            "pressure": solution._pressure[:, 0],
        },
    )


def write_collection(path: Path, frames: Sequence[tuple[float, Path]]) -> None:
    """A .pvd file that lists (time, file) pairs, by paths relative to it."""
    rows = [
        f'    <DataSet timestep="{time!r}" file={quoteattr(name)}/>'
        for time, file in frames
        for name in [file.relative_to(path.parent).as_posix()]
    ]
    head = ['<?xml version="1.0" encoding="UTF-8"?>', '<VTKFile type="Collection" version="0.1">']
    write_text(
        path, "\n".join([*head, "  <Collection>", *rows, "  </Collection>", "</VTKFile>", ""])
    )

"""Meshes with as many unknowns as the levels of the paper's family."""

from dataclasses import dataclass
from functools import cache
from math import sqrt
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from prvem.arrays import Floats, Ints

if TYPE_CHECKING:
    from prvem import Mesh


def paper_unknowns(level: int) -> int:
    """The paper's ndof on T<level>: 177, 763, 3171, ..."""
    return 206 * 4**level - 32 * 2**level + 3


def full_unknowns(mesh: "Mesh") -> int:
    """The paper's ndof for k = 2: free nodal values, 2 + 3 for each cell, and the multiplier."""
    nodes = len(mesh.vertices) + len(mesh.edges) - 2 * len(mesh.boundary_edges)
    return 2 * nodes + 5 * mesh.n_cells + 1


@dataclass(frozen=True)
class Case:
    """A mesh: paper or voronoi, kept in `folder`, or a peer's own grid of triangles or squares."""

    family: str
    level: int
    folder: Path

    @property
    def side(self) -> int:
        """The n for which Taylor–Hood on an n × n grid, with 9 n² - 6 n + 3 unknowns, matches."""
        return round((1 + sqrt(paper_unknowns(self.level) - 2)) / 3)

    @property
    def file(self) -> Path:
        return self.folder / f"{self.family}{self.level}.npz"

    def arrays(self) -> tuple[Floats, Ints, Ints]:
        """The vertices (V, 2), and the offsets (C + 1,) of the cells into their vertex numbers."""
        with np.load(self.file) as stored:
            return stored["vertices"], stored["offsets"], stored["indices"]


@cache
def generate(case: Case) -> None:
    """Store a polygonal mesh, so that its generator adds to no measured process's memory."""
    from prvem.mesh.families import generate_mesh, voronoi_mesh

    if case.family == "paper":
        mesh = generate_mesh("paper", case.level)
    elif case.family == "voronoi":  # a cell has about 15 unknowns; a trial mesh corrects that
        wanted = paper_unknowns(case.level)
        trial = voronoi_mesh(round(wanted / 15))
        mesh = voronoi_mesh(round(trial.n_cells * wanted / full_unknowns(trial)))
    else:
        return
    np.savez(case.file, vertices=mesh.vertices, offsets=mesh.offsets, indices=mesh.indices)

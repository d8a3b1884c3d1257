"""The meshes that the solvers run on."""

from dataclasses import dataclass
from math import sqrt
from pathlib import Path
from typing import TYPE_CHECKING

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
    """A mesh and an order. Ours are kept in `folder`, and the peers make their own.

    paper, voronoi, triangles, squares  with as many unknowns as the paper's T<level>
    netgen, polygons, grid              triangles, Voronoi cells or squares with h = 1 / level
    cubes, polyhedra                    level³ cubes or Voronoi cells
    """

    family: str
    level: int
    folder: Path
    order: int = 2

    @property
    def side(self) -> int:
        """The n for which Taylor–Hood on an n × n grid, with 9 n² - 6 n + 3 unknowns, matches."""
        if self.family == "grid":
            return self.level
        return round((1 + sqrt(paper_unknowns(self.level) - 2)) / 3)

    @property
    def file(self) -> Path:
        return self.folder / f"{self.family}{self.level}.npz"


def generate(case: Case) -> None:
    """Store a mesh, so that its generator adds to no measured process's memory."""
    from prvem import Mesh, write_mesh
    from prvem.mesh.families import generate_mesh, grid_mesh, voronoi_mesh

    if case.file.exists():
        return
    match case.family:
        case "paper":
            mesh = generate_mesh("paper", case.level)
        case "voronoi":  # a cell has about 15 unknowns; a trial mesh corrects that
            wanted = paper_unknowns(case.level)
            trial = voronoi_mesh(round(wanted / 15))
            mesh = voronoi_mesh(round(trial.n_cells * wanted / full_unknowns(trial)))
        case "polygons":
            mesh = voronoi_mesh(case.level**2)
        case "polyhedra":
            mesh = voronoi_mesh(case.level**3, dimension=3)
        case "cubes":
            mesh = grid_mesh(case.level)
        case "netgen":
            import ngsolve

            theirs = ngsolve.Mesh(ngsolve.unit_square.GenerateMesh(maxh=1 / case.level))
            cells = [[vertex.nr for vertex in cell.vertices] for cell in theirs.Elements()]
            mesh = Mesh([vertex.point for vertex in theirs.vertices], cells)
        case _:
            return
    write_mesh(case.file, mesh)

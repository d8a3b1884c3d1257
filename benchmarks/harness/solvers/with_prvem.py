"""PRVEM1 through the public interface, with the checks of the mesh and the reconstruction."""

from itertools import pairwise

import prvem
from harness.cases import Case
from prvem.arrays import Floats, Ints

Prepared = tuple[Floats, list[Ints], prvem.Problem]


def prepare(case: Case) -> Prepared:
    vertices, offsets, indices = case.arrays()
    cells = [indices[start:stop] for start, stop in pairwise(offsets)]
    return vertices, cells, prvem.load_problem("vorticity")


def solve(prepared: Prepared) -> prvem.Solution:
    vertices, cells, problem = prepared
    return prvem.solve(prvem.Mesh(vertices, cells), problem, nu=1, method="PRVEM1")


def assess(solution: prvem.Solution) -> tuple[int, float, float]:
    return solution.ndof, *solution.errors()

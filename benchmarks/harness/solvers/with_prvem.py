"""The default method, RT_{k-1} on the virtual element, through the public interface."""

import prvem
from harness.cases import Case

_FLOWS = {
    2: {
        "velocity": ["sin(4*pi*x)^2*sin(8*pi*y)", "-sin(8*pi*x)*sin(4*pi*y)^2"],
        "pressure": "sin(2*pi*x)*cos(2*pi*y)",
    },
    3: {
        "velocity": ["sin(pi*z) + cos(pi*y)", "sin(pi*x) + cos(pi*z)", "sin(pi*y) + cos(pi*x)"],
        "pressure": "x^4*y - z^5 + x*y*z",
    },
}

Prepared = tuple[prvem.Mesh, prvem.Problem, int]


def prepare(case: Case) -> Prepared:
    mesh = prvem.read_mesh(case.file)
    return mesh, prvem.load_problem(_FLOWS[mesh.dimension]), case.order


def solve(prepared: Prepared, family: str = "PRVEM") -> prvem.Solution:
    mesh, problem, order = prepared
    return prvem.solve(mesh, problem, nu=1, method=f"{family}{order - 1}", order=order)


def assess(solution: prvem.Solution) -> tuple[int, float, float]:
    return solution.ndof, *solution.errors()

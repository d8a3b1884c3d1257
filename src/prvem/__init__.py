"""Pressure-robust virtual and hybrid elements for incompressible flow on polytopal meshes.

The names in `__all__` are the public interface. They load on first use, which keeps the command
line and the pipeline quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from prvem.exceptions import (
    ConvergenceError,
    InputError,
    MeshWarning,
    PrvemError,
    ResolutionWarning,
    ToleranceWarning,
)

if TYPE_CHECKING:
    from prvem.adaptivity import adapt
    from prvem.mesh import Mesh, generate_mesh, load_mesh, read_mesh, refine, write_mesh
    from prvem.problems.problem import Problem, load_problem
    from prvem.solution.solution import Solution
    from prvem.solver import Solver, solve

__all__ = [
    "ConvergenceError",
    "InputError",
    "Mesh",
    "MeshWarning",
    "Problem",
    "PrvemError",
    "ResolutionWarning",
    "Solution",
    "Solver",
    "ToleranceWarning",
    "adapt",
    "generate_mesh",
    "load_mesh",
    "load_problem",
    "read_mesh",
    "refine",
    "solve",
    "write_mesh",
]

_HOMES = {
    **dict.fromkeys(["Mesh", "generate_mesh", "load_mesh", "read_mesh", "write_mesh"], "mesh"),
    **dict.fromkeys(["Problem", "load_problem"], "problems.problem"),
    **dict.fromkeys(["Solver", "solve"], "solver"),
    "adapt": "adaptivity",
    "refine": "mesh",
    "Solution": "solution.solution",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)

"""NGSolve: Taylor–Hood of any order on Netgen's triangles, statically condensed.

A pressure mass term of 1e-9 lets `sparsecholesky` do without pivoting; one step of refinement
follows.
"""

from typing import Any

import ngsolve as ng

from harness.cases import Case
from harness.solvers.ngsolve_flows import WAVES

REGULARISATION = 1e-9


def prepare(case: Case) -> tuple[Any, int]:
    return ng.Mesh(ng.unit_square.GenerateMesh(maxh=1 / case.level)), case.order


def condensed_solve(space: Any, form: Any, test: Any) -> Any:
    """The solution of a symmetric form under the force, which meets `test`."""
    matrix = ng.BilinearForm(form, symmetric=True, condense=True).Assemble()
    load = ng.LinearForm(WAVES.force * test * ng.dx(bonus_intorder=3)).Assemble().vec
    inverse = matrix.mat.Inverse(space.FreeDofs(coupling=True), inverse="sparsecholesky")
    solution = ng.GridFunction(space)
    load.data += matrix.harmonic_extension_trans * load
    solution.vec.data = inverse * load
    solution.vec.data += inverse * (load - matrix.mat * solution.vec).Evaluate()
    solution.vec.data += matrix.harmonic_extension * solution.vec
    solution.vec.data += matrix.inner_solve * load
    return solution


def stokes(u: Any, p: Any, v: Any, q: Any) -> Any:
    viscous = ng.InnerProduct(ng.Grad(u), ng.Grad(v))
    return (viscous - ng.div(u) * q - ng.div(v) * p - REGULARISATION * p * q) * ng.dx


def solve(prepared: tuple[Any, int]) -> tuple[Any, int]:
    mesh, order = prepared
    space = ng.VectorH1(mesh, order=order, dirichlet=".*") * ng.H1(mesh, order=order - 1)
    (u, p), (v, q) = space.TnT()
    return condensed_solve(space, stokes(u, p, v, q), v), order


def assess(solved: tuple[Any, int]) -> tuple[int, float, float]:
    solution, order = solved
    velocity, *_, pressure = solution.components
    return solution.space.FreeDofs().NumSet(), *WAVES.errors(velocity, pressure, order)

"""NGSolve: Taylor–Hood on a grid of triangles, with `sparsecholesky` and two steps of refinement.

A pressure mass term of 1e-10 lets the factorisation do without pivoting. Of the options tried,
symmetric storage and compiled coefficients save time. Netgen's unstructured meshes, and squares
with static condensation, have smaller errors, but are no faster at size and take more memory.
"""

from typing import Any

import ngsolve as ng
from ngsolve.meshes import MakeStructured2DMesh

from harness.cases import Case
from harness.solvers.ngsolve_flows import WAVES


def prepare(case: Case) -> Any:
    return MakeStructured2DMesh(quads=False, nx=case.side, ny=case.side)


def solve(mesh: Any) -> Any:
    space = ng.VectorH1(mesh, order=2, dirichlet=".*") * ng.H1(mesh, order=1)
    (u, p), (v, q) = space.TnT()
    stokes = ng.InnerProduct(ng.grad(u), ng.grad(v)) - ng.div(u) * q - ng.div(v) * p - 1e-10 * p * q
    form = ng.BilinearForm(space, symmetric=True, symmetric_storage=True)
    form += stokes.Compile() * ng.dx
    form.Assemble()
    load = ng.LinearForm(WAVES.force * v * ng.dx).Assemble().vec
    inverse = form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    solution = ng.GridFunction(space)
    solution.vec.data = inverse * load
    for _ in range(2):
        solution.vec.data += inverse * (load - form.mat * solution.vec)
    return solution


def assess(solution: Any) -> tuple[int, float, float]:
    velocity, pressure = solution.components
    return solution.space.FreeDofs().NumSet(), *WAVES.errors(velocity, pressure, 2)

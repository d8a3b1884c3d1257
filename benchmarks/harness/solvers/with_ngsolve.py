"""NGSolve: Taylor–Hood on a grid of triangles, with `sparsecholesky` and two steps of refinement.

A pressure mass term of 1e-10 lets the factorisation do without pivoting. Of the options tried,
symmetric storage and compiled coefficients save time. Netgen's unstructured meshes, and squares
with static condensation, have smaller errors, but are no faster at size and take more memory.
"""

from typing import Any

import ngsolve as ng
from ngsolve.meshes import MakeStructured2DMesh

from harness.cases import Case

ng.SetNumThreads(1)

_STREAM = (ng.x * (ng.x - 1)) * (ng.x * (ng.x - 1)) * (ng.y * (ng.y - 1)) * (ng.y * (ng.y - 1))
_VELOCITY = ng.CF((-_STREAM.Diff(ng.y), _STREAM.Diff(ng.x)))
_PRESSURE = ng.sin(2 * ng.pi * ng.x) * ng.cos(2 * ng.pi * ng.y)


def prepare(case: Case) -> tuple[Any, Any]:
    laplacian = _VELOCITY.Diff(ng.x).Diff(ng.x) + _VELOCITY.Diff(ng.y).Diff(ng.y)
    force = ng.CF((_PRESSURE.Diff(ng.x), _PRESSURE.Diff(ng.y))) - laplacian
    return MakeStructured2DMesh(quads=False, nx=case.side, ny=case.side), force.Compile()


def solve(prepared: tuple[Any, Any]) -> Any:
    mesh, force = prepared
    space = ng.VectorH1(mesh, order=2, dirichlet=".*") * ng.H1(mesh, order=1)
    (u, p), (v, q) = space.TnT()
    stokes = ng.InnerProduct(ng.grad(u), ng.grad(v)) - ng.div(u) * q - ng.div(v) * p - 1e-10 * p * q
    form = ng.BilinearForm(space, symmetric=True, symmetric_storage=True)
    form += stokes.Compile() * ng.dx
    form.Assemble()
    load = ng.LinearForm(force * v * ng.dx).Assemble().vec
    inverse = form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    solution = ng.GridFunction(space)
    solution.vec.data = inverse * load
    for _ in range(2):
        solution.vec.data += inverse * (load - form.mat * solution.vec)
    return solution


def assess(solution: Any) -> tuple[int, float, float]:
    mesh, (velocity, pressure) = solution.space.mesh, solution.components
    exact = ng.CF(tuple(_VELOCITY[i].Diff(t) for i in (0, 1) for t in (ng.x, ng.y)), dims=(2, 2))
    slope = ng.grad(velocity) - exact
    gap = pressure - ng.Integrate(pressure, mesh) - _PRESSURE
    return (
        solution.space.FreeDofs().NumSet(),
        ng.Integrate(ng.InnerProduct(slope, slope).Compile(), mesh, order=7) ** 0.5,
        ng.Integrate(gap * gap, mesh, order=7) ** 0.5,
    )

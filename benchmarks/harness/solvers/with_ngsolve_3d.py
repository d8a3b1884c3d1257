"""NGSolve in 3D: Taylor–Hood on six tetrahedra a cube, by MINRES with BDDC, to 1e-8."""

from typing import Any

import ngsolve as ng
from ngsolve.krylovspace import MinResSolver
from ngsolve.meshes import MakeStructured3DMesh

from harness.cases import Case
from harness.solvers.ngsolve_flows import ABC


def prepare(case: Case) -> Any:
    return MakeStructured3DMesh(hexes=False, nx=case.level)


def solve(mesh: Any) -> tuple[Any, Any]:
    velocities = ng.VectorH1(mesh, order=2, dirichlet=".*", wb_withedges=False)
    pressures = ng.H1(mesh, order=1)
    (u, v), (p, q) = velocities.TnT(), pressures.TnT()
    viscous = ng.BilinearForm(ng.InnerProduct(ng.Grad(u), ng.Grad(v)) * ng.dx)
    bddc = ng.Preconditioner(viscous, "bddc", inverse="sparsecholesky")
    a, b = viscous.Assemble().mat, ng.BilinearForm(-ng.div(u) * q * ng.dx).Assemble().mat
    mass = ng.BilinearForm(p * q * ng.dx).Assemble().mat
    load = ng.LinearForm(ABC.force * v * ng.dx(bonus_intorder=2)).Assemble().vec

    velocity, change = ng.GridFunction(velocities), ng.GridFunction(velocities)
    pressure, constant = ng.GridFunction(pressures), ng.GridFunction(pressures)
    velocity.Set(ABC.velocity, ng.BND)
    constant.Set(1)
    source = (-b * velocity.vec).Evaluate()
    source.data -= ng.InnerProduct(source, constant.vec) * (mass * constant.vec)
    MinResSolver(
        mat=ng.BlockMatrix([[a, b.T], [b, None]]),
        pre=ng.BlockMatrix([[bddc.mat, None], [None, mass.Inverse(inverse="sparsecholesky")]]),
        tol=1e-8,
        maxiter=900,
    ).Solve(
        rhs=ng.BlockVector([(load - a * velocity.vec).Evaluate(), source]),
        sol=ng.BlockVector([change.vec, pressure.vec]),
    )
    velocity.vec.data += change.vec
    return velocity, pressure


def assess(solution: tuple[Any, Any]) -> tuple[int, float, float]:
    velocity, pressure = solution
    unknowns = velocity.space.FreeDofs().NumSet() + pressure.space.ndof
    return unknowns, *ABC.errors(velocity, pressure, 2)

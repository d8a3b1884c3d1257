"""NGSolve on the two Navier–Stokes cases, with Taylor–Hood elements. Meshing is not timed."""

import time
from collections.abc import Callable
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from ngsolve.meshes import MakeStructured2DMesh

ng.SetNumThreads(1)
_LINE = np.linspace(0, 1, 2001)


def _stokes(space: Any, nu: Any) -> Any:
    """A tiny pressure mass lets the factorisations do without pivoting."""
    (u, p), (v, q) = space.TnT()
    viscous = nu * ng.InnerProduct(ng.Grad(u), ng.Grad(v))
    return viscous - ng.div(u) * q - ng.div(v) * p - 1e-12 * p * q


def cylinder(order: int, width: float, steps: int) -> dict[str, float]:
    """Curved triangles, and BDF2 with an explicit convection: one Cholesky factor for all steps."""
    shape = SplineGeometry()
    shape.AddRectangle((0, 0), (2.2, 0.41), bcs=("wall", "outlet", "wall", "inlet"))
    shape.AddCircle((0.2, 0.2), r=0.05, leftdomain=0, rightdomain=1, bc="body", maxh=width / 4)
    mesh = ng.Mesh(shape.GenerateMesh(maxh=width))
    mesh.Curve(order)

    began, rate = time.process_time(), steps / 8
    velocities = ng.VectorH1(mesh, order=order, dirichlet="wall|inlet|body")
    space = velocities * ng.H1(mesh, order=order - 1)
    (u, _), (v, _) = space.TnT()
    implicit = 1.5 * rate * u * v + _stokes(space, 1e-3)
    matrix = ng.BilinearForm(implicit * ng.dx, symmetric=True).Assemble().mat
    mass = ng.BilinearForm(rate * u * v * ng.dx, symmetric=True).Assemble().mat
    convection = ng.BilinearForm(space, nonassemble=True)
    convection += (ng.Grad(u) * u * v).Compile() * ng.dx
    inverse = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky")

    def on_boundary(part: str, values: tuple[Any, Any]) -> Any:
        function = ng.GridFunction(space)
        function.components[0].Set(values, definedon=mesh.Boundaries(part))
        return function.vec

    inflow = on_boundary("inlet", (6 * ng.y * (0.41 - ng.y) / 0.41**2, 0))
    probes = on_boundary("body", (20, 0)), on_boundary("body", (0, 20))
    flow, forces = ng.GridFunction(space), []
    now = flow.vec
    before, work, load, rest = (now.CreateVector() for _ in range(4))
    before[:] = 0
    for step in range(1, steps + 1):
        work.data = 2 * now - before
        convection.Apply(work, rest)
        work.data = 2 * now - 0.5 * before
        load.data = mass * work - rest
        before.data = now
        now.data = float(np.sin(np.pi * step / steps)) * inflow
        rest.data = load - matrix * now
        now.data += inverse * rest
        rest.data = load - matrix * now
        forces.append([ng.InnerProduct(rest, probe) for probe in probes])
    pressure, (drag, lift) = flow.components[1], np.max(forces, axis=0)
    difference = pressure(mesh(0.15, 0.2)) - pressure(mesh(0.25, 0.2))
    values = {"drag": drag, "lift": lift, "pressure_difference": difference}
    return values | {"seconds": time.process_time() - began, "ndof": space.ndof, "steps": steps}


def cavity(order: int, side: int) -> dict[str, float]:
    """Graded squares, static condensation, and Newton's method by way of Re = 100 and 400."""
    graded: Callable[[float], float] = lambda s: s - 0.75 * np.sin(2 * np.pi * s) / (2 * np.pi)  # noqa: E731
    mesh = MakeStructured2DMesh(nx=side, ny=side, mapping=lambda x, y: (graded(x), graded(y)))

    began, nu = time.process_time(), ng.Parameter(1)
    space = ng.VectorH1(mesh, order=order, dirichlet=".*") * ng.H1(mesh, order=order - 1)
    (u, _), (v, _) = space.TnT()
    flow = ng.GridFunction(space)
    w = flow.components[0]
    # The lid falls to zero within its first and last edge, and is Dirichlet data of degree k.
    ends = [1 - s / graded(1 / side) for s in (ng.x, 1 - ng.x)]
    lid = 1 - sum(ng.IfPos(end, end**order, 0) for end in ends)
    w.Set((lid, 0), definedon=mesh.Boundaries("top"))
    linearised = _stokes(space, nu) + (ng.Grad(u) * w + ng.Grad(w) * u) * v
    jacobian = ng.BilinearForm(linearised.Compile() * ng.dx, condense=True)
    equations = ng.BilinearForm(space, nonassemble=True)
    equations += (_stokes(space, nu) + ng.Grad(u) * u * v).Compile() * ng.dx
    rest, change, steps = flow.vec.CreateVector(), flow.vec.CreateVector(), 0
    for viscosity, enough in ((1e-2, 1.0), (2.5e-3, 0.1), (1e-3, 1e-5)):
        nu.Set(viscosity)
        for count in range(20):
            equations.Apply(flow.vec, rest)
            jacobian.Assemble()
            rest.data += jacobian.harmonic_extension_trans * rest
            change.data = jacobian.mat.Inverse(space.FreeDofs(True), inverse="umfpack") * rest
            change.data += jacobian.harmonic_extension * change
            change.data += jacobian.inner_solve * rest
            flow.vec.data -= change
            steps, moving = steps + 1, slice(w.space.ndof)
            size = np.linalg.norm(change.FV().NumPy()[moving]) / np.linalg.norm(w.vec.FV().NumPy())
            if count and size < enough:
                break
    seconds = time.process_time() - began
    u_line, v_line = w(mesh(0.5 + 0 * _LINE, _LINE))[:, 0], w(mesh(_LINE, 0.5 + 0 * _LINE))[:, 1]
    values = {"least_u": u_line.min(), "greatest_v": v_line.max(), "least_v": v_line.min()}
    return values | {"seconds": seconds, "ndof": space.ndof, "steps": steps}

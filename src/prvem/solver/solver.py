"""The entry point: a mesh and an order, ready to solve problems."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property
from numbers import Integral
from pathlib import Path

import numpy as np

from prvem.element import triangle
from prvem.element.methods import method_named
from prvem.element.names import check_order, default_method
from prvem.exceptions import InputError
from prvem.files import StrPath, check_output
from prvem.mesh.core import Mesh
from prvem.problems.problem import Problem, load_problem
from prvem.problems.spec import Source, positive
from prvem.solver.boundary import Boundary
from prvem.solver.inertia import Inertia
from prvem.solver.newton import Newton, State
from prvem.solver.quadrature import project
from prvem.solver.saddle import SaddlePoint, free_unknowns
from prvem.solver.solution import Solution
from prvem.solver.space import Space


class Solver:
    """The virtual element method of order k on one mesh.

    Steady Stokes problems with the same Dirichlet edges share one factorisation, whatever their
    data, viscosity and method.
    """

    def __init__(self, mesh: Mesh, order: int = 2) -> None:
        if not isinstance(mesh, Mesh):
            raise InputError(f"expected a Mesh, as load_mesh gives, not {mesh!r:.60}")
        self.mesh, self.order = mesh, check_order(order)
        self._factorised: tuple[bytes, SaddlePoint] | None = None

    @cached_property
    def _space(self) -> Space:
        return Space(self.mesh, self.order)

    @property
    def ndof(self) -> int:
        """The paper's count of unknowns, with the velocity given on the whole boundary."""
        return self._space.ndof(self._space.outward != 0)

    def solve(
        self, problem: Problem | Source, nu: float | None = None, method: str | None = None
    ) -> Solution:
        """Solve with the problem's viscosity and RT_{k-1}, unless `nu` and `method` say otherwise.

        For a time-dependent problem this is the solution at the end.
        """
        return self.solve_each(problem, nu, [method or default_method(self.order)])[0]

    def solve_each(
        self,
        problem: Problem | Source,
        nu: float | None,
        methods: Sequence[str],
        load_degree: int | None = None,
    ) -> list[Solution]:
        """Solve with several methods, which share the work on the data.

        `load_degree` fixes the degree of a steady load's quadrature, which is otherwise exact.
        """
        chosen = [
            method_named(name, self.order)
            for name in ([methods] if isinstance(methods, str) else methods)
        ]
        if not chosen:
            return []
        problem, nu, boundary = self._prepared(problem, nu)
        space, data = self._space, problem._data
        if data.steps:
            return [deque(self.evolve(problem, nu, method.name), 1)[0] for method in chosen]

        start = np.tile(boundary.velocity(0.0, nu), (len(chosen), 1))
        degree = max(method.degree for method in chosen)
        force = project(space.submesh, data.force, 0.0, nu, degree, load_degree)
        loads = np.concatenate([space.load(space.operators(method), force) for method in chosen])
        del force
        tractions = [boundary.traction(0.0, nu, method.normal_degree) for method in chosen]
        for load, traction in zip(loads, tractions, strict=True):
            load[: space.size] += traction

        # Dividing by ν leaves a matrix that depends on the mesh alone.
        system = self._stokes(boundary)
        velocities, pressures, functionals = system.solve(space.viscous, loads / nu, start)
        pressures *= nu
        functionals *= nu
        solutions = []
        for index, method in enumerate(chosen):
            row = slice(index, index + 1)
            state, history = State(velocities[row], pressures[row], functionals[row]), []
            if data.convection:
                newton = Newton(Inertia(space, method), system.free, boundary.closed, nu)
                state, history = newton.steady(loads[row], state), newton.history
            state.functional[0, : space.size] -= tractions[index]
            parts = state.velocity[0], state.pressure[0], state.functional[0]
            solutions.append(Solution(boundary, problem, nu, method, *parts, residuals=history))
        return solutions

    def evolve(
        self,
        problem: Problem | Source,
        nu: float | None = None,
        method: str | None = None,
        *,
        series: StrPath | None = None,
        every: int = 1,
        checkpoint: StrPath | None = None,
    ) -> Iterator[Solution]:
        """Step through a time-dependent problem, yielding the solution after each step.

        `series` names a .pvd file for ParaView, which gets every `every`-th step. `checkpoint`
        names a file that records the progress; if it exists, the run resumes from it.
        """
        from prvem.solver.unsteady import Evolution

        chosen = method_named(method or default_method(self.order), self.order)
        problem, nu, boundary = self._prepared(problem, nu)
        if not problem._data.steps:
            raise InputError("the problem is steady; give it time: {end: ..., steps: ...}")
        if not isinstance(every, Integral) or every < 1:
            raise InputError(f"every must be a positive whole number, not {every!r}")
        if series:
            check_output(series, [".pvd"])
        evolution = Evolution(
            boundary, free_unknowns(self._space, boundary.dirichlet), problem, nu, chosen
        )
        return evolution.run(
            Path(series) if series else None, int(every), Path(checkpoint) if checkpoint else None
        )

    def _prepared(
        self, problem: Problem | Source, nu: float | None
    ) -> tuple[Problem, float, Boundary]:
        problem = problem if isinstance(problem, Problem) else load_problem(problem)
        nu = problem.nu if nu is None else positive(nu, "nu")
        if not 1e-100 <= nu <= 1e100:  # squared errors would overflow
            raise InputError(f"nu = {nu:g} is outside the limits, 1e-100 to 1e+100")
        if exact := problem._data.exact:
            submesh = self._space.submesh
            x, y = submesh.points(submesh.probes, triangle.rule(2)[0])
            gradient = exact.gradient(x, y, problem._data.end, nu).reshape(4, -1)
            divergence = gradient[0] + gradient[3]
            if abs(divergence[at := np.abs(divergence).argmax()]) > 1e-6 * np.abs(gradient).max():
                raise InputError(
                    f"velocity: the exact solution is not divergence-free; div u = "
                    f"{divergence[at]:.3g} at (x, y) = ({x.flat[at]:.6g}, {y.flat[at]:.6g})"
                )
        return problem, nu, Boundary(self._space, problem._data)

    def _check_parts(self, problem: Problem, parts: Sequence[str]) -> None:
        """Refuse, before any solve, names that `Solution.flux` and `force` would refuse."""
        boundary = Boundary(self._space, problem._data)
        for part in parts:
            boundary.edges(part)

    def _stokes(self, boundary: Boundary) -> SaddlePoint:
        key = boundary.dirichlet.tobytes()
        if self._factorised is None or self._factorised[0] != key:
            space, self._factorised = self._space, None
            matrices = [batch.element.stiffness for batch in space.batches]
            free = free_unknowns(space, boundary.dirichlet)
            self._factorised = key, SaddlePoint(space, free, boundary.closed, matrices)
        return self._factorised[1]


def solve(
    mesh: Mesh,
    problem: Problem | Source,
    nu: float | None = None,
    method: str | None = None,
    order: int = 2,
) -> Solution:
    """Solve one problem. To solve several on one mesh, keep a `Solver`."""
    return Solver(mesh, order).solve(problem, nu, method)

"""The entry point: a mesh and an order, ready to solve problems."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path

import numpy as np

from prvem.element import simplex
from prvem.element.base import Element
from prvem.element.methods import method_named
from prvem.element.names import check_order, default_method
from prvem.equations.checkpoint import Checkpoint
from prvem.equations.setting import Setting
from prvem.equations.steady import SteadySolver
from prvem.exceptions import InputError, place
from prvem.files import StrPath, check_output
from prvem.mesh.core import Mesh
from prvem.problems.problem import Data, Problem, data_of, load_problem, method_for
from prvem.problems.spec import Source, positive
from prvem.run import Recorder, run
from prvem.solution.solution import Solution
from prvem.spaces import periodic
from prvem.spaces.boundary import Boundary
from prvem.spaces.parts import Parts
from prvem.spaces.space import Space


class Solver:
    """The methods of order k on one mesh.

    Steady Stokes problems with the same element and Dirichlet facets share one factorisation,
    whatever their data, viscosity and method.
    """

    def __init__(self, mesh: Mesh, order: int = 2) -> None:
        if not isinstance(mesh, Mesh):
            raise InputError(f"expected a Mesh, as load_mesh gives, not {mesh!r:.60}")
        self.mesh, self.order = mesh, check_order(order, mesh.dimension)
        self._spaces: dict[tuple[type[Element], bytes], Space] = {}
        self._steady = SteadySolver()

    def _space(self, element: type[Element], data: Data | None = None) -> Space:
        """Periodic sides and slip walls need a space of their own."""
        mesh, sealed, key = self.mesh, None, b""
        if data and any(part.kind in ("periodic", "slip") for part in data.parts):
            mesh = periodic.matched(mesh, data)
            sealed = Parts(mesh, data).with_condition("slip")
            key = mesh.vertices.tobytes() + sealed.tobytes() + repr(mesh.periodic).encode()
        if (element, key) not in self._spaces:
            self._spaces[element, key] = Space(mesh, element, self.order, sealed)
        return self._spaces[element, key]

    @property
    def ndof(self) -> int:
        """The paper's count for the default method, with the velocity given on all the boundary."""
        space = self._space(method_named(default_method(self.order), self.order).element)
        return space.ndof(space.outward != 0)

    def solve(
        self, problem: Problem | Source, nu: float | None = None, method: str | None = None
    ) -> Solution:
        """Solve with the problem's viscosity, unless `nu` gives another.

        The default method is RT_{k-1} for steady Stokes flow, and BDM_k with inertia. For a
        time-dependent problem this is the solution at the end.
        """
        problem = _loaded(problem)
        return self.solve_each(problem, nu, [method or method_for(problem, self.order)])[0]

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
        problem = _loaded(problem)
        settings = self._settings(problem, nu, [methods] if isinstance(methods, str) else methods)
        if settings and settings[0].data.end:
            return [deque(run(problem, setting), 1)[0] for setting in settings]
        solutions = {}
        for space in dict.fromkeys(setting.space for setting in settings):
            alike = {n: setting for n, setting in enumerate(settings) if setting.space is space}
            states = self._steady.solve([*alike.values()], load_degree)
            for n, state in zip(alike, states, strict=True):
                solutions[n] = Solution(problem, settings[n], state)
        return [solutions[n] for n in range(len(settings))]

    def evolve(
        self,
        problem: Problem | Source,
        nu: float | None = None,
        method: str | None = None,
        *,
        series: StrPath | None = None,
        every: int = 1,
        checkpoint: StrPath | None = None,
        recorders: Sequence[Recorder] = (),
    ) -> Iterator[Solution]:
        """Step through a time-dependent problem, yielding the solution after each step.

        `series` names a .pvd file for ParaView, which gets every `every`-th step. `checkpoint`
        names a file that records the progress; if it exists, the run resumes from it.
        `recorders` serves the command line, and is not public.
        """
        problem = _loaded(problem)
        store = Checkpoint(Path(checkpoint)) if checkpoint else None
        inherited = store.inherited if store else {}
        method = method or inherited.get("method") or method_for(problem, self.order)
        (setting,) = self._settings(problem, nu, [method])
        if inherited and not setting.data.form:
            setting = replace(setting, data=replace(setting.data, form=inherited["convection"]))
        if not setting.data.end:
            raise InputError("the problem is steady; give it time: {end: ..., steps: ...}")
        if not isinstance(every, Integral) or every < 1:
            raise InputError(f"every must be a positive whole number, not {every!r}")
        if series:
            check_output(series, [".pvd"])
        return run(problem, setting, int(every), Path(series) if series else None, store, recorders)

    def _settings(self, problem: Problem, nu: float | None, names: Sequence[str]) -> list[Setting]:
        methods = [method_named(name, self.order) for name in names]
        data = data_of(problem, self.mesh.dimension)
        nu = problem.nu if nu is None else positive(nu, "nu")
        if not 1e-100 <= nu <= 1e100:  # squared errors would overflow
            raise InputError(f"nu = {nu:g} is outside the limits, 1e-100 to 1e+100")
        boundaries = {}
        for element in dict.fromkeys(method.element for method in methods):
            boundaries[element] = boundary = Boundary(self._space(element, data), data, nu)
            _check_divergence(boundary.space, data, nu)
            periodic.check_exact(boundary.parts, data, nu)
        return [Setting(data, nu, boundaries[method.element], method) for method in methods]


def _loaded(problem: Problem | Source) -> Problem:
    return problem if isinstance(problem, Problem) else load_problem(problem)


def _check_divergence(space: Space, data: Data, nu: float) -> None:
    if data.exact is None:
        return
    d, submesh = space.d, space.submesh
    points = submesh.points(submesh.probes, simplex.rule(d, 2)[0]).reshape(d, -1)
    gradient = data.exact.gradient(points, data.end, nu)
    divergence = gradient[:: d + 1].sum(axis=0)
    if abs(divergence[at := np.abs(divergence).argmax()]) > 1e-6 * np.abs(gradient).max():
        raise InputError(
            "velocity: the exact solution is not divergence-free; "
            f"div u = {divergence[at]:.3g} at {place(points[:, at])}"
        )


def solve(
    mesh: Mesh,
    problem: Problem | Source,
    nu: float | None = None,
    method: str | None = None,
    order: int = 2,
) -> Solution:
    """Solve one problem. To solve several on one mesh, keep a `Solver`."""
    return Solver(mesh, order).solve(problem, nu, method)

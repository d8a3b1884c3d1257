"""Steady flow:  ν a(u, v) + [c(u, u, v)] - (p, div v) = ∫ f · I v + ∫_Γ g · v."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prvem.arrays import Floats
from prvem.equations.inertia import Inertia
from prvem.equations.linear import LinearTerms
from prvem.equations.newton import Newton
from prvem.equations.setting import Setting, State
from prvem.linalg.constraints import Constraints
from prvem.linalg.saddle import SaddlePoint
from prvem.spaces.boundary import Boundary
from prvem.spaces.quadrature import project


class SteadySolver:
    """Solves in settings that differ only in their method, and keeps the last Stokes system.

    Dividing by ν leaves a matrix that depends on the space and the Dirichlet facets alone.
    """

    def __init__(self) -> None:
        self._last: tuple[object, SaddlePoint] | None = None

    def solve(self, settings: Sequence[Setting], load_degree: int | None = None) -> list[State]:
        """The states, whose functionals lack the tractions; `load_degree` fixes a quadrature."""
        first = settings[0]
        start = first.boundary.velocity(0.0, first.nu)
        tractions = np.concatenate([setting.traction(0.0) for setting in settings])
        loads = _forces(settings, load_degree) + tractions
        system = self._system(first.boundary)
        states = _stokes(system, first.nu, loads, start)
        if first.data.convection:
            states = list(map(_navier_stokes, settings, [system] * len(states), loads, states))
        return [
            replace(state, functional=state.functional - traction)
            for state, traction in zip(states, tractions, strict=True)
        ]

    def _system(self, boundary: Boundary) -> SaddlePoint:
        space = boundary.space
        key = space, boundary.dirichlet.tobytes()
        if self._last is None or self._last[0] != key:
            self._last = None
            self._last = key, SaddlePoint(Constraints(boundary), space.stiffness)
        return self._last[1]


def _forces(settings: Sequence[Setting], rule: int | None) -> Floats:
    """∫ f · I v for each method."""
    first, methods = settings[0], [setting.method for setting in settings]
    degree = max(method.degree for method in methods)
    force = project(first.space.submesh, first.data.force, 0.0, first.nu, degree, rule)
    return first.space.loads(methods, force)


def _stokes(system: SaddlePoint, nu: float, loads: Floats, start: Floats) -> list[State]:
    starts = np.tile(start, (len(loads), 1))
    found = zip(*system.solve(system.space.viscous, loads / nu, starts), strict=True)
    return [State(u[None], nu * p[None], nu * functional[None]) for u, p, functional in found]


def _navier_stokes(setting: Setting, stokes: SaddlePoint, load: Floats, start: State) -> State:
    newton = Newton(
        LinearTerms(setting), Inertia(setting.space, setting.method), stokes.constraints
    )
    return replace(newton.steady(load[None], start), residuals=tuple(newton.history))

"""Steady flow:  `LinearTerms` + [c(u, u, v)] - (p, div v) = ∫ f · I v + ∫_Γ g · v."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from prvem import parallel
from prvem.arrays import Floats
from prvem.equations.inertia import Inertia
from prvem.equations.linear import LinearTerms
from prvem.equations.newton import Equations, steady_flow
from prvem.equations.setting import Setting, State
from prvem.exceptions import InputError
from prvem.linalg.constraints import Constraints
from prvem.linalg.saddle import SaddlePoint, prepare
from prvem.spaces.interpolation import interpolate
from prvem.spaces.quadrature import project_with_errors, warn_of
from prvem.spaces.rigid import Motions, free_motions

_UNBALANCED = 0.05  # of the load along a free motion; less may come from a polygonal boundary
_SPURIOUS = 1e-3  # of the greatest speed


class SteadySolver:
    """Solves in settings that differ only in their method, and keeps the last Stokes system.

    Dividing the Laplacian by ν leaves a matrix that depends on the space and the kinds of condition
    alone.
    """

    def __init__(self) -> None:
        self._last: tuple[object, SaddlePoint] | None = None

    @parallel.own_threads_only()
    def solve(self, settings: Sequence[Setting], load_degree: int | None = None) -> list[State]:
        """The states, whose functionals lack the tractions; `load_degree` fixes a quadrature."""
        first = settings[0]
        if len(settings) > 1 and (first.data.resistance or first.data.rotation):  # which use I
            return [self.solve([setting], load_degree)[0] for setting in settings]
        linear = LinearTerms(first)
        constraints = self._constraints(first, linear)
        with parallel.beside(partial(prepare, constraints), first.space.is_large):
            start = first.boundary.velocity(0.0, first.nu)
            tractions = np.concatenate([setting.traction(0.0) for setting in settings])
            forces, errors = _forces(settings, load_degree)
        loads, system = forces + tractions, self._system(first, linear, constraints)
        if motions := constraints.motions:
            start = _with_means(first, motions, start)
        states = _stokes(system, linear, loads, start)
        if motions:
            for load, state in zip(loads, states, strict=True):
                _check_balance(system, motions, load, state)
        if first.data.convection:
            states = list(map(_navier_stokes, settings, [constraints] * len(states), loads, states))
        _check_quadrature(first, linear, errors, states)
        return [
            replace(state, functional=state.functional - traction + linear.on_walls(state.velocity))
            for state, traction in zip(states, tractions, strict=True)
        ]

    def _constraints(self, setting: Setting, linear: LinearTerms) -> Constraints:
        """Those of the kept system if that serves; else it is dropped."""
        if linear.is_laplacian and self._last and self._last[0] == _key(setting):
            return self._last[1].constraints
        self._last = None
        return Constraints(setting.boundary, _undetermined(setting, linear))

    def _system(self, setting: Setting, linear: LinearTerms, free: Constraints) -> SaddlePoint:
        if not linear.is_laplacian:
            matrices = linear.matrices()
            return SaddlePoint(free, matrices, linear.viscosity, linear.symmetric, single=True)
        if self._last is None:
            self._last = _key(setting), SaddlePoint(free, setting.space.stiffness, single=True)
        return self._last[1]


def _key(setting: Setting) -> object:
    boundary = setting.boundary
    return setting.space, boundary.key, setting.data.convection and not boundary.dirichlet.any()


@parallel.own_threads_only()
def continued(setting: Setting, guess: State) -> State:
    """Steady Navier-Stokes flow by Newton's method from a guess near it, which spares the rest."""
    linear, traction = LinearTerms(setting), setting.traction(0.0)
    constraints = Constraints(setting.boundary, _undetermined(setting, linear))
    given = setting.boundary.velocity(0.0, setting.nu)
    if constraints.motions:
        given = _with_means(setting, constraints.motions, given)
    start = replace(guess, velocity=constraints.impose(guess.velocity[0], given)[None])
    forces, errors = _forces([setting], None)
    state = _navier_stokes(setting, constraints, (forces + traction)[0], start)
    _check_quadrature(setting, linear, errors, [state])
    return replace(state, functional=state.functional - traction)


def _undetermined(setting: Setting, linear: LinearTerms) -> Motions | None:
    """The free rigid motions that neither resistance nor rotation holds."""
    motions, space = free_motions(setting.boundary), setting.space
    if motions and (setting.data.resistance or setting.data.rotation):
        forces = linear.lower_order(motions.fields)[:, : space.size]
        _, sizes, combinations = np.linalg.svd(motions.fields @ forces.T)
        idle = sizes <= 1e-9 * (np.abs(motions.fields) @ np.abs(forces).T).max()
        motions = motions.among(combinations[idle]) if idle.any() else None
    if motions and setting.data.convection and not setting.boundary.closed:
        raise InputError(
            "these conditions determine a steady velocity only up to a constant or a rotation; "
            "prescribe the velocity on some part"
        )
    return motions


def _with_means(setting: Setting, motions: Motions, start: Floats) -> Floats:
    """Each free motion gets the exact solution's mean if there is one, and else none."""
    if setting.data.exact is None:
        return start
    exact = interpolate(setting.space, setting.data.exact.velocity, 0.0, setting.nu)
    return start + exact - motions.without(exact)


def _check_balance(system: SaddlePoint, motions: Motions, load: Floats, state: State) -> None:
    """Fixing a mean takes a force, unless the loads are in balance."""
    size = system.space.size
    reactions = np.abs(motions.fields @ state.functional[0, :size])
    (terms,) = system.terms(load[None], state.velocity, state.pressure)
    weights = np.abs(motions.fields)
    driving = load[:size] + system.space.divergence_transposed(state.pressure)[0]
    balanced = np.abs(system.constraints.equations(driving)).sum() / system.space.d
    scales = reactions + balanced * weights.max(axis=1) + 1e-7 * terms * weights.sum(axis=1)
    share = (reactions / np.maximum(scales, np.finfo(float).tiny)).max()
    what = (
        "the conditions leave a rigid motion free, and the net force or torque along it is "
        f"{float(f'{100 * share:.2g}'):g} % of the load"
    )
    if share > _UNBALANCED:
        raise InputError(
            f"{what}, so there is no steady flow; add a no-slip part, a resistance or a time"
        )
    if share > 1e-7:
        warnings.warn(f"{what}; it is left out", stacklevel=2)


def _forces(settings: Sequence[Setting], rule: int | None) -> tuple[Floats, Floats]:
    """∫ f · I v for each method, and the errors of f's quadrature on the simplices."""
    first, methods = settings[0], [setting.method for setting in settings]
    degree, submesh = max(method.degree for method in methods), first.space.submesh
    force, errors = project_with_errors(submesh, first.data.force, 0.0, first.nu, degree, rule)
    return first.space.loads(methods, force), errors


def _check_quadrature(
    setting: Setting, linear: LinearTerms, errors: Floats, states: Sequence[State]
) -> None:
    """These errors act as point forces that are no gradient, so they are divided by ν."""
    if not errors.any():
        return
    submesh = setting.space.submesh
    viscosity = np.broadcast_to(linear.viscosity, setting.space.volumes.shape)[submesh.cells]
    moved = np.linalg.norm(errors * submesh.volumes ** (2 / submesh.d) / viscosity) / (4 * np.pi)
    speed = min(np.abs(state.velocity).max() for state in states)
    pressure = np.abs(states[0].pressure).max() * setting.space.length / viscosity.min()
    if moved > _SPURIOUS * speed + 1e-12 * pressure:
        purpose = f"for nu = {setting.nu:g}: the quadrature's error moves the fluid"
        warn_of(submesh, setting.data.force, errors, purpose)


def _stokes(system: SaddlePoint, linear: LinearTerms, loads: Floats, start: Floats) -> list[State]:
    starts = np.tile(start, (len(loads), 1))
    operator, nu = (system.space.viscous, linear.nu) if linear.is_laplacian else (linear, 1.0)
    found = zip(*system.solve(operator, loads / nu, starts), strict=True)
    return [State(u[None], nu * p[None], nu * functional[None]) for u, p, functional in found]


def _navier_stokes(setting: Setting, constraints: Constraints, load: Floats, start: State) -> State:
    equations = Equations(LinearTerms(setting), Inertia(setting), constraints, load[None])
    return steady_flow(equations, start)

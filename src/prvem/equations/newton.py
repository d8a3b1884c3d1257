"""Newton's method for  d(σ u - w, v) + `LinearTerms` + θ c(u, u, v) - (p, div v) = F(v).

σ and w come from a time step. θ is 1, except on the way from Stokes flow to a steady solution.
"""

from dataclasses import dataclass, replace

import numpy as np

from prvem.arrays import Floats
from prvem.equations.inertia import Inertia
from prvem.equations.linear import LinearTerms
from prvem.equations.relaxation import relax, residual
from prvem.equations.resolution import check_outlets, check_steady
from prvem.equations.setting import State
from prvem.exceptions import ConvergenceError
from prvem.linalg.constraints import Constraints
from prvem.linalg.saddle import SaddlePoint
from prvem.progress import progress

_TOLERANCE = 1e-14  # of a steady velocity, relative to the greatest speed
_NEAR = 0.02  # after a step this small its factors serve to the end
_STAGE_STEP = 0.1  # a step this small ends a stage of the continuation
_STEPS_A_STAGE = 12
_MOST_STEPS = 80
_MOST_CORRECTIONS = 40
_SWEEPS = (3, 6, 8, 8, 8, 8, 8, 8)  # corrections with each of Picard's matrices
_PICARD_FROM = 300  # the Reynolds number, of the greatest speed and the domain's size
_DAMPINGS = (1.0, 0.5, 0.25)


@dataclass(frozen=True)
class Equations:
    """The momentum equation with the load F, `theta` θ, `mass` σ and the `past` w (1, size)."""

    linear: LinearTerms
    inertia: Inertia
    constraints: Constraints
    load: Floats
    theta: float = 1.0
    mass: float = 0.0
    past: Floats | float = 0.0

    def linear_part(self, velocity: Floats, past: Floats | float = 0.0) -> Floats:
        """The functional of the terms without convection."""
        result = self.linear(velocity)
        if self.mass:
            result += self.inertia.space.product(self.inertia.mass, self.mass * velocity - past)
        return result

    def functional(self, velocity: Floats) -> Floats:
        """F - A(u)."""
        result = self.load - self.linear_part(velocity, self.past)
        if self.theta:
            result -= self.theta * self.inertia.form(velocity[0])
        return result

    def state(self, velocity: Floats, pressure: Floats) -> State:
        """With its functional."""
        return State(velocity, pressure, self.functional(velocity))

    def jacobians(self, velocity: Floats, frozen: bool = False) -> list[Floats]:
        """The convection's local matrices; none without it."""
        matrices = self.inertia.form.jacobians(velocity[0], frozen) if self.theta else []
        return matrices if self.theta == 1 else [self.theta * matrix for matrix in matrices]

    def system(self, velocity: Floats, jacobians: list[Floats] | None = None) -> SaddlePoint:
        """The factorised derivative at a velocity."""
        matrices = self.linear.matrices()
        if self.mass:
            matrices = [a + self.mass * m for a, m in zip(matrices, self.inertia.mass, strict=True)]
        if self.theta:
            jacobians = jacobians or self.jacobians(velocity)
            matrices = [a + c for a, c in zip(matrices, jacobians, strict=True)]
        length, speed = self.inertia.space.length / 10, self.theta * np.abs(velocity).max()
        viscosity = self.linear.viscosity + speed * length / 10 + self.mass * length**2
        symmetric = self.linear.symmetric and not self.theta
        return SaddlePoint(self.constraints, matrices, viscosity, symmetric)


class Newton:
    """Damped Newton steps. `history` has the residuals' norms, and `system` the last factors."""

    system: SaddlePoint

    def __init__(self) -> None:
        self.history: list[float] = []

    def _factorise(self, equations: Equations, velocity: Floats, jacobians: list[Floats]) -> None:
        vars(self).pop("system", None)  # two sets of factors may not fit in memory
        self.system = equations.system(velocity, jacobians)

    def _direction(self, equations: Equations, state: State) -> State | None:
        """The solution of the linearised equations."""
        space, u = equations.inertia.space, state.velocity
        jacobians = equations.jacobians(u)
        self._factorise(equations, u, jacobians)

        def functional(velocity: Floats) -> Floats:
            result = state.functional - equations.linear_part(velocity - u)
            return result - space.product(jacobians, velocity - u) if jacobians else result

        tolerance = 1e-6 * np.abs(u).max()
        found = relax(self.system, functional, state, tolerance, _MOST_CORRECTIONS)
        return found.state if found.converged else None

    def approach(self, equations: Equations, guess: State) -> State:
        """A better start, by Picard's iteration with Anderson's mixing; that reaches farther."""
        state = equations.state(guess.velocity, guess.pressure)
        for sweeps in _SWEEPS:
            u = state.velocity
            self._factorise(equations, u, equations.jacobians(u, frozen=True))
            self.history.append(residual(self.system, state))
            tolerance = _NEAR / 4 * np.abs(u).max()
            state, _, converged = relax(self.system, equations.functional, state, tolerance, sweeps)
            if converged:
                break
        return state

    def solve(self, equations: Equations, guess: State, tolerance: float | None) -> State | None:
        """From a guess with the boundary values to a relative `tolerance`; None if the steps stall.

        Without a tolerance, a rough solution is enough.
        """
        state, last = equations.state(guess.velocity, guess.pressure), np.inf
        for count in range(_STEPS_A_STAGE):
            u, p = state.velocity, state.pressure
            new = self._direction(equations, state)
            if not count:
                self.history.append(last := residual(self.system, state))
            if new is None:
                return None
            change, speed = np.abs(new.velocity - u).max(), np.abs(new.velocity).max()
            is_near = change <= _NEAR * speed + 1e-12 * self.system.size(u, new.pressure)[0]
            # A first guess may violate div u = 0, and then its residual is no standard.
            is_free = is_near or (not count and not _is_solenoidal(equations, u, speed))
            for damping in _DAMPINGS:
                state = equations.state(
                    u + damping * (new.velocity - u), p + damping * (new.pressure - p)
                )
                if (trial := residual(self.system, state)) < last or is_free:
                    break
            else:
                self.history.append(trial)
                return None
            self.history.append(last := trial)
            if tolerance is None and change <= _STAGE_STEP * speed:
                return state
            if tolerance is not None and is_near:
                found, _, converged = relax(
                    self.system, equations.functional, state, tolerance * speed, _MOST_CORRECTIONS
                )
                if converged:
                    self.history.append(residual(self.system, found))
                    return found
        return None

    def steady(self, equations: Equations, start: State) -> State:
        """From a start such as the Stokes solution; if need be by way of the viscosities ν / θ."""
        reached, theta, state, linear = 0.0, 1.0, start, equations.linear
        nu, speed = linear.nu, np.abs(start.velocity).max()
        with progress("Newton", None, "steps") as advance:
            while len(self.history) < _MOST_STEPS:
                before = len(self.history)
                tolerance = _TOLERANCE if theta == 1 else None
                stage, guess = replace(equations, theta=theta), state
                if not before and speed * linear.space.length > _PICARD_FROM * np.min(
                    linear.viscosity
                ):
                    guess = self.approach(stage, state)
                found = self.solve(stage, guess, tolerance)
                advance(len(self.history) - before - 1)
                if found is None:
                    theta = reached + (theta - reached) / (3 if reached else 4)
                elif theta == 1:
                    return replace(found, residuals=tuple(self.history))
                else:
                    state, reached, theta = found, theta, min(1.0, theta + 2 * (theta - reached))
        how_far = f"got only as far as nu = {nu / reached:.3g}" if reached else "found no start"
        raise ConvergenceError(
            f"Newton's method did not converge for nu = {nu:g}: the continuation {how_far}; "
            "try a finer mesh or a time-dependent problem",
            self.history,
        )


def steady_flow(equations: Equations, start: State) -> State:
    """`Newton.steady`, with a warning if the mesh does not seem to resolve the flow."""
    newton = Newton()
    state = newton.steady(equations, start)
    inertia, u = equations.inertia, state.velocity
    check_steady(inertia, newton.system, state)
    if inertia.form is inertia.upwind and inertia.upwind.backflow.askew(u[0]).any():
        del newton
        check_outlets(inertia, equations.system(u, inertia.paper.jacobians(u[0])), state)
    return state


def _is_solenoidal(equations: Equations, velocity: Floats, speed: float) -> bool:
    space = equations.inertia.space
    return bool((np.abs(space.divergence(velocity)[0]) <= 1e-9 * speed * space.perimeters).all())

"""Newton's method for  σ d(u, v) + ν a(u, v) + θ c(u, u, v) - (p, div v) = F(v).

σ comes from a time step. θ is 1, except on the way from Stokes flow to a steady solution.
"""

import numpy as np

from prvem.arrays import Floats
from prvem.equations.inertia import Inertia
from prvem.equations.linear import LinearTerms
from prvem.equations.setting import State
from prvem.exceptions import ConvergenceError
from prvem.linalg.constraints import Constraints
from prvem.linalg.penalty import EPSILON
from prvem.linalg.saddle import SaddlePoint
from prvem.progress import progress

_STEP_TOLERANCE = 1e-8  # convergence is quadratic, so the error after such a step is round-off
_RESIDUAL_TOLERANCE = 1e-10
_STAGE_TOLERANCE = 1e-2
_STEPS_A_STAGE = 12
_MOST_STEPS = 80
_DAMPINGS = (1.0, 0.5, 0.25)


class Newton:
    """The equations for one mass factor σ. `history` collects the residuals' norms."""

    def __init__(
        self, linear: LinearTerms, inertia: Inertia, constraints: Constraints, mass: float = 0.0
    ) -> None:
        self.linear, self.inertia, self.constraints = linear, inertia, constraints
        self.space, self.nu, self.mass = inertia.space, linear.nu, mass
        self.history: list[float] = []
        self._linear: SaddlePoint | None = None

    def _linear_part(self, velocity: Floats) -> Floats:
        result = self.linear(velocity)
        if self.mass:
            result += self.mass * self.space.product(self.inertia.mass, velocity)
        return result

    def _system(self, jacobians: list[Floats] | None = None, speed: float = 0.0) -> SaddlePoint:
        matrices = self.linear.matrices()
        if self.mass:
            matrices = [a + self.mass * m for a, m in zip(matrices, self.inertia.mass, strict=True)]
        if jacobians:
            matrices = [a + c for a, c in zip(matrices, jacobians, strict=True)]
        length = self.space.length / 10
        viscosity = self.linear.viscosity + speed * length / 10 + self.mass * length**2
        symmetric = self.linear.symmetric and not jacobians
        return SaddlePoint(self.constraints, matrices, viscosity, symmetric)

    def stokes(self, load: Floats, velocity: Floats) -> State:
        """The solution without convection, with the boundary values of `velocity`."""
        self._linear = self._linear or self._system()
        return State(*self._linear.solve(self._linear_part, load, velocity))

    def _state(
        self, load: Floats, velocity: Floats, pressure: Floats, theta: float
    ) -> tuple[State, float]:
        functional = (
            load - self._linear_part(velocity) - theta * self.inertia.convection(velocity[0])
        )
        residual = functional[:, : self.space.size] + self.space.divergence_transposed(pressure)
        norm = float(np.linalg.norm(self.constraints.equations(residual[0])))
        return State(velocity, pressure, functional), norm

    def _iterate(
        self, load: Floats, velocity: Floats, pressure: Floats, theta: float, tolerance: float
    ) -> State | None:
        """Damped Newton steps from a guess; None if they stall."""
        space, system = self.space, None
        state, residual = self._state(load, velocity, pressure, theta)
        self.history.append(residual)
        for count in range(_STEPS_A_STAGE):
            u, p = state.velocity, state.pressure
            jacobians = [theta * matrix for matrix in self.inertia.jacobians(u[0])]
            system = system or self._system(jacobians, theta * np.abs(u).max())

            def derivative(w: Floats, jacobians: list[Floats] = jacobians) -> Floats:
                return self._linear_part(w) + space.product(jacobians, w)

            try:
                new_u, new_p, _ = system.solve(derivative, state.functional + derivative(u), u, p)
            except ConvergenceError:
                return None
            size = system.size(new_u, new_p)[0]
            change = np.abs(new_u - u).max()
            converged = change <= tolerance * np.abs(new_u).max() + 1e-14 * size
            # Where small ν leaves the Jacobian ill-conditioned, the steps never fall that far.
            terms = np.sqrt(space.size) * system.terms(load, new_u, new_p)[0]
            converged |= count > 0 and residual <= EPSILON * terms
            # A first guess may violate div u = 0, and then its residual is no standard.
            for damping in _DAMPINGS:
                state, trial = self._state(
                    load, u + damping * (new_u - u), p + damping * (new_p - p), theta
                )
                if converged or trial < residual or (self.mass and not count):
                    break
            else:
                self.history.append(trial)
                return None
            self.history.append(residual := trial)
            is_stage = tolerance > _STEP_TOLERANCE
            if converged and (is_stage or residual <= _RESIDUAL_TOLERANCE * terms):
                return state
            if change > 1e-4 * np.abs(new_u).max():  # else these factors still precondition well
                system = None
        return None

    def step(self, load: Floats, velocity: Floats, pressure: Floats, t: float) -> State:
        """Solve one time step from a guess that holds the boundary values."""
        self.history = []
        state = self._iterate(load, velocity, pressure, 1.0, _STEP_TOLERANCE)
        if state is None:
            what = f"Newton's method did not converge at t = {t:g}; more time steps may help"
            raise ConvergenceError(what, self.history)
        return state

    def steady(self, load: Floats, start: State) -> State:
        """Continue from the Stokes solution in θ, which amounts to the viscosity ν / θ."""
        reached, theta, state = 0.0, 1.0, start
        with progress("Newton", None, "steps") as advance:
            while len(self.history) < _MOST_STEPS:
                before = len(self.history)
                tolerance = _STEP_TOLERANCE if theta == 1 else _STAGE_TOLERANCE
                found = self._iterate(load, state.velocity, state.pressure, theta, tolerance)
                advance(len(self.history) - before - 1)
                if found is None:
                    theta = reached + (theta - reached) / (3 if reached else 4)
                elif theta == 1:
                    return found
                else:
                    state, reached, theta = found, theta, min(1.0, theta + 2 * (theta - reached))
        how_far = (
            f"got only as far as nu = {self.nu / reached:.3g}" if reached else "found no start"
        )
        raise ConvergenceError(
            f"Newton's method did not converge for nu = {self.nu:g}: the continuation {how_far}; "
            "try a finer mesh or a time-dependent problem",
            self.history,
        )

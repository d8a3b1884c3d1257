"""Implicit time steps: equal ones by BDF2, or as a tolerance demands by BDF of orders 1 to 5."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from prvem import parallel
from prvem.arrays import Floats
from prvem.equations import multistep, resolution
from prvem.equations.given import Given
from prvem.equations.inertia import Inertia
from prvem.equations.linear import LinearTerms
from prvem.equations.multistep import Pace, magnitude
from prvem.equations.newton import Equations, Newton
from prvem.equations.relaxation import relax, residual
from prvem.equations.setting import Setting, State
from prvem.equations.stage import Factors, Stage, Tally
from prvem.exceptions import ConvergenceError
from prvem.linalg.constraints import Constraints
from prvem.linalg.saddle import SaddlePoint
from prvem.problems.spec import MAX_STEPS
from prvem.spaces.interpolation import interpolate

_ACCURACY = 1e-13  # to which an equal step is solved, relative to the greatest speed
_LONG_RUN, _LONG_ACCURACY = 200, 1e-10  # beyond so many steps, this spares a third of the work
_CHANGES = (0.002, 0.05)  # the limits of what a tolerance refers to, relative to the speed
_SOLVE_SHARE = 0.3  # of a step's allowed error, for the largest error that the iteration leaves
_FEWEST_STEPS = 32
_MOST_FORCED = 1000
_FACTORISATION = 40  # costs about as much as this many corrections
_MASS_RATIO = 1.4  # by which σ may differ from that of the factors


class Evolution:
    """One time-dependent run. A step depends on the last `Stage` alone, so resuming is exact."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.space, self.data = setting, setting.space, setting.data
        self.linear, self.inertia = LinearTerms(setting), Inertia(setting)
        self.constraints = Constraints(setting.boundary)
        self.given = Given(self.inertia, self.sample_times())
        self._kept: tuple[Floats, float, SaddlePoint] | None = None
        self._residuals: tuple[float, ...] = ()

    def time_of(self, step: int, stage: Stage | None = None) -> float:
        """The time after a step. Unless the steps are equal, it needs a later stage."""
        end, steps = self.data.end, self.data.steps
        if stage and not steps:
            return float(stage.times[stage.step - step])
        return end if step == steps else end * step / steps

    def sample_times(self) -> list[float]:
        """Up to twelve, all over the run."""
        end, steps = self.data.end, self.data.steps or 997
        return [end * n / steps for n in np.unique(np.linspace(1, steps, 12).round()).tolist()]

    def start(self) -> Stage:
        """The initial stage."""
        space, data = self.space, self.data
        velocity = interpolate(space, data.initial, 0.0, self.setting.nu)[None]
        later = [] if data.steps else map(self.given.velocity, self.sample_times())
        tally = Tally(speed=float(magnitude(np.array([velocity[0], *later])).max()))
        rest = np.zeros((1, space.mesh.n_cells)), space.functionals(1)
        pace = Pace(1, data.end / (data.steps or MAX_STEPS))
        return Stage(0, np.zeros(1), velocity, *rest, velocity, pace, tally=tally)

    def state(self, stage: Stage) -> State:
        """The flow at a stage."""
        flow = stage.velocities[:1].copy(), stage.pressure, stage.functional
        return State(*flow, stage.time, self._residuals)

    @parallel.own_threads_only()
    def advance(self, stage: Stage) -> Stage:
        """The stage one step later."""
        stage = self._equal_step(stage) if self.data.steps else self._chosen_step(stage)
        if self.data.convection and (stage.step % 8 == 1 or stage.time == self.data.end):
            tally = resolution.tallied(self.linear, self.inertia, stage)
            return replace(stage, tally=tally)
        return stage

    def _equal_step(self, stage: Stage) -> Stage:
        t = self.time_of(stage.step + 1)
        new, errors = self._step(stage, t, min(stage.step + 1, 2))
        if errors is None:
            what = f"Newton's method did not converge at t = {t:g}; more time steps may help"
            raise ConvergenceError(what, self._residuals)
        best = int(np.argmin(errors * np.arange(1, len(errors) + 1)))
        pace = stage.pace._replace(order=best + (best == len(errors) - 1))
        # The first steps may hold the jump from an initial velocity that does not fit.
        drift = new.tally.drift + (float(errors[2]) if len(errors) > 3 else 0.0)
        return replace(new, pace=pace, tally=new.tally._replace(drift=drift))

    def _chosen_step(self, stage: Stage) -> Stage:
        end, pace = self.data.end, stage.pace
        shortest = end / MAX_STEPS
        while True:
            length, left = min(max(pace.length, shortest), end / _FEWEST_STEPS), end - stage.time
            t = end if left <= 1.01 * length else stage.time + min(length, left / 2)
            pace = pace._replace(length=length)
            new, errors = self._step(replace(stage, pace=pace), t, pace.order)
            stage = replace(stage, anchor=new.anchor, factors=new.factors)
            if errors is None and length > shortest:
                pace = Pace(max(pace.order - 1, 1), length / 4)
                continue
            if errors is None or stage.tally.forced > _MOST_FORCED:
                raise ConvergenceError(
                    f"at t = {t:g} even steps of {shortest:g} miss the tolerance; raise it, or "
                    "look for data that jump or grow without bound",
                    self._residuals,
                )
            errors = errors / (self._allowed(stage, new.velocities[0]) + self._noise(new))
            is_good = len(errors) <= pace.order or errors[pace.order] <= 1
            if is_good or length == shortest:
                tally = new.tally._replace(forced=new.tally.forced + (not is_good))
                return replace(new, pace=pace.accepted(errors), tally=tally)
            pace = pace.rejected(errors)

    def _allowed(self, stage: Stage, velocity: Floats) -> float:
        """The error of a step to this velocity: the tolerance times its change.

        Against the velocity itself, a small disturbance that later grows would go unresolved.
        """
        speed, (least, most) = max(stage.tally.speed, float(magnitude(velocity))), _CHANGES
        change = float(magnitude(velocity - stage.velocities[0]))
        return self.data.tolerance * min(max(change, least * speed), most * speed)

    def _noise(self, stage: Stage) -> float:
        """A fluid at rest under a pressure moves by round-off."""
        assert self._kept
        size = float(self._kept[2].size(stage.velocities[:1], stage.pressure)[0])
        return 1e-13 * max(size, self._driven) + 1e-300

    @cached_property
    def _driven(self) -> float:
        """Roughly the speed that the run's loads could cause. Long before a pulse, that is all."""
        space, given = self.space, self.given
        loads = (given.force(t) + given.traction(t) for t in self.sample_times())
        push = max(np.abs(load[0, : space.nodal_size]).sum() for load in loads)
        span = min(self.data.end, space.length**2 / 100 / np.max(self.linear.viscosity))
        return float(push * span / space.volumes.sum())

    def _step(self, stage: Stage, t: float, order: int) -> tuple[Stage, Floats | None]:
        """The stage at the time t and its `local_errors`; None for these if there is none."""
        times, velocities = stage.times[: len(stage.velocities)], stage.velocities
        mass, past = multistep.derivative(t, times[:order], velocities[:order])
        traction, theta = self.given.traction(t), float(self.data.convection)
        forms = self.linear, self.inertia, self.constraints
        equations = Equations(*forms, self.given.force(t) + traction, theta, mass, past)
        guesses = multistep.extrapolations(t, times, velocities)
        guess = guesses[min(stage.pace.order, len(guesses) - 1)]
        guess = self.constraints.impose(guess, self.given.velocity(t))[None]

        stage, state = self._solve(equations, stage, equations.state(guess, stage.pressure))
        if state is None:
            return stage, None
        speed = max(stage.tally.speed, float(magnitude(state.velocity[0])))
        new = replace(
            stage,
            step=stage.step + 1,
            times=np.append(t, times if self.data.steps else stage.times),
            velocities=np.vstack([state.velocity, velocities[: multistep.HIGHEST_ORDER]]),
            pressure=state.pressure,
            functional=state.functional - traction + self.linear.on_walls(state.velocity),
            tally=stage.tally._replace(speed=speed),
        )
        return new, multistep.local_errors(t, times, state.velocity - guesses)

    def _solve(
        self, equations: Equations, stage: Stage, guess: State
    ) -> tuple[Stage, State | None]:
        """With the kept factors, else new ones, else by Newton's method. The stage notes which."""
        enough = _SOLVE_SHARE * self._allowed(stage, guess.velocity[0])
        accuracy = _LONG_ACCURACY if self.data.steps > _LONG_RUN else _ACCURACY
        tolerance = max(accuracy * np.abs(guess.velocity).max(), enough)
        is_kept = 1 / _MASS_RATIO < stage.factors.mass / equations.mass < _MASS_RATIO
        for is_new in (False, True) if is_kept else (True,):
            if is_new:
                stage = replace(stage, anchor=guess.velocity, factors=Factors(equations.mass))
            system = self._system(equations, stage)
            state, count, converged = relax(
                system, equations.functional, guess, tolerance, _FACTORISATION
            )
            if converged:
                if self.data.convection:
                    self._residuals = residual(system, guess), residual(system, state)
                mass, steps, corrections = stage.factors
                # Factors have served their time once a step costs more than their average.
                is_spent = (count - 1) * steps > corrections + _FACTORISATION
                factors = Factors() if is_spent else Factors(mass, steps + 1, corrections + count)
                return replace(stage, factors=factors), state
            del system
        if not self.data.steps:  # a shorter step is cheaper
            return stage, None
        self._kept, newton = None, Newton()
        last = self.constraints.impose(stage.velocities[0], guess.velocity[0])[None]
        found = newton.solve(
            equations, newton.approach(equations, replace(guess, velocity=last)), _ACCURACY
        )
        self._residuals = tuple(newton.history)
        return replace(stage, factors=Factors()), found

    def _system(self, equations: Equations, stage: Stage) -> SaddlePoint:
        anchor, mass = stage.anchor, stage.factors.mass
        if not (self._kept and self._kept[0] is anchor and self._kept[1] == mass):
            self._kept = None
            self._kept = anchor, mass, replace(equations, mass=mass).system(anchor)
        return self._kept[2]


def state_at(setting: Setting, time: float) -> State:
    """The flow at a time of a run, which must be that of a step if the steps are equal."""
    if setting.data.tolerance and time:
        setting = replace(setting, data=replace(setting.data, end=time))
    evolution = Evolution(setting)
    stage = evolution.start()
    while stage.time < time:
        stage = evolution.advance(stage)
    return evolution.state(stage)

"""Time stepping by BDF2, started with one backward Euler step."""

import hashlib
from pathlib import Path

import numpy as np

from prvem.arrays import Floats
from prvem.equations.checkpoint import Checkpoint, Stage
from prvem.equations.inertia import Inertia
from prvem.equations.linear import LinearTerms
from prvem.equations.newton import Newton
from prvem.equations.setting import Setting, State
from prvem.linalg.constraints import Constraints
from prvem.spaces.interpolation import interpolate
from prvem.spaces.quadrature import project


class Evolution:
    """One time-dependent run. A step depends on the last `Stage` alone, so resuming is exact."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.space, self.data = setting, setting.space, setting.data
        self.constraints, self.linear = Constraints(setting.boundary), LinearTerms(setting)
        self.inertia = Inertia(self.space, setting.method)
        self._newton: Newton | None = None

    def time_of(self, step: int) -> float:
        """The time after a step."""
        return self.data.end if step == self.data.steps else self.data.end * step / self.data.steps

    def _given(self, t: float) -> tuple[Floats, Floats, Floats]:
        """The force's functional, the traction's, and the boundary values."""
        setting = self.setting
        force = project(self.space.submesh, self.data.force, t, setting.nu, setting.method.degree)
        return (
            self.inertia.load(force),
            setting.traction(t),
            setting.boundary.velocity(t, setting.nu),
        )

    def start(self) -> Stage:
        """The initial stage."""
        velocity = interpolate(self.space, self.data.initial, 0.0, self.setting.nu)[None]
        pressure = np.zeros((1, self.space.mesh.n_cells))
        return Stage(0, velocity, velocity, pressure, self.space.functionals(1))

    def advance(self, stage: Stage) -> Stage:
        """The stage one step later."""
        space, t, rate = self.space, self.time_of(stage.step + 1), self.data.steps / self.data.end
        mass = rate * (1.5 if stage.step else 1.0)
        past = rate * (2 * stage.velocity - stage.previous / 2 if stage.step else stage.velocity)
        if self._newton is None or self._newton.mass != mass:
            self._newton = Newton(self.linear, self.inertia, self.constraints, mass)

        load, traction, given = self._given(t)
        load += space.product(self.inertia.mass, past) + traction
        guess = self.constraints.impose((2 * stage.velocity - stage.previous)[0], given)
        if self.data.convection:
            state = self._newton.step(load, guess[None], stage.pressure, t)
        else:
            state = self._newton.stokes(load, guess[None])
        functional = state.functional - traction + self.linear.on_walls(state.velocity)
        return Stage(stage.step + 1, state.velocity, stage.velocity, state.pressure, functional)

    def state(self, stage: Stage) -> State:
        """The flow at a stage."""
        residuals = tuple(self._newton.history) if self._newton else ()
        time = self.time_of(stage.step)
        return State(stage.velocity, stage.pressure, stage.functional, time, residuals)

    def checkpoint(self, path: Path, start: Stage, output: object) -> Checkpoint:
        """The file for this run. `output` says what else the run writes."""
        setting, data, size = self.setting, self.data, self.space.size
        settings: dict[str, object] = {
            "order": self.space.order,
            "method": setting.method.name,
            "nu": setting.nu,
            "time": [data.end, data.steps],
            "equations": "navier-stokes" if data.convection else "stokes",
            "boundary parts": hashlib.sha256(setting.boundary.key).hexdigest(),
            "output": output,
        }
        # Fixed combinations of the discrete data, at steps all over the run, stand for the problem.
        mixers = np.sin(np.outer([1.0, 2.0, 3.0], np.arange(1, size + 1)))
        samples = [np.tile(mixers @ start.velocity[0], (3, 1))]
        for step in np.unique(np.linspace(1, data.steps, 12).round().astype(int)):
            samples.append(
                np.array([mixers @ part.ravel()[:size] for part in self._given(self.time_of(step))])
            )
        if not self.linear.is_laplacian:
            samples.append(self.linear(mixers)[:, :size] @ mixers.T)
        return Checkpoint(path, self.space.mesh, settings, np.array(samples))

"""Time stepping by BDF2, started with one backward Euler step."""

import hashlib
import time as clock
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.element.methods import Method
from prvem.problems.problem import Problem
from prvem.progress import progress
from prvem.solver.boundary import Boundary
from prvem.solver.checkpoint import Checkpoint, Stage
from prvem.solver.export import write_collection
from prvem.solver.inertia import Inertia
from prvem.solver.interpolation import interpolate
from prvem.solver.newton import Newton
from prvem.solver.quadrature import project
from prvem.solver.solution import Solution

_CHECKPOINT_SHARE = 0.02  # of the run time that may go into writing checkpoints


class Evolution:
    """One time-dependent run. A step depends on the last `Stage` alone, so resuming is exact."""

    def __init__(
        self, boundary: Boundary, free: Ints, problem: Problem, nu: float, method: Method
    ) -> None:
        self.boundary, self.free, self.problem, self.nu, self.method = (
            boundary,
            free,
            problem,
            nu,
            method,
        )
        self.space, self.data = boundary.space, problem._data
        self.inertia = Inertia(self.space, method)
        self._newton: Newton | None = None

    def _time(self, step: int) -> float:
        return self.data.end * step / self.data.steps

    def _given(self, t: float) -> tuple[Floats, Floats, Floats]:
        """The force's functional, the traction's, and the boundary values."""
        force = project(self.space.submesh, self.data.force, t, self.nu, self.method.degree)
        return (
            self.space.load(self.inertia.operators, force),
            self.boundary.traction(t, self.nu, self.method.normal_degree),
            self.boundary.velocity(t, self.nu),
        )

    def _start(self) -> Stage:
        velocity = interpolate(self.space, self.data.initial, 0.0, self.nu)[None]
        pressure = np.zeros((1, self.space.mesh.n_cells))
        return Stage(0, velocity, velocity, pressure, self.space.functionals(1))

    def _advance(self, stage: Stage) -> Stage:
        space, t, rate = self.space, self._time(stage.step + 1), self.data.steps / self.data.end
        mass = rate * (1.5 if stage.step else 1.0)
        past = rate * (2 * stage.velocity - stage.previous / 2 if stage.step else stage.velocity)
        if self._newton is None or self._newton.mass != mass:
            self._newton = Newton(self.inertia, self.free, self.boundary.closed, self.nu, mass)

        load, traction, guess = self._given(t)
        load += space.product(self.inertia.mass, past)
        load[0, : space.size] += traction
        guess[self.free] = (2 * stage.velocity - stage.previous)[0, self.free]
        if self.data.convection:
            state = self._newton.step(load, guess[None], stage.pressure, t)
        else:
            state = self._newton.stokes(load, guess[None])
        state.functional[0, : space.size] -= traction
        return Stage(
            stage.step + 1, state.velocity, stage.velocity, state.pressure, state.functional
        )

    def _solution(self, stage: Stage) -> Solution:
        parts = stage.velocity[0], stage.pressure[0], stage.functional[0]
        residuals = self._newton.history if self._newton else []
        return Solution(
            self.boundary,
            self.problem,
            self.nu,
            self.method,
            *parts,
            self._time(stage.step),
            residuals,
        )

    def _checkpoint(self, path: Path, start: Stage, series: Path | None, every: int) -> Checkpoint:
        data, size = self.data, self.space.size
        settings: dict[str, object] = {
            "order": self.space.order,
            "method": self.method.name,
            "nu": self.nu,
            "time": [data.end, data.steps],
            "equations": "navier-stokes" if data.convection else "stokes",
            "boundary parts": hashlib.sha256(self.boundary.dirichlet.tobytes()).hexdigest(),
            "output": [series.name, every] if series else None,
        }
        # Fixed combinations of the discrete data, at steps all over the run, stand for the problem.
        mixers = np.sin(np.outer([1.0, 2.0, 3.0], np.arange(1, size + 1)))
        samples = [np.tile(mixers @ start.velocity[0], (3, 1))]
        for step in np.unique(np.linspace(1, data.steps, 12).round().astype(int)):
            samples.append(
                np.array([mixers @ part.ravel()[:size] for part in self._given(self._time(step))])
            )
        return Checkpoint(path, self.space.mesh, settings, np.array(samples))

    def run(self, series: Path | None, every: int, checkpoint: Path | None) -> Iterator[Solution]:
        """Yield the solution after each step that is computed, and at least the last one.

        `series` is a .pvd file that lists the initial state, each `every`-th step and the last.
        """
        stage, steps = self._start(), self.data.steps
        store = self._checkpoint(checkpoint, stage, series, every) if checkpoint else None
        stored = store.read() if store else None
        frames = _Frames(series, every, steps, self.data.end) if series else None
        if stored and (frames is None or frames.complete(stored.step)):
            stage = stored
        if frames:
            frames.write(stage.step, self._solution(stage))
        if stage.step == steps:
            yield self._solution(stage)

        due = 0.0
        with progress("time", steps, "steps", stage.step) as advance:
            while stage.step < steps:
                stage = self._advance(stage)
                solution = self._solution(stage)
                if frames:
                    frames.write(stage.step, solution)
                if store and ((began := clock.monotonic()) >= due or stage.step == steps):
                    store.write(stage)
                    due = began + (clock.monotonic() - began) / _CHECKPOINT_SHARE
                advance(1)
                yield solution


class _Frames:
    """The files of a ParaView time series: NAME.pvd, and the frames in the folder NAME-frames."""

    def __init__(self, path: Path, every: int, steps: int, end: float) -> None:
        self.path, self.every, self.steps, self.end = path, every, steps, end

    def _until(self, step: int) -> list[tuple[float, Path]]:
        numbers = sorted({*range(0, step + 1, self.every), *([step] if step == self.steps else [])})
        folder = self.path.with_name(f"{self.path.stem}-frames")
        return [(self.end * number / self.steps, folder / f"{number:06}.vtu") for number in numbers]

    def complete(self, step: int) -> bool:
        return all(file.exists() for _, file in self._until(step))

    def write(self, step: int, solution: Solution) -> None:
        if step % self.every == 0 or step == self.steps:
            frames = self._until(step)
            solution.save(frames[-1][1])
            write_collection(self.path, frames)

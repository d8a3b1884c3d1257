"""A time-dependent run, with its checkpoint and whatever records its steps."""

import time as clock
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

from prvem.equations.setting import Setting
from prvem.equations.unsteady import Evolution
from prvem.problems.problem import Problem
from prvem.progress import progress
from prvem.solution.solution import Solution

_CHECKPOINT_SHARE = 0.02  # of the run time that may go into writing checkpoints


class Recorder(Protocol):
    """Keeps something of each step. It sees a step before the checkpoint does."""

    def complete(self, step: int) -> bool:
        """Whether it has all steps before this one; if not, the run starts again."""

    def write(self, step: int, flow: Solution) -> None:
        """Record a step. The first is 0, or the one from which the run resumes."""


def run(
    problem: Problem,
    setting: Setting,
    every: int = 1,
    series: Path | None = None,
    checkpoint: Path | None = None,
    recorders: Sequence[Recorder] = (),
) -> Iterator[Solution]:
    """Yield the solution after each step that is computed, and at least the last one."""
    evolution, steps = Evolution(setting), setting.data.steps
    if series:
        from prvem.solution.frames import Frames

        recorders = [Frames(series, every, setting.data.end, evolution.time_of), *recorders]
    stage, output = evolution.start(), [series.name, every] if series else None
    store = evolution.checkpoint(checkpoint, stage, output) if checkpoint else None
    stored = store.read() if store else None
    if stored and all(recorder.complete(stored.step) for recorder in recorders):
        stage = stored

    def recorded() -> Solution:
        solution = Solution(problem, setting, evolution.state(stage))
        for recorder in recorders:
            recorder.write(stage.step, solution)
        return solution

    solution, due = recorded(), 0.0
    if stage.step == steps:
        yield solution
    with progress("time", steps, "steps", stage.step) as advance:
        while stage.step < steps:
            stage = evolution.advance(stage)
            solution = recorded()
            if store and ((began := clock.monotonic()) >= due or stage.step == steps):
                store.write(stage)
                due = began + (clock.monotonic() - began) / _CHECKPOINT_SHARE
            advance(1)
            yield solution

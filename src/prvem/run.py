"""A time-dependent run, with its checkpoint and whatever records its steps."""

import time as clock
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

from prvem.equations.checkpoint import Checkpoint
from prvem.equations.resolution import check_run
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
    checkpoint: Checkpoint | None = None,
    recorders: Sequence[Recorder] = (),
) -> Iterator[Solution]:
    """Yield the solution after each step that is computed, and at least the last one."""
    evolution, data = Evolution(setting), setting.data
    stage, output = evolution.start(), [series.name, every] if series else None
    if series:
        from prvem.solution.frames import Frames

        frames = Frames(series, every, data.end, lambda step: evolution.time_of(step, stage))
        recorders = [frames, *recorders]
    stored = checkpoint.resume(evolution, stage, output) if checkpoint else None
    if stored and all(recorder.complete(stored.step) for recorder in recorders):
        stage = stored

    def recorded() -> Solution:
        solution = Solution(problem, setting, evolution.state(stage))
        for recorder in recorders:
            recorder.write(stage.step, solution)
        return solution

    def done() -> int:
        return stage.step if data.steps else int(100 * stage.time / data.end)

    solution, due = recorded(), 0.0
    if stage.time == data.end:
        check_run(evolution.inertia, stage)
        yield solution
    with progress("time", data.steps or 100, "steps" if data.steps else "%", done()) as advance:
        while stage.time < data.end:
            before, stage = done(), evolution.advance(stage)
            solution, is_last = recorded(), stage.time == data.end
            if checkpoint and ((began := clock.monotonic()) >= due or is_last):
                checkpoint.write(stage)
                due = began + (clock.monotonic() - began) / _CHECKPOINT_SHARE
            advance(done() - before)
            if is_last:
                check_run(evolution.inertia, stage)
            yield solution

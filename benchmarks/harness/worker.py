"""One measurement, in a process of its own:

    python -m harness.worker SOLVER FAMILY LEVEL ORDER FOLDER

The last line printed is a JSON list of `Measurement` fields. With --steps it also holds the steps
of prvem's solve. With --wall the time is wall time.
"""

import gc
import json
import resource
import sys
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

from harness.cases import Case
from harness.solvers import CONTESTANTS


def warm_up(case: Case) -> Case:
    """A tiny case of the same kind."""
    return replace(case, level=1 if case.family in ("paper", "voronoi") else 2)


def peak_memory_mb() -> float:
    """This process's largest resident set so far, in units of 1e6 bytes."""
    status = Path("/proc/self/status")
    if status.exists():  # Linux starts a child's ru_maxrss at its parent's
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(name: str, case: Case, flags: list[str]) -> list[dict[str, Any]]:
    solver = import_module(f"harness.solvers.{CONTESTANTS[name].module}")
    solver.solve(solver.prepare(warm_up(case)))
    prepared = solver.prepare(case)
    gc.collect()
    timers: AbstractContextManager[dict[str, float]] = nullcontext({})
    if "--steps" in flags:
        from harness.steps import timed_steps

        timers = timed_steps()
    with timers as steps:
        clock = perf_counter if "--wall" in flags else process_time
        start = clock()
        solution = solver.solve(prepared)
        whole = {"subject": name, "seconds": clock() - start, "memory_mb": peak_memory_mb()}
    keys = "unknowns", "velocity_error", "pressure_error"
    whole.update(zip(keys, solver.assess(solution), strict=True))
    return [whole, *({"subject": step, "seconds": seconds} for step, seconds in steps.items())]


if __name__ == "__main__":
    name, family, level, order, folder, *flags = sys.argv[1:]
    print(json.dumps(measure(name, Case(family, int(level), Path(folder), int(order)), flags)))

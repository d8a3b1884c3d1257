"""The parts that time single solves. Each round runs every solve once, in a fresh process."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from harness.cases import Case, generate
from harness.records import Measurement
from harness.solvers import CONTESTANTS
from harness.worker import warm_up

ONE_THREAD, TWO_THREADS = "prvem, 1 thread", "prvem, 2 threads"
SIDE_BY_SIDE = "prvem, 1 thread, beside a second solve"
INSTALL = "not installed; add the peers with: python -m pip install -e '.[benchmarks]'"
_THREADS = [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "NGS")]
_THREADS += ["VECLIB_MAXIMUM_THREADS"]


def failure(code: int, output: str) -> str:
    """The note for a process that ended badly."""
    if code < 0:
        return f"failed: killed by signal {-code}"
    last = output.strip().rpartition("\n")[2].strip()
    return f"failed with exit code {code}: {last}"


def solve_once(
    part: str, name: str, case: Case, *flags: str, threads: int = 1
) -> list[Measurement]:
    blank = Measurement(part, name, case.family, case.level, order=case.order)
    on_netgen = case.family == "netgen"
    if not CONTESTANTS["ngsolve" if on_netgen else name].installed:
        return [replace(blank, note=INSTALL)]
    generate(case)
    generate(warm_up(case))
    arguments = [name, case.family, str(case.level), str(case.order), str(case.folder), *flags]
    done = subprocess.run(
        [sys.executable, "-m", "harness.worker", *arguments],
        cwd=Path(__file__).resolve().parents[1],
        env=os.environ | dict.fromkeys(_THREADS, str(threads)),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        return [replace(blank, note=failure(done.returncode, done.stderr))]
    return [replace(blank, **fields) for fields in json.loads(done.stdout.splitlines()[-1])]


def comparison(
    levels: Sequence[int], peers: Sequence[str], repeats: int, folder: Path
) -> Iterator[Measurement]:
    jobs = [
        (name, Case(family, level, folder))
        for level in levels
        for name, contestant in CONTESTANTS.items()
        if name in ("prvem", "prvem-hho", *peers) and level <= contestant.max_level
        for family in contestant.families
    ]
    for name, case in jobs * repeats:
        yield from solve_once("solvers", name, case)


def reconstruction(level: int, repeats: int, folder: Path) -> Iterator[Measurement]:
    for family in CONTESTANTS["prvem"].families * repeats:
        yield from solve_once("reconstruction", "prvem", Case(family, level, folder), "--steps")


def scaling(level: int, repeats: int, folder: Path) -> Iterator[Measurement]:
    for each in [level, level + 1] * repeats:
        yield from solve_once("scaling", "prvem", Case("paper", each, folder))


def largest(folder: Path) -> Iterator[Measurement]:
    yield from solve_once("t8", "prvem", Case("paper", 8, folder))


def solids(with_ngsolve: bool, repeats: int, folder: Path) -> Iterator[Measurement]:
    """On equally many cubes, NGSolve's error and ours agree to three digits."""
    for _ in range(repeats):
        for side in (16, 24):
            for name in ("prvem", "ngsolve-3d")[: 1 + with_ngsolve]:
                yield from solve_once("solids", name, Case("cubes", side, folder))
        yield from solve_once("solids", "prvem", Case("polyhedra", 16, folder))
    yield from solve_once("solids", "prvem", Case("cubes", 32, folder))


def threads(repeats: int, folder: Path) -> Iterator[Measurement]:
    """Two solves side by side show what the machine's second core is worth at the time."""
    cases = (
        Case("polygons", 128, folder),
        Case("polygons", 40, folder, 5),
        Case("polyhedra", 10, folder),
        Case("polyhedra", 16, folder),
    )
    for case in cases * repeats:
        for count, subject in enumerate((ONE_THREAD, TWO_THREADS), 1):
            (found,) = solve_once("threads", "prvem", case, "--wall", threads=count)
            yield replace(found, subject=subject)
        with ThreadPoolExecutor(2) as pool:
            pair = [pool.submit(solve_once, "threads", "prvem", case, "--wall") for _ in range(2)]
        yield from (replace(each.result()[0], subject=SIDE_BY_SIDE) for each in pair)

"""The default pipeline from an empty folder, and again with nothing left to do."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import psutil

from harness.cases import Case
from harness.records import Measurement
from harness.solves import failure, solve_once

COLD, IDLE, EMPTY = "cold run", "nothing to do", "empty workflow"
SAMPLING_SECONDS = 0.2
IDLE_RUNS = 3  # of each kind, after each cold run
_SNAKEFILE = Path(__file__).resolve().parents[2] / "Snakefile"


def pipeline(with_ngsolve: bool, repeats: int, folder: Path) -> Iterator[Measurement]:
    for _ in range(repeats):
        if with_ngsolve:
            yield from solve_once("pipeline", "ngsolve", Case("triangles", 6, folder))
        with TemporaryDirectory(dir=folder) as work, TemporaryDirectory(dir=folder) as nothing:
            yield (cold := snakemake(COLD, _SNAKEFILE, Path(work)))
            if cold.failed:
                return
            empty = Path(nothing, "Snakefile")
            empty.touch()
            for _ in range(IDLE_RUNS):
                yield snakemake(IDLE, _SNAKEFILE, Path(work))
                yield snakemake(EMPTY, empty, Path(nothing))


def snakemake(subject: str, snakefile: Path, directory: Path) -> Measurement:
    """The wall time of `snakemake -j8`, and for a cold run the peak of its processes' memory."""
    log, blank, peak = directory / "snakemake.log", Measurement("pipeline", subject), 0
    command = [sys.executable, "-m", "snakemake", "-j8", "--snakefile", str(snakefile)]
    start = perf_counter()
    with (
        log.open("w") as output,
        subprocess.Popen(command, cwd=directory, stdout=output, stderr=output) as process,
    ):
        while subject == COLD and process.poll() is None:
            peak = max(peak, tree_memory(process.pid))
            with suppress(subprocess.TimeoutExpired):
                process.wait(SAMPLING_SECONDS)
    seconds, text = perf_counter() - start, log.read_text(errors="replace")
    if process.returncode:
        print(*text.splitlines()[-30:], sep="\n", file=sys.stderr)
        return replace(blank, note=failure(process.returncode, text))
    if subject == IDLE and "Nothing to be done" not in text:
        return replace(blank, note="failed: the second run found work to do")
    return replace(blank, seconds=seconds, memory_mb=peak / 1e6 or None)


def tree_memory(pid: int) -> int:
    """The summed resident bytes of a process and its descendants; shared pages count in each."""
    total = 0
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in [root, *root.children(recursive=True)]:
            with suppress(psutil.Error):  # it has just ended
                total += process.memory_info().rss
    return total

"""Where a report's numbers come from: the code, the libraries, the machine and the cost."""

import csv
import json
import os
import platform
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from prvem.machine import processor_name
from prvem.pipeline.digests import library_version
from prvem.pipeline.figures.table import Table
from prvem.pipeline.figures.text import shortest
from prvem.pipeline.origin import commit

LIBRARIES = "prvem numpy scipy sympy shapely matplotlib matplot2tikz snakemake"


def environment(root: Path) -> Table:
    """The commit, the machine that wrote the report and the libraries."""
    memory = psutil.virtual_memory().total / 2**30
    rows = [
        ["Commit", commit(root)],
        ["Machine", f"{processor_name()}, {os.cpu_count()} processors, {memory:.0f} GiB"],
        ["System", f"{platform.system()} {platform.release()} {platform.machine()}"],
        ["Python", platform.python_version()],
        ["Libraries", ", ".join(f"{name} {library_version(name)}" for name in LIBRARIES.split())],
    ]
    return Table(["Item", "Value"], rows, align="ll", caption="Code and machine.")


def configuration(experiments: list[dict[str, Any]]) -> Table:
    """A row an experiment."""
    rows = [
        [
            experiment["name"],
            experiment["builtin"] or json.dumps(experiment["problem"], ensure_ascii=False),
            ", ".join(experiment["meshes"]),
            ", ".join(map(shortest, experiment["viscosities"])),
            ", ".join(map(str, experiment["orders"])),
            ", ".join(experiment["methods"]),
        ]
        for experiment in experiments
    ]
    header = ["Experiment", "Problem", "Meshes", "ν", "Order", "Methods"]
    return Table(header, rows, align="llllll", caption="Configuration.")


def _measured(records: list[dict[str, str]], column: str) -> list[float]:
    values = []
    for record in records:
        with suppress(KeyError, TypeError, ValueError):  # "NA" if the job ended before a sample
            values.append(float(record[column]))
    return values


def costs(
    benchmarks: Path, omitted: Collection[str] = (), stored: Collection[str] | None = None
) -> Table:
    """Time and memory a rule, from Snakemake's files in `benchmarks`/RULE/.

    The store also holds the jobs of other configurations; `stored` lists the files that count.
    """
    names = {Path(file).stem for file in stored or ()}
    rows = []
    for folder in sorted(benchmarks.glob("*")):
        records = [
            record
            for file in folder.rglob("*.tsv")
            if stored is None or file.stem in names or file.stem == folder.name
            for record in csv.DictReader(file.read_text().splitlines(), delimiter="\t")
        ]
        seconds, memory = _measured(records, "s"), max(_measured(records, "max_rss"), default=0)
        if seconds and folder.name not in omitted:
            times = [f"{sum(seconds):.1f}", f"{max(seconds):.1f}"]
            rows.append(
                [folder.name, str(len(seconds)), *times, f"{memory:.0f}" if memory else "-"]
            )
    caption = (
        "Time and memory a rule, from each job's last run. Jobs share the processors, so their "
        "wall times overlap; memory is sampled, and a short job's peak can be missed."
    )
    header = ["Rule", "Jobs", "Wall time in all (s)", "Longest job (s)", "Peak memory (MB)"]
    return Table(header, rows, align="lrrrr", caption=caption)

"""Time two Navier–Stokes flows against NGSolve, at the same accuracy and on one thread.

Each solver runs in a process of its own, and the least CPU time of the rounds counts. The exit code
is 1 if a run fails; a missed target is only reported. NGSolve comes with the extra 'benchmarks'.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from harness import machine

from prvem.files import write_text

PAPER = Path(__file__).resolve().parents[1] / "paper"


class Case(NamedTuple):
    """`settings` are each solver's arguments; `target` bounds prvem's time over NGSolve's.

    `reference` names a file, its case, and a relative tolerance in place of the file's.
    """

    title: str
    reference: tuple[str, str, float | None]
    settings: dict[str, dict[str, float]]
    rounds: int
    target: float


CASES = {
    "cavity": Case(
        "The steady cavity at Re = 1000",
        ("references.csv", "cavity1000", 1e-3),
        {"prvem": {"order": 5, "level": 1}, "ngsolve": {"order": 6, "side": 6}},
        5,
        1.0,
    ),
    "cylinder": Case(
        "The cylinder 2D-3",
        ("references-flows.csv", "shedding", None),
        {
            "prvem": {"order": 5, "level": 0, "tolerance": 4e-4},
            "ngsolve": {"order": 4, "width": 0.08, "steps": 16_000},
        },
        1,
        0.7,
    ),
}


def references(name: str) -> dict[str, tuple[float, float]]:
    """Each quantity's value and relative tolerance."""
    file, case, share = CASES[name].reference
    return {
        row["quantity"]: (float(row["value"]), share or float(row["relative_tolerance"]))
        for row in csv.DictReader((PAPER / file).read_text("utf-8").splitlines())
        if row["case"] == case
    }


def measured(name: str, solver: str) -> dict[str, float]:
    threads = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    command = [sys.executable, __file__, "--cases", name, "--worker", solver]
    output = subprocess.run(command, env=os.environ | threads, stdout=subprocess.PIPE, check=True)
    return dict(json.loads(output.stdout.splitlines()[-1]))


def section(name: str, runs: dict[str, dict[str, float]]) -> list[str]:
    """A case's table and verdict. Times compare only if both solvers are accurate enough."""
    case, wanted = CASES[name], references(name)
    heads = [f"{key} ({value:g} ± {100 * share:g} %)" for key, (value, share) in wanted.items()]
    rows = [
        ["Solver", "Settings", "Unknowns", "Steps", "CPU s", *heads],
        ["---"] * (5 + len(heads)),
    ]
    misses = []
    for solver, run in runs.items():
        errors = {key: run[key] / value - 1 for key, (value, _) in wanted.items()}
        misses += [f"{solver}'s {key}" for key in wanted if not abs(errors[key]) <= wanted[key][1]]
        settings = ", ".join(f"{key} {value:g}" for key, value in case.settings[solver].items())
        sizes = f"{run['ndof']:,.0f}", f"{run['steps']:,.0f}", f"{run['seconds']:.3g}"
        values = [f"{run[key]:.5f} ({100 * error:+.2f} %)" for key, error in errors.items()]
        rows.append([solver, settings, *sizes, *values])
    if misses:
        verdict = f"missed, for the accuracy of {', '.join(misses)}"
    elif len(runs) < 2:
        verdict = "not measured, without NGSolve"
    else:
        ratio = runs["prvem"]["seconds"] / runs["ngsolve"]["seconds"]
        verdict = f"{'met' if ratio <= case.target else 'missed'}, with {ratio:.2f}"
    table = [f"| {' | '.join(row)} |" for row in rows]
    return [
        f"## {case.title}",
        "",
        *table,
        "",
        f"At most {case.target:g} of NGSolve's time: {verdict}.",
        "",
    ]


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--output", type=Path, default=Path("results/performance/flows.md"))
    parser.add_argument("--worker", help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if options.worker:
        (name,), module = options.cases, import_module(f"harness.solvers.flows_{options.worker}")
        print(json.dumps(getattr(module, name)(**CASES[name].settings[options.worker])))
        return 0
    solvers = ["prvem", "ngsolve"] if find_spec("ngsolve") else ["prvem"]
    lines = [*(f"- {key}: {value}" for key, value in machine.description().items()), ""]
    for name in options.cases:
        try:
            rounds = [[measured(name, s) for s in solvers] for _ in range(CASES[name].rounds)]
        except subprocess.CalledProcessError as error:
            print(f"{name}: {error.cmd[-1]} failed", file=sys.stderr)
            return 1
        best = (min(runs, key=lambda run: run["seconds"]) for runs in zip(*rounds, strict=True))
        lines += (found := section(name, dict(zip(solvers, best, strict=True))))
        print("\n".join(found), flush=True)
        write_text(options.output, "\n".join(["# Navier–Stokes against NGSolve", "", *lines]))
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Measurements as CSV and as Markdown."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, fields

from harness import accuracy
from harness.pipeline import SAMPLING_SECONDS
from harness.records import Key, Measurement, repeats_of, summary
from harness.steps import STEPS
from harness.targets import NOT_MEASURED, TARGETS, mesh_name

_METHOD = (
    "A smooth flow at ν = 1. Each solve runs in a fresh process on one thread. Its time is "
    "CPU time for assembly and solve, after the imports, the mesh generation and a tiny warm-up "
    "solve; its memory is the process's peak at the end of the solve. Times are medians over the "
    "runs and memory is their largest; 1 MB is 1e6 bytes. The errors are ‖∇(u - u_h)‖, with "
    "Π∇ u_h for virtual elements, and ‖p - p_h‖."
)
_SECTIONS = {
    "accuracy": (
        "Error and time",
        "prvem is PRVEM<k-1> and prvem-hho is PRHHO<k-1>. NGSolve runs condensed Taylor–Hood "
        "elements (th) and its pressure-robust H(div) scheme (hdiv).",
    ),
    "solids": ("Three dimensions", "Order 2. NGSolve runs Taylor–Hood with MINRES and BDDC."),
    "threads": ("Threads", "These are wall times."),
    "solvers": (
        "At equal unknowns",
        "prvem is PRVEM1. NGSolve and scikit-fem use Taylor–Hood elements on "
        "grids. pypolydim uses our element in its reduced form, with cell-wise constant pressures, "
        "and a tuned SuperLU; pypolydim-spsolve has SciPy's default solver instead.",
    ),
    "scaling": ("Scaling", "prvem, as above."),
    "t8": ("The largest mesh", "prvem, as above."),
    "pipeline": (
        "Pipeline",
        "Snakemake's times are wall times at -j8. Its memory is the peak of the summed resident "
        f"memory of all its processes, sampled every {SAMPLING_SECONDS} s.",
    ),
}
_COLUMNS = (
    "Run|Mesh|Order|Unknowns|Time (s)|Range (s)|Runs|Memory (MB)|Velocity error|Pressure error"
)
_AT_EQUAL_ERROR = "Order|Error|Solver|Mesh|Time (s)|Memory (MB)|Time / NGSolve's|Memory / NGSolve's"


def as_csv(measurements: Iterable[Measurement]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(field.name for field in fields(Measurement))
    writer.writerows(map(astuple, measurements))
    return text.getvalue()


def as_markdown(measurements: Iterable[Measurement], facts: Mapping[str, str]) -> str:
    groups = repeats_of(measurements)
    results = {key: summary(repeats) for (key, _), repeats in groups.items()}
    blocks = [
        "# Benchmark",
        "\n".join(f"- {name}: {fact}" for name, fact in facts.items()),
        _METHOD,
    ]
    if rows := list(accuracy.rows(accuracy.curves(map(summary, groups.values())))):
        text = "Interpolated between the meshes of the next table; see also accuracy.png."
        blocks += ["## Time to accuracy", text, _table(_AT_EQUAL_ERROR.split("|"), rows)]
    for part, (title, text) in _SECTIONS.items():
        if rows := [_row(repeats) for (key, _), repeats in groups.items() if key[0] == part]:
            blocks += [f"## {title}", text, _table(_COLUMNS.split("|"), rows)]
    if steps := list(_step_rows(results)):
        legend = "\n".join(f"- {step}: {meaning}" for step, meaning in STEPS.items())
        header = ["Mesh", "Step", "Time (ms)", "Share of the solve", "Over the energy projection"]
        shared = "Translated copies of a cell share their local matrices; Voronoi cells share none."
        blocks += ["## Reconstruction", legend, shared, _table(header, steps)]
    notes = dict.fromkeys(
        f"- {each.subject}: {_escaped(each.note)}" for each in results.values() if each.note
    )
    if notes:
        blocks += ["## Not measured", "\n".join(notes)]
    targets = _table(["Measure", "Target", "Measured", "Verdict"], _target_rows(results))
    return "\n\n".join([*blocks, "## Targets", targets]) + "\n"


def _row(repeats: list[Measurement]) -> list[str]:
    result = summary(repeats)
    order = str(result.order) if result.family else ""
    start = [result.subject, mesh_name(result.family, result.level), order]
    if result.seconds is None:
        return [*start, "", "failed" if result.failed else NOT_MEASURED, "", "", "", "", ""]
    times = [repeat.seconds or 0 for repeat in repeats]
    return [
        *start,
        _number(result.unknowns, ","),
        _number(result.seconds, ".2f"),
        f"{min(times):.2f} to {max(times):.2f}",
        str(len(repeats)),
        _number(result.memory_mb, ",.0f"),
        _number(result.velocity_error, ".3e"),
        _number(result.pressure_error, ".3e"),
    ]


def _step_rows(results: Mapping[Key, Measurement]) -> Iterator[list[str]]:
    for (part, subject, family, level), result in results.items():
        if part != "reconstruction":
            continue
        whole = results[part, "prvem", family, level].seconds
        if whole and result.seconds:
            unit = results.get((part, "energy projection", family, level))
            projection = unit.seconds if unit else None
            yield [
                mesh_name(family, level),
                subject if subject in STEPS else "whole solve",
                f"{1000 * result.seconds:,.0f}",
                f"{result.seconds / whole:.1%}",
                f"{result.seconds / projection:.2f}" if projection and subject in STEPS else "",
            ]


def _target_rows(results: Mapping[Key, Measurement]) -> Iterator[list[str]]:
    for target in TARGETS:
        bound = f"{'≥' if target.at_least else '≤'} {target.bound:g}"
        yield [target.label, bound, _number(target.value(results), ".3f"), target.verdict(results)]


def _number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_<|])", r"\\\1", text)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])

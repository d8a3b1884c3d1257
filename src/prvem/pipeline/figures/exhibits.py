"""The charts and tables of a sweep, filled from its results."""

import math
from collections.abc import Sequence
from itertools import pairwise

from prvem.pipeline.figures.chart import Chart, Slope, method_series, vertical_limits
from prvem.pipeline.figures.layout import Exhibit, Sweep
from prvem.pipeline.figures.results import Result, select
from prvem.pipeline.figures.table import Table, data_table
from prvem.pipeline.figures.text import compact, method_label, scientific, shortest

NEAR_WHOLE = 0.25  # a rate gets a slope triangle if it is this close to a whole number


def velocity_label(order: int) -> str:
    """The axis label of the velocity error."""
    projected = rf"\Pi_{{{order}}}^\nabla\boldsymbol{{u}}_h"
    return rf"$\Vert\nabla(\boldsymbol{{u}}-{projected})\Vert_{{L^2}}$"


def results_of(sweep: Sweep, results: Sequence[Result]) -> list[Result]:
    """The sweep's rows."""
    rows = select(results, experiment=sweep.name, order=sweep.order, parameters=sweep.parameters)
    return [row for row in rows if row.mesh in sweep.meshes]


def _columns(exhibit: Exhibit, results: Sequence[Result]) -> list[list[Result]]:
    """The exhibit's results for each method, in the order that their rates refer to."""
    sweep = exhibit.sweep
    fixed = {"mesh": sweep.meshes[-1]} if exhibit.nu is None else {"nu": exhibit.nu}
    rows = select(results_of(sweep, results), **fixed)
    return [select(rows, method=method) for method in sweep.methods]


def _slopes(columns: Sequence[Sequence[Result]]) -> list[Slope]:
    """A triangle for each whole order that the curves show, at the lowest curve that shows it."""
    lowest: dict[int, tuple[float, int]] = {}
    for index, column in enumerate(columns):
        rates = [row.velocity_rate for row in column if row.velocity_rate is not None]
        rate = sorted(rates)[len(rates) // 2] if rates else 0.0
        if round(rate) >= 1 and abs(rate - round(rate)) <= NEAR_WHOLE:
            end = (column[-1].velocity_error or 0.0, index)
            lowest[round(rate)] = min(lowest.get(round(rate), end), end)
    return [Slope(index, order) for order, (_, index) in sorted(lowest.items())]


def _dimension(columns: Sequence[Sequence[Result]]) -> int:
    """The d of the rates, which are slopes against ndof^(-1/d). No file's name tells it."""
    for coarse, fine in (pair for column in columns for pair in pairwise(column)):
        if fine.velocity_rate and coarse.velocity_error and fine.velocity_error:
            gain = math.log(coarse.velocity_error / fine.velocity_error)
            scaled = fine.velocity_rate * math.log(fine.ndof / coarse.ndof)
            return 3 if math.isclose(scaled, 3 * gain) else 2
    return 2


def chart_of(exhibit: Exhibit, results: Sequence[Result]) -> Chart:
    """The velocity error against ndof or against the viscosity."""
    sweep, columns = exhibit.sweep, _columns(exhibit, results)
    series = [
        method_series(
            method,
            sorted(
                (row.nu if exhibit.nu is None else row.ndof, row.velocity_error)
                for row in column
                if row.velocity_error is not None
            ),
        )
        for method, column in zip(sweep.methods, columns, strict=True)
    ]
    if exhibit.nu is None:
        return Chart(series, r"$\nu$", velocity_label(sweep.order), legend_apart=True)
    viscosity = shortest(exhibit.nu) if 1e-4 <= exhibit.nu < 1e5 else compact(exhibit.nu, 6)
    return Chart(
        series,
        "ndof",
        velocity_label(sweep.order),
        note=rf"$\nu = {{}}${viscosity}",
        slopes=_slopes(columns),
        h_power=-1 / _dimension(columns),
        # A sweep's plots stand side by side, so they share a scale.
        ylimits=vertical_limits(row.velocity_error or 0.0 for row in results_of(sweep, results)),
        legend_apart=True,
    )


def caption_of(exhibit: Exhibit) -> str:
    """One plain sentence on what an exhibit shows."""
    sweep = exhibit.sweep
    what = "Pressure error" if exhibit.kind == "pressure" else "Velocity error"
    if exhibit.nu is None:
        return f"{what} against the viscosity for {sweep.title} on {sweep.meshes[-1]}."
    what += " and its rate" * exhibit.is_table
    return f"{what} for {sweep.title} at ν = {compact(exhibit.nu, 6)}."


def _cell(name: str, value: float | None) -> str:
    if value is None:
        return "-"
    if name in ("nu", "ndof"):
        return compact(value, 6) if name == "nu" else str(value)
    return f"{value:.2f}" if name.endswith("rate") else scientific(value)


def table_of(exhibit: Exhibit, results: Sequence[Result]) -> tuple[Table, str]:
    """An error table like the paper's Table 6.1, and its numbers at full precision."""
    methods = exhibit.sweep.methods
    columns = _columns(exhibit, results)
    shown = [f"{exhibit.kind}_error", *[f"{exhibit.kind}_rate"] * (exhibit.nu is not None)]
    shared = ["nu"] if exhibit.nu is None else ["ndof"]
    if exhibit.nu is not None and len({tuple(r.ndof for r in column) for column in columns}) > 1:
        shared, shown = [], ["ndof", *shown]  # methods of different elements
    named = int(exhibit.nu is not None and not (exhibit.sweep.as_published and shared))
    printed, exact = [], []
    for rows in zip(*columns, strict=True):
        cells = [(name, getattr(rows[0], name)) for name in shared]
        cells += [(name, getattr(row, name)) for row in rows for name in shown]
        printed.append([*[rows[0].mesh] * named, *(_cell(*cell) for cell in cells)])
        exact.append([value for _, value in cells])
    titles = [name.rpartition("_")[2] for name in shown]
    table = Table(
        [*["mesh"] * named, *(name.replace("nu", "ν") for name in shared), *titles * len(methods)],
        printed,
        groups=[("", len(shared) + named), *((method_label(m), len(shown)) for m in methods)],
        caption=caption_of(exhibit),
    )
    names = [f"{method}_{title}" for method in methods for title in titles]
    return table, data_table([*shared, *names], exact)

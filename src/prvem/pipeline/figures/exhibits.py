"""The charts and tables of a study, filled from its results."""

from collections.abc import Sequence

from prvem.pipeline.figures.chart import Chart, Slope, method_series, vertical_limits
from prvem.pipeline.figures.layout import Exhibit, Study
from prvem.pipeline.figures.results import Result, select
from prvem.pipeline.figures.table import Table, data_table
from prvem.pipeline.figures.text import compact, method_label, scientific, shortest

NEAR_WHOLE = 0.25  # a rate gets a slope triangle if it is this close to a whole number


def velocity_label(order: int) -> str:
    """The axis label of the velocity error."""
    projected = rf"\Pi_{{{order}}}^\nabla\boldsymbol{{u}}_h"
    return rf"$\Vert\nabla(\boldsymbol{{u}}-{projected})\Vert_{{L^2}}$"


def results_of(study: Study, results: Sequence[Result]) -> list[Result]:
    """The study's rows."""
    rows = select(results, experiment=study.name, order=study.order)
    return [row for row in rows if row.mesh in study.meshes]


def _columns(exhibit: Exhibit, results: Sequence[Result]) -> list[list[Result]]:
    """The exhibit's results for each method, in the order that their rates refer to."""
    study = exhibit.study
    fixed = {"mesh": study.meshes[-1]} if exhibit.nu is None else {"nu": exhibit.nu}
    rows = select(results_of(study, results), **fixed)
    return [select(rows, method=method) for method in study.methods]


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


def chart_of(exhibit: Exhibit, results: Sequence[Result]) -> Chart:
    """The velocity error against ndof or against the viscosity."""
    study, columns = exhibit.study, _columns(exhibit, results)
    series = [
        method_series(
            method,
            sorted(
                (row.nu if exhibit.nu is None else row.ndof, row.velocity_error)
                for row in column
                if row.velocity_error is not None
            ),
        )
        for method, column in zip(study.methods, columns, strict=True)
    ]
    if exhibit.nu is None:
        return Chart(series, r"$\nu$", velocity_label(study.order), legend_apart=True)
    viscosity = shortest(exhibit.nu) if 1e-4 <= exhibit.nu < 1e5 else compact(exhibit.nu, 6)
    return Chart(
        series,
        "ndof",
        velocity_label(study.order),
        note=rf"$\nu = {{}}${viscosity}",
        slopes=_slopes(columns),
        # A study's plots stand side by side, so they share a scale.
        ylimits=vertical_limits(row.velocity_error or 0.0 for row in results_of(study, results)),
        legend_apart=True,
    )


def caption_of(exhibit: Exhibit) -> str:
    """One plain sentence on what an exhibit shows."""
    study = exhibit.study
    what = "Pressure error" if exhibit.kind == "pressure" else "Velocity error"
    if exhibit.nu is None:
        return f"{what} against the viscosity for {study.title} on {study.meshes[-1]}."
    what += " and its rate" * exhibit.is_table
    return f"{what} for {study.title} at ν = {compact(exhibit.nu, 6)}."


def table_of(exhibit: Exhibit, results: Sequence[Result]) -> tuple[Table, str]:
    """An error table like the paper's Table 6.1, and its numbers at full precision."""
    methods = exhibit.study.methods
    measures = ["error"] if exhibit.nu is None else ["error", "rate"]
    named = int(exhibit.nu is not None and not exhibit.study.as_published)  # a column of meshes
    printed, exact = [], []
    for rows in zip(*_columns(exhibit, results), strict=True):
        values = [getattr(row, f"{exhibit.kind}_{name}") for row in rows for name in measures]
        cells = [
            "-" if value is None else scientific(value) if name == "error" else f"{value:.2f}"
            for name, value in zip(measures * len(rows), values, strict=True)
        ]
        first = rows[0]
        abscissa = compact(first.nu, 6) if exhibit.nu is None else str(first.ndof)
        printed.append([*[first.mesh] * named, abscissa, *cells])
        exact.append([first.nu if exhibit.nu is None else first.ndof, *values])
    table = Table(
        [*["mesh"] * named, "ν" if exhibit.nu is None else "ndof", *measures * len(methods)],
        printed,
        groups=[("", 1 + named), *((method_label(method), len(measures)) for method in methods)],
        caption=caption_of(exhibit),
    )
    names = [f"{method}_{name}" for method in methods for name in measures]
    return table, data_table(["nu" if exhibit.nu is None else "ndof", *names], exact)

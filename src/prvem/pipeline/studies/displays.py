"""A study's figures, tables and named numbers, filled from its cases."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import pandas as pd

from prvem.exceptions import InputError
from prvem.pipeline.figures.chart import Chart, Series, Slope, method_style
from prvem.pipeline.figures.exhibits import NEAR_WHOLE
from prvem.pipeline.figures.table import Table
from prvem.pipeline.figures.text import compact, literal, scientific
from prvem.pipeline.studies.formulas import names_in
from prvem.pipeline.studies.selection import SYMBOLS, Cases, groups, in_words, titled
from prvem.pipeline.studies.sheet import Value
from prvem.pipeline.studies.spec import MAX_CURVES, Item

AXES = {
    "velocity_error": r"$\Vert\nabla(u-\Pi^\nabla u_h)\Vert_{L^2}$",
    "pressure_error": r"$\Vert p-p_h\Vert_{L^2}$",
    "velocity_estimate": "estimated velocity error",
    "nu": r"$\nu$",
    "cpu_seconds": "CPU seconds",
}
_COUNTS = ("ndof", "cells", "order", "k", "dimension", "d")


def _varying(rows: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """Those of the keys that it takes to tell the rows apart."""
    needed = [key for key in keys if rows[f"@{key}"].nunique() > 1]
    count = len(rows[[f"@{key}" for key in needed]].drop_duplicates())
    for key in [key for key in ("series", "experiment") if key in needed]:
        fewer = [f"@{other}" for other in needed if other != key]
        if fewer and len(rows[fewer].drop_duplicates()) == count:
            needed.remove(key)
    return needed


def _along(cases: Cases, x: str) -> str:
    """The key that changes along a curve."""
    names = {{"k": "order", "time_step": "steps"}.get(name, name) for name in names_in(x)}
    keys = [key for key in cases.keys if key in names]
    return keys[0] if keys and not names & {"ndof", "cells"} else "mesh"


def _slopes(
    curves: Sequence[Series], h_power: float, orders: list[float] | None
) -> Iterator[Slope]:
    """A triangle for each order, at the lowest curve that ends with that slope."""
    ends = []
    for index, curve in enumerate(curves):
        points = sorted(curve.visible, key=lambda point: -(point[0] ** h_power))
        if len(points) > 1 and points[-1][0] != points[-2][0]:
            (x0, y0), (x1, y1) = points[-2:]
            ends.append((y1, math.log(y1 / y0) / math.log(x1 / x0) / h_power, index))
    if orders is None:
        near = (rate for _, rate, _ in ends if abs(rate - round(rate)) <= NEAR_WHOLE)
        orders = sorted({round(rate) for rate in near if rate > 0.5})
    for order in orders if ends else ():
        best = min(ends, key=lambda end: (max(abs(end[1] - order), NEAR_WHOLE), end[0]))
        yield Slope(best[2], order)


def chart_of(cases: Cases, figure: Item, values: Sequence[Value], pairs: pd.DataFrame) -> Chart:
    """A curve for each combination of the keys that vary, and a ring at each published point."""
    rows, x = cases.select(figure.get("where", {})), figure.get("x", "ndof")
    formulas = titled(figure.get("y", "velocity_error"))
    along = _along(cases, x)
    keys = _varying(rows, cases.others(along))
    rows["x"], curves = cases.values(rows, x), []
    for title, formula in formulas.items():
        for labels, group in groups(rows.assign(y=cases.values(rows, formula)), keys):
            labels = {"quantity": title} | labels if len(formulas) > 1 else labels
            ordered = dict(sorted(labels.items(), key=lambda item: item[0] != "method"))
            by_method = set(labels) <= {"method"} and group["method"].nunique() == 1
            group = group.sort_values("ndof" if along == "mesh" else "x", kind="stable")
            points = list(zip(group["x"].tolist(), group["y"].tolist(), strict=True))
            label = in_words({key.replace("series", "family"): v for key, v in ordered.items()})
            style = method_style(group["method"].iloc[0]) if by_method else None
            curves.append(Series(literal(label or group["@method"].iloc[0]), points, style))
    if len(curves) > MAX_CURVES:
        raise InputError(f"{len(curves)} curves are over the limit of {MAX_CURVES}; narrow `where`")

    identity = [key for key in cases.keys if key != "family"]
    ringed = rows[[*identity, "x"]].merge(pairs[[*identity, "@value"]])
    rings = [
        (place, float(values[index].text))
        for place, index in zip(ringed["x"], ringed["@value"], strict=True)
        if values[index].quantity in formulas.values() and place > 0 < float(values[index].text)
    ]
    title, formula = next(iter(formulas.items()))
    chart = Chart(
        curves,
        literal(figure["xlabel"]) if "xlabel" in figure else AXES.get(x, x.replace("_", " ")),
        literal(figure["ylabel"])
        if "ylabel" in figure
        else AXES.get(formula, literal(title)) * (len(formulas) == 1),
        literal(figure.get("note", "")),
        rings=rings,
    )
    if x not in ("ndof", "cells", "time_step", "steps"):
        if figure.get("slopes"):
            raise InputError("slopes need x to be ndof, cells, time_step or steps")
        return chart
    h_power = {"time_step": 1.0, "steps": -1.0}.get(x, -1 / float(rows["dimension"].iloc[0]))
    slopes = list(_slopes(curves, h_power, figure.get("slopes")))
    return replace(chart, slopes=slopes, h_power=h_power)


def one_value(cases: Cases, rows: pd.DataFrame, formula: str) -> float:
    """The value on the finest mesh, for rows that differ in nothing else that matters."""
    values = cases.values(rows, formula)
    against = re.findall(r"rate\(.*,\s*(\w+)\s*\)", formula)
    reduced = re.search(r"\b(min|max)\(", formula) and values.nunique(dropna=False) == 1
    if not reduced and (loose := _varying(rows, cases.others("mesh", *against))):
        names = ", ".join(dict.fromkeys(key.replace("series", "family") for key in loose))
        raise InputError(
            f"{formula} has a value for each {names}; choose one in `where`, or take min or max"
        )
    return float(values[rows.sort_values("ndof", kind="stable").index[-1]])


def shown(value: float, formula: str, digits: int = 3, prose: bool = False) -> str:
    """A value as a table or a sentence prints it."""
    if math.isnan(value):
        return "–"
    if formula in _COUNTS:
        return f"{value:.0f}"
    if re.search(r"\brate\(|_rate\b", formula) and re.search(
        r"rate\(|velocity_|pressure_", formula
    ):
        return f"{value:.2f}"
    is_norm = re.search(r"_(error|estimate|divergence)\b", formula) and "/" not in formula
    return scientific(value, digits) if is_norm and not prose else compact(value, digits)


def table_of(cases: Cases, table: Item) -> Table:
    """A row for each combination of `rows`; under each combination of `columns`, the `values`."""
    selected, formulas = cases.select(table.get("where", {})), titled(table["values"])
    keys, across = table["rows"], table.get("columns", [])
    cases.check_keys(keys)
    cases.check_keys(across, "quantity")
    across = across if "quantity" in across else [*across, "quantity"]
    every = pd.concat(selected.assign(**{"@quantity": title}) for title in formulas)
    columns = [labels for labels, _ in groups(every, across)]
    lines = []
    for labels, line in groups(every, keys):
        cells = {}
        for column, cell in groups(line, across):
            formula = formulas[column["quantity"]]
            value = one_value(cases, cell, formula)
            cells[tuple(column.values())] = shown(value, formula, int(table.get("digits", 3)))
        lines.append([*labels.values(), *(cells.get(tuple(c.values()), "–") for c in columns)])

    if len(formulas) == 1 and len(across) > 1:
        across = [key for key in across if key != "quantity"]
    header = [SYMBOLS.get(key, key.capitalize()) for key in keys]
    titles = [""] * len(keys)
    for column in columns:
        *above, below = (
            part.strip() for key in across for part in in_words({key: column[key]}).split("|")
        )
        header.append(below)
        titles.append(", ".join(above))
    spans = [(title, len(list(run))) for title, run in groupby(titles)]
    align = "".join("l" if key in ("experiment", "family") else "c" for key in keys)
    return Table(
        header,
        lines,
        spans if any(titles) else (),
        align + "c" * len(columns),
        " ".join(table.get("caption", "").split()),
    )

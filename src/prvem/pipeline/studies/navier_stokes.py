"""The Navier-Stokes benchmarks, against exact solutions and outside references."""

import csv
import math
from collections.abc import Sequence
from itertools import pairwise, product

from prvem.files import StrPath, read_text
from prvem.pipeline.audit.records import (
    MATCH,
    MISMATCH,
    NOT_RUN,
    Entry,
    at_least,
    at_most,
    judge,
    within,
)
from prvem.pipeline.figures.chart import Chart, Series, Slope, method_series
from prvem.pipeline.figures.table import Table
from prvem.pipeline.figures.text import compact, method_label, scientific
from prvem.pipeline.meshes import GeneratedMesh
from prvem.pipeline.studies.orders import QUANTITIES
from prvem.pipeline.studies.parts import (
    RATE_TOLERANCE,
    VELOCITY_ERROR,
    Findings,
    Part,
    Record,
    curve,
    errors,
    last_rate,
    shown,
)


def potential_flow(found: Findings) -> Part:
    claims = [
        judge(
            f"Potential flow, s = {s}: {method_label(method)} at k = {k} is exact",
            errors(found.rows(f"bernoulli{s}", order=k, method=method)),
            at_most(1e-9),
            "velocity error, for every ν",
        )
        for s, k, method in [(2, 2, "PRVEM1"), (3, 2, "PRVEM-BDM2"), (3, 3, "PRVEM2")]
    ]
    claims.append(
        judge(
            "Potential flow, s = 3: the classical form at k = 2 is not exact",
            errors(found.rows("bernoulli3", order=2, method="EVEM")),
            at_least(1e-7),
            "velocity error, for every ν",
        )
    )
    charts = {}
    for s, k in [(2, 2), (3, 2), (3, 3)]:
        methods = dict.fromkeys(row.method for row in found.rows(f"bernoulli{s}", order=k))
        series = [
            method_series(m, curve(found.rows(f"bernoulli{s}", order=k, method=m), x="nu"))
            for m in methods
        ]
        charts[f"potential{s}_k{k}"] = (
            Chart(series, r"$\nu$", VELOCITY_ERROR, f"s = {s}, k = {k}"),
            f"The potential flow of degree s = {s} at order {k}.",
        )
    prose = (
        "The convection term of u = ∇r is a gradient, of degree 2s − 3. A reconstruction is "
        "exact if its space holds u. The classical form, EVEM, is exact only if that degree is at "
        "most k."
    )
    return Part("Navier–Stokes: potential flow", [prose], claims, charts)


def kovasznay(found: Findings) -> Part:
    sequences = {
        (k, method): found.rows("kovasznay", order=k, method=method)
        for k in (2, 3)
        for method in (f"PRVEM{k - 1}", "EVEM")
    }
    claims = [
        judge(
            f"Kovasznay flow, k = {k}: the {quantity} has order k",
            last_rate(sequences[k, f"PRVEM{k - 1}"], quantity),
            within(RATE_TOLERANCE, of=k),
            "rate between the two finest Voronoi meshes",
        )
        for k, quantity in product((2, 3), QUANTITIES)
    ]
    charts = {
        f"kovasznay_{quantity}": (
            Chart(
                [
                    Series(f"{method_label(m)}, k = {k}", curve(rows, quantity))
                    for (k, m), rows in sequences.items()
                ],
                "ndof",
                label,
                "Re = 40",
                [Slope(0, 2), Slope(2, 3)],
            ),
            f"Kovasznay flow: the {quantity} error.",
        )
        for quantity, label in QUANTITIES.items()
    }
    cells = [
        [str(k), method_label(method), str(rows[-1].ndof)]
        + [
            cell
            for q in QUANTITIES
            for cell in (scientific(errors(rows, q)[-1], 3), shown(last_rate(rows, q)))
        ]
        for (k, method), rows in sequences.items()
        if rows
    ]
    header = ["k", "Method", "ndof", "velocity error", "rate", "pressure error", "rate"]
    table = Table(header, cells, caption="On the finest mesh.")
    prose = "Re = 40 on [−0.5, 1] × [−0.5, 1.5], with Voronoi meshes."
    return Part("Navier–Stokes: Kovasznay flow", [prose], claims, charts, {"kovasznay": table})


def audit_references(flows: Sequence[Record], references: StrPath) -> list[Entry]:
    """An entry for each reference value."""
    by_name, entries = {flow["name"]: flow for flow in flows}, []
    for row in csv.DictReader(read_text(references).splitlines()):
        value, flow = float(row["value"]), by_name.get(row["case"])
        tolerance, cited = (
            float(row["relative_tolerance"]) * abs(value),
            (row["quantity"], row["value"]),
        )
        if flow is None:
            entries.append(
                Entry(
                    row["source"], row["case"], "", None, "", *cited, "", None, tolerance, NOT_RUN
                )
            )
            continue
        computed = flow[row["quantity"]]
        case = row["case"], _mesh_name(flow), flow["nu"], flow["method"]
        verdict = MATCH if abs(computed - value) <= tolerance else MISMATCH
        note = f"off by {compact(100 * abs(computed / value - 1), 2)}%"
        entries.append(
            Entry(
                row["source"],
                *case,
                *cited,
                repr(computed),
                computed - value,
                tolerance,
                verdict,
                note,
            )
        )
    return entries


def _mesh_name(flow: Record) -> str:
    return GeneratedMesh(**{**flow["mesh"], "box": tuple(flow["mesh"]["box"])}).name


def references(found: Findings, file: StrPath) -> Part:
    entries = audit_references(found.flows, file)
    flows = [
        flow for flow in found.flows if flow["name"] in {entry.experiment for entry in entries}
    ]
    rows = [
        [
            f["name"],
            _mesh_name(f),
            str(f["cells"]),
            str(f["order"]),
            str(f["ndof"]),
            compact(f["cpu_seconds"], 2),
        ]
        for f in flows
    ]
    table = Table(
        ["Case", "Mesh", "cells", "k", "ndof", "CPU seconds"], rows, caption="The solves."
    )
    prose = (
        "The lid-driven cavity at Re = 100 and 1000, with the extrema of u on x = 1/2 and of v on "
        "y = 1/2, and the channel with a cylinder at Re = 20. The reference values are as quoted "
        "in the test suites of DuMux and INS2D."
    )
    return Part(
        "Navier–Stokes: cavity and cylinder",
        [prose],
        tables={"flows": table},
        entries=entries,
        flows=flows,
    )


def _side_by_side(flows: Sequence[Record]) -> Table:
    caption = (
        f"Final errors at k = {flows[0]['order']} and ν = {compact(flows[0]['nu'])}, where the "
        f"error in {flows[0]['name']} dominates."
    )
    methods = list(dict.fromkeys(flow["method"] for flow in flows))
    cells: dict[tuple[str, str], list[str]] = {}
    for flow in flows:
        row = cells.setdefault((_mesh_name(flow), str(flow["steps"])), [])
        row += [scientific(flow[f"{quantity}_error"], 3) for quantity in QUANTITIES]
    groups = [("", 2), *((method_label(method), 2) for method in methods)]
    rows = [[*key, *row] for key, row in cells.items()]
    return Table(["Mesh", "steps", *list(QUANTITIES) * len(methods)], rows, groups, caption=caption)


def unsteady(found: Findings) -> Part:
    in_time, in_space = (
        [flow for flow in found.flows if flow["name"] == name] for name in ("time", "space")
    )
    series, rates = [], []
    for method in dict.fromkeys(flow["method"] for flow in in_time):
        points = [
            (f["end"] / f["steps"], f["velocity_error"]) for f in in_time if f["method"] == method
        ]
        series.append(method_series(method, points))
        rates += [math.log(a[1] / b[1]) / math.log(a[0] / b[0]) for a, b in pairwise(points)][-1:]
    claim = judge(
        "Lattice flow: BDF2 has order 2 in time, with the reconstruction and without",
        rates,
        within(RATE_TOLERANCE, of=2),
        "rate of the final velocity error between the two smallest steps",
    )
    chart = Chart(
        series, "time step", VELOCITY_ERROR, slopes=[Slope(0, 2)] if series else [], h_power=1
    )
    tables = {
        f"lattice_{flows[0]['name']}": _side_by_side(flows)
        for flows in (in_time, in_space)
        if flows
    }
    prose = (
        "The planar lattice flow, carried along by a uniform stream. EVEM is the classical scheme."
    )
    charts = {"lattice_time": (chart, "The final velocity error against the time step.")}
    return Part("Navier–Stokes: a time-dependent flow", [prose], [claim], charts, tables)

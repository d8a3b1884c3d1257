"""Stokes flow at orders 2 to 5: what must hold, and what the paper leaves unsaid."""

import math
from collections.abc import Iterator
from itertools import product

from prvem.element.names import ORDERS
from prvem.pipeline.audit.records import Claim, at_least, at_most, judge, within
from prvem.pipeline.figures.chart import Chart, Series, Slope
from prvem.pipeline.figures.results import Result
from prvem.pipeline.figures.table import Table
from prvem.pipeline.figures.text import compact, scientific
from prvem.pipeline.studies.parts import (
    FAMILIES,
    PRESSURE_ERROR,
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

QUANTITIES = {"velocity": VELOCITY_ERROR, "pressure": PRESSURE_ERROR}
_ROUND_OFF = 1e-12  # ε |p| / ν for the vorticity problem at ν = 1e-4


def _methods(k: int) -> dict[str, str]:
    return {
        "CVEM": "CVEM",
        "EVEM": "EVEM",
        "RT(k−1)": f"PRVEM{k - 1}",
        "BDM(k)": f"PRVEM-BDM{k}",
        "RT(k−2)": f"PRVEM{k - 2}",
    }


def _optimal(k: int) -> tuple[str, str]:
    return f"PRVEM{k - 1}", f"PRVEM-BDM{k}"


def _sequence(found: Findings, family: str, k: int, method: str, nu: float = 1.0) -> list[Result]:
    return found.rows("orders", family, order=k, method=method, nu=nu)


def _rate_claims(found: Findings) -> Iterator[Claim]:
    for k, family in product(ORDERS, FAMILIES):
        sequences = [_sequence(found, family, k, method) for method in _optimal(k)]
        rates = [last_rate(rows, quantity) for rows in sequences for quantity in QUANTITIES]
        yield judge(
            f"k = {k}, {FAMILIES[family]}: RT(k−1) and BDM(k) give order k in u and p",
            [rate for (rate,) in rates] if all(rates) else [],
            within(RATE_TOLERANCE, of=k),
            "rate between the two finest levels above round-off, ν = 1",
        )


def convergence(found: Findings) -> Part:
    charts = {}
    for family, quantity in product(FAMILIES, QUANTITIES):
        series = [
            Series(f"k = {k}", curve(_sequence(found, family, k, f"PRVEM{k - 1}"), quantity))
            for k in ORDERS
        ]
        slopes = [Slope(0, ORDERS[0]), Slope(len(ORDERS) - 1, ORDERS[-1])]
        charts[f"orders_{family}_{quantity}"] = (
            Chart(series, "ndof", QUANTITIES[quantity], r"$\nu = 1$", slopes),
            f"The {quantity} error with RT(k−1) on {FAMILIES[family]}.",
        )
    names = list(_methods(2))
    rows = [
        [
            FAMILIES[family],
            str(k),
            *(
                shown(last_rate(_sequence(found, family, k, method), quantity))
                for quantity in QUANTITIES
                for method in _methods(k).values()
            ),
        ]
        for family, k in product(FAMILIES, ORDERS)
    ]
    table = Table(
        ["Meshes", "k", *names, *names],
        rows,
        [("", 2), ("velocity rate", len(names)), ("pressure rate", len(names))],
        "l" + "c" * (1 + 2 * len(names)),
        "Rates between the two finest levels above round-off, at ν = 1.",
    )
    losses = [
        k - rate
        for family, k in product(FAMILIES, ORDERS[1:])
        for rate in last_rate(_sequence(found, family, k, f"PRVEM{k - 2}"), "velocity")
    ]
    prose = ["The vorticity problem at every order, on the code that reproduces the paper."]
    if losses:
        prose.append(
            "For k = 2 the paper proves that RT(k−2) keeps the velocity's order, and it leaves "
            f"k > 2 open. There the measured rate falls short of k by {min(losses):.2f} to "
            f"{max(losses):.2f}."
        )
    return Part(
        "Convergence at orders 2 to 5",
        prose,
        list(_rate_claims(found)),
        charts,
        {"orders_rates": table},
    )


def _scaled(found: Findings, k: int, *methods: str) -> list[float]:
    rows = [row for method in methods for row in found.rows("gradient", order=k, method=method)]
    return [row.nu * error for row, error in zip(rows, errors(rows), strict=True)]


def _robustness_claims(found: Findings, k: int) -> Iterator[Claim]:
    robust, changes = (*_optimal(k), f"PRVEM{k - 2}"), []
    for method in robust:
        small = {row.mesh: row for row in _sequence(found, "", k, method, 1e-4)}
        for row in _sequence(found, "", k, method):
            if row.mesh in small:
                first, second = errors([row, small[row.mesh]])
                changes.append(abs(second - first) / (first + _ROUND_OFF / 1e-6))
    yield judge(
        f"k = {k}: the pressure-robust velocity errors are the same at ν = 1 and 10⁻⁴",
        changes,
        at_most(1e-6),
        "difference over (error + 10⁻⁶), which allows round-off of 10⁻¹²",
    )
    yield judge(
        f"k = {k}: a gradient force leaves the pressure-robust methods at rest",
        _scaled(found, k, *robust),
        at_most(1e-12),
        "velocity error times ν",
    )
    yield judge(
        f"k = {k}: a gradient force moves CVEM and EVEM",
        _scaled(found, k, "CVEM", "EVEM"),
        at_least(1e-10),
        "velocity error times ν",
    )
    yield judge(
        f"k = {k}: RT(k−1) and BDM(k) reproduce a velocity of degree k, whatever the pressure",
        errors(found.rows(f"polynomial{k}", order=k)),
        at_most(1e-11),
        "velocity error",
    )


def robustness(found: Findings) -> Part:
    rows = [
        [
            str(k),
            *(
                scientific(max(_scaled(found, k, m), default=math.nan), 2)
                for m in _methods(k).values()
            ),
        ]
        for k in ORDERS
    ]
    caption = (
        "The largest velocity error times ν for a fluid at rest under a non-polynomial pressure."
    )
    return Part(
        "Pressure-robustness at every order",
        ["The exact velocity is zero, so all of the error is a spurious flow."],
        [claim for k in ORDERS for claim in _robustness_claims(found, k)],
        tables={"orders_gradient": Table(["k", *_methods(2)], rows, caption=caption)},
    )


def _measured(found: Findings, family: str, k: int) -> list[Record]:
    wanted = (
        row for row in found.measures if row["experiment"] == "cost" and int(row["order"]) == k
    )
    return [row for row in wanted if row["mesh"].startswith(family)]


def postprocessing(found: Findings) -> Part:
    kinds, rows = {"projection": "energy projection", "rt": "RT(k−1)", "bdm": "BDM(k)"}, []
    for family, k in product(FAMILIES, ORDERS):
        if len(measured := _measured(found, family, k)) < 2:
            continue
        coarse, fine = measured[-2:]
        cells, refinement = (
            [FAMILIES[family], str(k)],
            math.log(int(fine["ndof"]) / int(coarse["ndof"])) / 2,
        )
        for kind in kinds:
            before, error = (float(row[f"{kind}_error"]) for row in (coarse, fine))
            rate = math.log(before / error) / refinement
            cells += [
                scientific(error, 2),
                f"{rate:.2f}",
                scientific(float(fine[f"{kind}_divergence"]), 2),
            ]
        rows.append(cells)
    table = Table(
        ["Meshes", "k", *["error", "rate", "divergence"] * len(kinds)],
        rows,
        [("", 2), *((title, 3) for title in kinds.values())],
        "lc" + "ccc" * len(kinds),
        "L2 norms of the velocity's error and of its divergence on the finest mesh.",
    )
    claim = judge(
        "Both reconstructions of the solution are divergence-free",
        [
            float(row[f"{kind}_divergence"])
            for k in ORDERS
            for row in _measured(found, "", k)
            for kind in ("rt", "bdm")
        ],
        at_most(1e-12),
        "L2 norm of the divergence",
    )
    prose = ["The RT(k−1) solution of the vorticity problem at ν = 1, evaluated in three ways."]
    finest = [
        rows[-1] for rows in (_measured(found, *key) for key in product(FAMILIES, ORDERS)) if rows
    ]
    for kind in ("rt", "bdm") if finest else ():
        ratios = [float(row[f"{kind}_error"]) / float(row["projection_error"]) for row in finest]
        prose.append(
            f"On the finest meshes the error of {kinds[kind]} is {compact(min(ratios), 2)} to "
            f"{compact(max(ratios), 2)} times that of the energy projection."
        )
    return Part("Post-processing", prose, [claim], tables={"postprocessing": table})


def cost(found: Findings) -> Part:
    charts, rows = {}, []
    for family in FAMILIES:
        series = []
        for k in ORDERS:
            solves = found.rows("cost", family, order=k)
            seconds = [float(row["cpu_seconds"]) for row in _measured(found, family, k)]
            series.append(Series(f"k = {k}", list(zip(seconds, errors(solves), strict=True))))
            if solves:
                last = solves[-1]
                rows.append(
                    [
                        last.mesh,
                        str(k),
                        str(last.ndof),
                        compact(seconds[-1], 2),
                        scientific(errors(solves)[-1], 2),
                    ]
                )
        charts[f"cost_{family}"] = (
            Chart(series, "CPU seconds", VELOCITY_ERROR),
            f"The velocity error against the time of one solve, on {FAMILIES[family]}.",
        )
    table = Table(
        ["Mesh", "k", "ndof", "CPU seconds", "velocity error"],
        rows,
        caption="On the finest meshes.",
    )
    prose = (
        "Assembly and solution with RT(k−1), on one thread. Each time is a single measurement "
        "taken while other jobs of the pipeline ran."
    )
    return Part("Error against CPU time", [prose], charts=charts, tables={"cost": table})

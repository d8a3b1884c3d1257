"""The time to a given accuracy: sequences of meshes for each solver and order, and their report."""

from collections.abc import Iterable, Iterator, Sequence
from math import exp, log
from pathlib import Path

from harness.cases import Case
from harness.records import Measurement
from harness.solves import solve_once

# For each order: the error at which times are compared, and the values of 1/h that lead to it.
ORDERS = {
    2: (5e-2, (28, 56, 112)),
    3: (3e-3, (16, 32, 64)),
    5: (1e-4, (9, 18, 36)),
    8: (2.5e-6, (5, 9, 18)),
    10: (1e-7, (5, 9, 15)),
}
# Each solver with its meshes, their 1/h relative to the above, and its highest order.
RUNS = (
    ("prvem", "netgen", 1.0, 10),
    ("prvem", "polygons", 1.3, 10),
    ("prvem-hho", "polygons", 1.3, 10),
    ("ngsolve-th", "netgen", 1.0, 10),
    ("ngsolve-hdiv", "netgen", 1.0, 10),
    ("scikit-fem", "grid", 1.0, 2),
    ("pypolydim", "polygons", 1.3, 2),
)
_MESHES = {"netgen": "triangles", "polygons": "Voronoi", "grid": "squares"}

Curves = dict[tuple[str, str, int], list[Measurement]]


def measure(
    orders: Sequence[int], peers: Sequence[str], repeats: int, folder: Path
) -> Iterator[Measurement]:
    """The solvers take turns, so that a slow spell of the machine hits them alike."""
    for order in list(orders) * repeats:
        for size in ORDERS[order][1]:
            for name, family, factor, highest in RUNS:
                if order <= highest and name.startswith(("prvem", *peers)):
                    case = Case(family, round(factor * size), folder, order)
                    yield from solve_once("accuracy", name, case)


def curves(results: Iterable[Measurement]) -> Curves:
    """The measured points of each solver, family and order, from the coarsest on."""
    found: Curves = {}
    for each in sorted(results, key=lambda each: each.level or 0):
        if each.part == "accuracy" and each.seconds and each.velocity_error:
            found.setdefault((each.subject, each.family, each.order), []).append(each)
    return found


def at_error(curve: Sequence[Measurement], error: float, quantity: str) -> float | None:
    """By the power law through the two points on either side of this error, or nearest to it."""
    points = [(log(p.velocity_error or 0), log(getattr(p, quantity))) for p in curve]
    if len(points) < 2:
        return None
    finer = next((n for n, (e, _) in enumerate(points) if n and e <= log(error)), len(points) - 1)
    (e0, q0), (e1, q1) = points[finer - 1 : finer + 1]
    return exp(q0 + (q1 - q0) * (log(error) - e0) / (e1 - e0))


def rows(found: Curves) -> Iterator[list[str]]:
    """Time and memory at each order's error, also over those of NGSolve's faster scheme."""
    for order, (error, _) in ORDERS.items():
        costs = {}
        for (name, family, own), curve in found.items():
            seconds, memory = (at_error(curve, error, key) for key in ("seconds", "memory_mb"))
            if own == order and seconds and memory:
                costs[name, family] = seconds, memory
        peer = min((c for (name, _), c in costs.items() if "ngsolve" in name), default=None)
        for (name, family), (seconds, memory) in sorted(costs.items()):
            ratios = [f"{seconds / peer[0]:.2f}", f"{memory / peer[1]:.2f}"] if peer else ["", ""]
            case = [str(order), f"{error:g}", name, _MESHES[family]]
            yield [*case, f"{seconds:.2f}", f"{memory:,.0f}", *ratios]


def plot(found: Curves, path: Path) -> None:
    """Error against time, with a colour for each solver and a panel for each order."""
    from matplotlib.figure import Figure

    orders = sorted({order for _, _, order in found})
    figure = Figure(figsize=(1 + 2.2 * len(orders), 4.2), layout="constrained")
    panels = figure.subplots(1, len(orders), sharex=True, squeeze=False)[0]
    lines = {}
    for index, (name, family, *_) in enumerate(RUNS):
        style = f"C{index}{'o-' if 'prvem' in name else 's--'}"
        for axes, order in zip(panels, orders, strict=True):
            if curve := found.get((name, family, order)):
                points = [p.seconds or 0 for p in curve], [p.velocity_error or 0 for p in curve]
                (lines[f"{name}, {_MESHES[family]}"],) = axes.loglog(*points, style, markersize=4)
    for axes, order in zip(panels, orders, strict=True):
        axes.set(title=f"order {order}", xlabel="CPU seconds")
        axes.grid(alpha=0.3)
    panels[0].set(ylabel="‖∇(u − u_h)‖")
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=100)

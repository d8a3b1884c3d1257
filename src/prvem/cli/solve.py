"""`prvem solve`: one problem on one mesh."""

import argparse
import json
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prvem.cli.history import History
from prvem.cli.readings import Readings, entries
from prvem.element.names import canonical_method, check_order
from prvem.exceptions import InputError, located
from prvem.files import PICTURES, atomic, check_output
from prvem.machine import total_memory_mb
from prvem.memory import Counts, Needs, solve_needs
from prvem.mesh.names import parse_name
from prvem.problems import spec
from prvem.problems.catalogue import CATALOGUE

if TYPE_CHECKING:
    from prvem import Mesh, Solution

_EXAMPLES = f"""built-in problems: {", ".join(CATALOGUE)}

examples:
  prvem solve T3 --problem vorticity --nu 1e-4 --method PRVEM1
  prvem solve channel.msh --problem inflow.yaml --output flow.vtu --plot flow.png
  prvem solve cylinder2 --problem cylinder --force cylinder --flux outlet
  prvem solve lvoronoi0 --problem corner --tolerance 1e-2 --plot corner.png
  prvem solve voronoi3 --problem lattice --output lattice.pvd"""


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "solve",
        help="solve a Stokes or Navier-Stokes problem on a mesh",
        description="Solve a Stokes or Navier-Stokes problem on a mesh.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("mesh", metavar="MESH", help="a file, or T3, squares3, triangles3, voronoi3, cylinder2...")
    spellings = "--problem", "--prob", "--pro", "--pr"  # the short ones would also fit --probe
    add(*spellings, required=True, metavar="NAME_OR_FILE", help="built in, or a YAML file")
    add("--nu", help="the viscosity (default: the problem's, else 1)")
    add(
        "--method",
        help="CVEM, EVEM, PRVEM<m>, PRVEM-BDM<m+1>, HHO or PRHHO<m> (default: PRVEM<order-1>, "
        "and with inertia PRVEM-BDM<order>)",
    )
    add("--order", type=int, default=2, help="1 (HHO only) to 10, in 3D to 3 (default: 2)")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("-o", "--output", metavar="FILE", help=".vtu, or .pvd for a time series")
    add("--plot", metavar="FILE", help=f"draw the flow and the pressure: {' '.join(PICTURES)}")
    add = parser.add_argument_group("quantities; all but --about can be repeated").add_argument
    add("--flux", action="append", default=[], metavar="PART", help="report a part's outward flux")
    add("--force", action="append", default=[], metavar="PART", help="report its drag and lift")
    add("--torque", action="append", default=[], metavar="PART", help="report the torque on it")
    add(
        "--about", nargs="+", metavar="X", help="X Y [Z], the torques' centre (default: the origin)"
    )
    add(
        "--probe",
        action="append",
        nargs="+",
        default=[],
        metavar="X",
        help="X Y [Z]: report the velocity and the pressure there",
    )
    add = parser.add_argument_group("accuracy").add_argument
    add("--estimate", action="store_true", help="estimate the error, and give error bars")
    add("--tolerance", metavar="T", help="refine until the relative estimate is at most T")
    add("--max-unknowns", metavar="N", help="the limit for that (default: 1e6)")
    add = parser.add_argument_group("time-dependent problems").add_argument
    add("--every", type=int, metavar="N", help="put every N-th step in the series (default: 1)")
    add("--history", metavar="FILE", help=".csv, with the quantities after each step")
    add("--history-plot", metavar="FILE", help="draw that history")
    add(
        "--checkpoint",
        metavar="FILE",
        help="record the progress here, and resume from it (default: beside an output file, "
        "until the run is complete)",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    order = check_order(args.order)
    method = canonical_method(args.method, order) if args.method else None
    nu = None if args.nu is None else spec.positive(args.nu.lower().replace("d", "e"), "--nu")
    description = spec.resolve(args.problem)
    unsteady, readings, limits = "time" in description, Readings.of(args), _limits(args)
    series, estimate = _checked_outputs(args, unsteady), args.estimate or bool(limits)

    from prvem import Solver, adapt, load_problem

    problem = load_problem(args.problem)
    mesh, needs = _mesh(
        args.mesh,
        lambda n: solve_needs(n, order + estimate, description, [method] if method else []),
    )
    check_order(order, mesh.dimension)
    history = History(args.history, readings) if args.history else None
    scratch = None
    with located(f"{args.problem} on {args.mesh}"), needs.named_if_exceeded():
        readings.check(mesh, problem)
        adapted = (
            adapt(mesh, problem, nu=nu, method=method, order=order, **limits) if limits else None
        )
        if unsteady and (series or history or args.checkpoint or not adapted):
            if not args.checkpoint and (beside := args.output or args.plot or args.history):
                scratch = Path(f"{beside}.checkpoint")
            steps = Solver(adapted.mesh if adapted else mesh, order).evolve(
                problem,
                nu,
                method,
                series=series,
                every=1 if args.every is None else args.every,
                checkpoint=args.checkpoint or scratch,
                recorders=[history] if history else [],
            )
            solution = deque(steps, 1)[0]
        else:
            solution = adapted or Solver(mesh, order).solve(problem, nu, method)
        solution = adapted or solution
        report = _report(args, solution) | readings.read(solution)
        if estimate:
            report |= _estimates(solution, readings)

    with ExitStack() as outputs:  # the pictures appear only once the VTU file has
        if args.plot:
            solution.plot(outputs.enter_context(atomic(args.plot)), estimate=estimate)
        if history and args.history_plot:
            history.plot(outputs.enter_context(atomic(args.history_plot)))
        if args.output and not series:
            solution.save(args.output, estimate=estimate)
    if scratch:
        scratch.unlink()
    print(json.dumps(report) if args.json else _text(report, solution))


def _limits(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `adapt`, if it is asked for."""
    if args.tolerance is None:
        if args.max_unknowns is not None:
            raise InputError("--max-unknowns is the limit for --tolerance, which is not given")
        return {}
    limits = {"tolerance": spec.positive(args.tolerance, "--tolerance")}
    if args.max_unknowns is not None:
        limits["max_unknowns"] = ceil(spec.positive(args.max_unknowns, "--max-unknowns"))
    return limits


def _checked_outputs(args: argparse.Namespace, unsteady: bool) -> str | None:
    """Refuse unusable outputs before any work. Returns the time series' file, if one is wanted."""
    for path, suffixes in (
        (args.plot, PICTURES),
        (args.history_plot, PICTURES),
        (args.history, [".csv"]),
    ):
        if path:
            check_output(path, suffixes)
    if args.history_plot and not args.history:
        raise InputError("--history-plot draws the file of --history, which is not given")
    if (
        args.history_plot
        and args.plot
        and Path(args.plot).resolve() == Path(args.history_plot).resolve()
    ):
        raise InputError(f"{args.plot}: --plot and --history-plot need a file each")
    series = (
        args.output
        if args.output and check_output(args.output, (".vtu", ".pvd")) == ".pvd"
        else None
    )
    if not unsteady and (series or args.history or args.checkpoint or args.every is not None):
        raise InputError(
            f"{args.problem} is steady, but a .pvd output, --every, --history and --checkpoint "
            "need a problem with the key time"
        )
    for given in (args.mesh, args.problem):
        if (
            args.output
            and Path(given).exists()
            and Path(given).resolve() == Path(args.output).resolve()
        ):
            raise InputError(
                f"{args.output}: the output would replace this input; name another file"
            )
    return series


def _mesh(name: str, needs: Callable[[Counts], Needs]) -> tuple["Mesh", Needs]:
    """The mesh and what a solve on it needs, unless that would not fit in memory."""
    from prvem import load_mesh

    generated = parse_name(name)
    mesh = None if generated else load_mesh(name)
    needed = needs(Counts.of_family(*generated) if generated else Counts.of(mesh))
    if not needed.fits:
        raise InputError(
            f"{name}: {needed.unknowns:,} unknowns need about {needed.mem_mb:,} MB, but this "
            f"machine has {total_memory_mb():,.0f} MB; use a coarser mesh"
        )
    return mesh or load_mesh(name), needed


def _report(args: argparse.Namespace, solution: "Solution") -> dict[str, Any]:
    """A row of errors.csv, the number of cells, and the velocity's L2 error."""
    is_known = solution.problem.has_exact_solution
    errors = solution.errors() if is_known else (None, None)
    return {
        "experiment": Path(args.problem).stem
        if spec.is_file(args.problem)
        else args.problem.lower(),
        "mesh": args.mesh,
        "order": solution.order,
        "nu": solution.nu,
        "method": solution.method,
        "ndof": solution.ndof,
        "velocity_error": errors[0],
        "pressure_error": errors[1],
        "velocity_rate": None,
        "pressure_rate": None,
        "cells": solution.mesh.n_cells,
        "velocity_l2_error": solution.l2_error() if is_known else None,
    }


def _estimates(solution: "Solution", readings: Readings) -> dict[str, Any]:
    estimate = solution.estimate()
    found: dict[str, Any] = {
        "velocity_estimate": estimate.absolute,
        "relative_velocity_estimate": estimate.relative,
    }
    found |= {f"{key}_estimate": bars for key, bars in readings.on_parts(estimate).items()}
    if solution.history:
        found["tolerance_met"] = solution.tolerance_met
        found["rounds"] = [
            {"cells": mesh.n_cells, "ndof": ndof, "estimate": absolute, "relative": relative}
            for mesh, ndof, absolute, relative in solution.history
        ]
    return found


def _text(report: dict[str, Any], solution: "Solution") -> str:
    rows = [("cells", f"{report['cells']:,}"), ("ndof", f"{report['ndof']:,}")]
    if solution.time:
        rows.append(("time", f"{solution.time:g}"))
    elif solution.residuals:
        rows.append(("Newton residual", f"{solution.residuals[-1]:.1e}"))
    if report["velocity_error"] is not None:
        rows += [
            (f"{name} error", f"{report[f'{name}_error']:.6e}") for name in ("velocity", "pressure")
        ]
        rows.append(("velocity L2 error", f"{report['velocity_l2_error']:.6e}"))
    if "velocity_estimate" in report:
        text = "{velocity_estimate:.2e}, relative {relative_velocity_estimate:.2e}".format(**report)
        rows.append(
            ("velocity estimate", text + " (without the time steps' error)" * bool(solution.time))
        )
    if solution.history:
        outcome = "met" if solution.tolerance_met else "MISSED"
        rows.append(("tolerance", f"{outcome} after {len(solution.history) - 1} refinements"))
    rows.append(("kinetic energy", f"{report['kinetic_energy']:.9g}"))
    bars = {(name, part): f" ± {bar:.1e}" for name, part, bar in entries(report, "_estimate")}
    for name, place, value in entries(report):
        rows.append((f"{name}, {place}", f"{value:.9g}{bars.get((name, place), '')}"))
    width = max(len(label) for label, _ in rows)
    title = "{experiment} on {mesh}: {method}, order {order}, nu = {nu:g}".format(**report)
    return "\n".join([title, *(f"  {label:{width}}  {value}" for label, value in rows)])

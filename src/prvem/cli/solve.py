"""`prvem solve`: one problem on one mesh."""

import argparse
import json
from collections import deque
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prvem.element.names import canonical_method, check_order, default_method
from prvem.exceptions import InputError, located
from prvem.files import PICTURES, atomic, check_output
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
    add("--problem", required=True, metavar="NAME_OR_FILE", help="built in, or a YAML file")
    add("--nu", help="the viscosity (default: the problem's, else 1)")
    add(
        "--method",
        help="CVEM, EVEM, PRVEM<m>, PRVEM-BDM<m+1>, HHO or PRHHO<m> (default: PRVEM<order-1>)",
    )
    add("--order", type=int, default=2, help="1 (HHO only) to 10, in 3D to 3 (default: 2)")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("-o", "--output", metavar="FILE", help=".vtu, or .pvd for a time series")
    add("--plot", metavar="FILE", help=f"draw the flow and the pressure: {' '.join(PICTURES)}")
    add("--flux", action="append", default=[], metavar="PART", help="report a part's outward flux")
    add("--force", action="append", default=[], metavar="PART", help="report its drag and lift")
    add = parser.add_argument_group("time-dependent problems").add_argument
    add("--every", type=int, metavar="N", help="put every N-th step in the series (default: 1)")
    add(
        "--checkpoint",
        metavar="FILE",
        help="record the progress here, and resume from it (default: beside the output or plot, "
        "until the run is complete)",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    order = check_order(args.order)
    method = canonical_method(args.method or default_method(order), order)
    nu = None if args.nu is None else spec.positive(args.nu.lower().replace("d", "e"), "--nu")
    description = spec.resolve(args.problem)
    series = _checked_outputs(args, "time" in description)

    from prvem import Solver, load_problem
    from prvem.problems.problem import data_of
    from prvem.spaces.boundary import Parts

    problem = load_problem(args.problem)
    solver = Solver(_mesh(args.mesh, order, description), order)
    scratch = None
    with located(f"{args.problem} on {args.mesh}"):
        parts = Parts(solver.mesh, data_of(problem, solver.mesh.dimension))
        for part in (*args.flux, *args.force):  # a wrong name must not cost a solve
            parts.facets(part)
        if "time" in description:
            if not args.checkpoint and (beside := args.output or args.plot):
                scratch = Path(f"{beside}.checkpoint")
            options = {"series": series, "checkpoint": args.checkpoint or scratch}
            every = 1 if args.every is None else args.every
            solution = deque(solver.evolve(problem, nu, method, every=every, **options), 1)[0]
        else:
            solution = solver.solve(problem, nu, method)
        report = _report(args, solution)

    with ExitStack() as outputs:  # the picture appears only once the VTU file has
        if args.plot:
            solution.plot(outputs.enter_context(atomic(args.plot)))
        if args.output and not series:
            solution.save(args.output)
    if scratch:
        scratch.unlink()
    print(json.dumps(report) if args.json else _text(report, solution))


def _checked_outputs(args: argparse.Namespace, unsteady: bool) -> str | None:
    """Refuse unusable outputs before any work. Returns the time series' file, if one is wanted."""
    if args.plot:
        check_output(args.plot, PICTURES)
    series = (
        args.output
        if args.output and check_output(args.output, (".vtu", ".pvd")) == ".pvd"
        else None
    )
    if not unsteady and (series or args.checkpoint or args.every is not None):
        raise InputError(
            f"{args.problem} is steady, but a .pvd output, --every and --checkpoint need a problem "
            "with the key time"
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


def _mesh(name: str, order: int, description: dict[str, Any]) -> "Mesh":
    """The mesh, unless a solve on it would not fit in memory."""
    from prvem import load_mesh
    from prvem.pipeline import machine, sizes
    from prvem.pipeline.meshes import GeneratedMesh

    def check(counts: sizes.Counts) -> None:
        needs, limit = sizes.solve_needs(counts, order, description), machine.memory_mb()
        if needs.mem_mb > limit / machine.MEMORY_SHARE:
            raise InputError(
                f"{name}: {needs.unknowns:,} unknowns need about {needs.mem_mb:,} MB, but this "
                f"machine has {limit / machine.MEMORY_SHARE:,.0f} MB; use a coarser mesh"
            )

    if generated := parse_name(name):
        check(sizes.expected_counts(GeneratedMesh(*generated)))
    mesh = load_mesh(name)
    if not generated:
        check(sizes.Counts(len(mesh.vertices), len(mesh.edges), mesh.n_cells))
    return mesh


def _report(args: argparse.Namespace, solution: "Solution") -> dict[str, Any]:
    """A row of errors.csv, the number of cells, and what else was asked for."""
    errors = solution.errors() if solution.problem.has_exact_solution else (None, None)
    report: dict[str, Any] = {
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
    }
    if args.flux:
        report["flux"] = {part: solution.flux(part) for part in args.flux}
    if args.force:
        report["force"] = {part: solution.force(part)._asdict() for part in args.force}
    return report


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
    rows += [(f"flux, {part}", f"{flux:.9g}") for part, flux in report.get("flux", {}).items()]
    for part, force in report.get("force", {}).items():
        rows += [(f"{name}, {part}", f"{value:.9g}") for name, value in force.items()]
    width = max(len(label) for label, _ in rows)
    title = "{experiment} on {mesh}: {method}, order {order}, nu = {nu:g}".format(**report)
    return "\n".join([title, *(f"  {label:{width}}  {value}" for label, value in rows)])

"""`prvem mesh`: generate or read a mesh, report its quality, and convert or plot it."""

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prvem.exceptions import InputError
from prvem.files import PICTURES, atomic, check_output
from prvem.mesh.names import parse_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from prvem.mesh import Mesh
    from prvem.mesh.quality import Quality

_EXAMPLES = """examples:
  prvem mesh T3                                          quality of the paper's mesh
  prvem mesh voronoi4 --seed 7 --box 0 2 0 1 -o box.vtu  generate
  prvem mesh channel.msh --output channel.vtu            convert
  prvem mesh channel.msh --plot channel.png              draw, with the named boundaries"""


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "mesh",
        help="generate, convert or plot a mesh, and report its quality",
        description="Generate or read a mesh, check it and report its quality.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("mesh", metavar="MESH", help="a file, or T3, squares3, triangles3, voronoi3, cylinder2...")
    add("-o", "--output", metavar="FILE", help=".vtu .vtp .vtk .msh .obj .ply .off .typ2 .mat .npz")
    add("--plot", metavar="FILE", help=f"draw the mesh: {' '.join(PICTURES)}")
    add("--json", action="store_true", help="print the report as one JSON object")
    add = parser.add_argument_group("generated meshes").add_argument
    add("--seed", type=int, help="which Voronoi mesh (default: 0)")
    add("--box", type=float, nargs=4, metavar=("X0", "X1", "Y0", "Y1"), help="default: 0 1 0 1")
    add("--graded", action="store_true", default=None, help="crowd the cells towards the sides")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from prvem.mesh import formats
    from prvem.mesh.quality import quality

    if args.output:
        formats.check_writable(args.output)
    if args.plot:
        check_output(args.plot, PICTURES)
    mesh = _mesh(args)
    shape = quality(mesh)
    if args.plot:
        # The picture takes its place only once the mesh file has, so a failure leaves neither.
        with atomic(args.plot) as scratch:
            _figure(mesh).savefig(scratch, dpi=200, bbox_inches="tight")
            _write(args.output, mesh, shape)
    else:
        _write(args.output, mesh, shape)
    report = _report(args.mesh, mesh, shape)
    print(json.dumps(report) if args.json else _text(report))


def _mesh(args: argparse.Namespace) -> "Mesh":
    from prvem.mesh import generate_mesh, load_mesh

    given = {key: vars(args)[key] for key in ("seed", "box", "graded")}
    options = {key: value for key, value in given.items() if value is not None}
    if generated := parse_name(args.mesh):
        return generate_mesh(*generated, **options)
    if options:
        raise InputError(f"--{min(options)} needs a generated mesh, such as voronoi3")
    return load_mesh(args.mesh)


def _write(path: str | None, mesh: "Mesh", shape: "Quality") -> None:
    from prvem.mesh import formats

    if not path:
        return
    suffix = Path(path).suffix.lower()
    formats.write_mesh(path, mesh, cell_data=vars(shape) if suffix in formats.WITH_DATA else None)
    if mesh.boundaries and suffix not in formats.WITH_NAMES:
        print(f"prvem: note: {suffix} cannot hold the boundary names; .vtu can", file=sys.stderr)


def _report(name: str, mesh: "Mesh", shape: "Quality") -> dict[str, Any]:
    sizes = mesh.offsets[1:] - mesh.offsets[:-1]
    (x0, y0), (x1, y1) = mesh.vertices.min(axis=0).tolist(), mesh.vertices.max(axis=0).tolist()
    return {
        "mesh": name,
        "cells": mesh.n_cells,
        "vertices": len(mesh.vertices),
        "edges": len(mesh.edges),
        "boundary_edges": len(mesh.boundary_edges),
        "boundaries": {part: len(edges) for part, edges in mesh.boundaries.items()},
        "holes": 1 - len(mesh.vertices) + len(mesh.edges) - mesh.n_cells,  # Euler's formula
        "box": [x0, x1, y0, y1],
        "area": float(mesh.areas.sum()),
        "vertices_per_cell": [int(sizes.min()), int(sizes.max())],
        "h_min": float(shape.diameter.min()),
        "h_max": float(shape.diameter.max()),
        "gamma1": float(shape.gamma1.min()),
        "gamma1_cell": int(shape.gamma1.argmin()),
        "gamma2": float(shape.gamma2.min()),
        "gamma2_cell": int(shape.gamma2.argmin()),
        "not_star_shaped": int((shape.gamma1 == 0).sum()),
    }


def _text(report: dict[str, Any]) -> str:
    parts = ", ".join(f"{name} ({count})" for name, count in report["boundaries"].items())
    return (
        "{mesh}\n"
        "  cells       {cells}, with {vertices_per_cell[0]} to {vertices_per_cell[1]} vertices\n"
        "  vertices    {vertices}\n"
        "  edges       {edges}, {boundary_edges} on the boundary\n"
        "  boundaries  {parts}\n"
        "  domain      [{box[0]:.10g}, {box[1]:.10g}] x [{box[2]:.10g}, {box[3]:.10g}], "
        "area {area:.6g}, holes {holes}\n"
        "  diameters   {h_min:.4g} to {h_max:.4g}\n"
        "  gamma1      {gamma1:.4g} (cell {gamma1_cell}); "
        "cells not star-shaped: {not_star_shaped}\n"
        "  gamma2      {gamma2:.4g} (cell {gamma2_cell})"
    ).format(parts=parts or "none named", **report)


def _figure(mesh: "Mesh") -> "Figure":
    import numpy as np
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 8))
    axes = figure.add_subplot(xlabel="x", ylabel="y", aspect="equal")
    # One line with breaks draws far faster than a collection of edges.
    x, y = (column[mesh.edges[:, [0, 1, 1]]] for column in mesh.vertices.T)
    x[:, 2] = np.nan
    width = min(0.8, 20 / mesh.n_cells**0.5)
    for start in range(0, len(x), 5000):
        rows = slice(start, start + 5000)
        axes.plot(x[rows].ravel(), y[rows].ravel(), color="0.25", linewidth=width)

    parts, unnamed = mesh.boundaries, mesh.boundary_edges
    for edges in parts.values():
        unnamed = np.setdiff1d(unnamed, edges)
    lines = [(name, edges, f"C{i}") for i, (name, edges) in enumerate(parts.items())]
    lines += [("(unnamed)", unnamed, "black")] if len(unnamed) else []
    handles = [
        axes.add_collection(
            LineCollection(list(mesh.vertices[mesh.edges[edges]]), colors=colour, zorder=3)
        )
        for _, edges, colour in lines
    ]
    if parts:
        names = [name for name, _, _ in lines]
        legend = axes.legend(handles, names, loc="upper left", bbox_to_anchor=(1.01, 1))
        for label in legend.get_texts():
            label.set_parse_math(False)
    axes.margins(0.02)
    return figure

"""`prvem mesh`: generate or read a mesh, report its quality, and convert or plot it."""

import argparse
import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prvem.exceptions import InputError
from prvem.files import PICTURES, atomic, check_output
from prvem.mesh.names import ALL_FAMILIES, family_dimension, parse_name

if TYPE_CHECKING:
    from prvem.mesh import Mesh
    from prvem.mesh.quality import Quality

_EXAMPLES = """examples:
  prvem mesh T3                                          quality of the paper's mesh
  prvem mesh voronoi4 --seed 7 --box 0 2 0 1 -o box.vtu  generate
  prvem mesh channel.msh --output channel.vtu            convert
  prvem mesh channel.msh --plot channel.png              draw, with the named boundaries
  prvem mesh polyhedra2 --plot polyhedra.png             a 3D mesh is drawn cut away"""


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "mesh",
        help="generate, convert or plot a mesh, and report its quality",
        description="Generate or read a mesh, check it and report its quality.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add(
        "mesh",
        nargs="?",
        metavar="MESH",
        help=f"a file, or a family and a level, such as T3 or cubes2: {', '.join(ALL_FAMILIES)}",
    )
    add("-o", "--output", metavar="FILE", help=".vtu .vtp .vtk .msh .obj .ply .off .typ2 .mat .npz")
    add("--plot", metavar="FILE", help=f"draw the mesh: {' '.join(PICTURES)}")
    add("--json", action="store_true", help="print the report as one JSON object")
    add = parser.add_argument_group("generated meshes").add_argument
    add("--seed", type=int, help="which Voronoi mesh (default: 0)")
    add("--box", nargs="+", metavar="END", help="X0 X1 Y0 Y1, and Z0 Z1 in 3D (default: 0 1 each)")
    add("--graded", action="store_true", default=None, help="crowd the cells towards the sides")
    parser.set_defaults(run=lambda args: run(_completed(parser, args)))


def _completed(parser: argparse.ArgumentParser, args: argparse.Namespace) -> argparse.Namespace:
    """--box takes four numbers or six, so it also takes a mesh's name that follows them."""
    if args.mesh is None:
        if len(args.box or ()) not in (5, 7):
            parser.error("the following arguments are required: MESH")
        args.mesh = args.box.pop()
    if args.box:
        from prvem.problems.notation import number_of

        words, args.box = " ".join(args.box), [number_of(end) for end in args.box]
        if any(map(math.isnan, args.box)):
            parser.error(f"argument --box: needs numbers, not {words}")
    return args


def run(args: argparse.Namespace) -> None:
    from prvem.mesh import formats
    from prvem.mesh.quality import quality

    if args.output:
        generated = parse_name(args.mesh)
        formats.check_writable(args.output, family_dimension(generated[0]) if generated else 2)
    if args.plot:
        check_output(args.plot, PICTURES)
    mesh = _mesh(args)
    shape = quality(mesh)
    if args.plot:
        from prvem.mesh.plotting import picture

        # The picture takes its place only once the mesh file has, so a failure leaves neither.
        with atomic(args.plot) as scratch:
            picture(mesh).savefig(scratch, dpi=200, bbox_inches="tight")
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
    facets_per_cell, measure = [int(sizes.min()), int(sizes.max())], float(mesh.volumes.sum())
    ends = zip(mesh.vertices.min(axis=0).tolist(), mesh.vertices.max(axis=0).tolist(), strict=True)
    own: dict[str, Any]
    if mesh.dimension == 2:
        own = {
            "boundary_edges": len(mesh.boundary_facets),
            "holes": 1 - len(mesh.vertices) + len(mesh.edges) - mesh.n_cells,  # Euler's formula
            "area": measure,
            "vertices_per_cell": facets_per_cell,
        }
    else:
        own = {
            "faces": mesh.n_facets,
            "boundary_faces": len(mesh.boundary_facets),
            "volume": measure,
            "faces_per_cell": facets_per_cell,
            "warp": float((mesh.geometry.faces.warps / mesh.geometry.faces.radii).max() / 2),
        }
    return {
        "mesh": name,
        "dimension": mesh.dimension,
        "cells": mesh.n_cells,
        "vertices": len(mesh.vertices),
        "edges": len(mesh.edges),
        "boundaries": {part: len(facets) for part, facets in mesh.boundaries.items()},
        "box": [end for pair in ends for end in pair],
        **own,
        "h_min": float(shape.diameter.min()),
        "h_max": float(shape.diameter.max()),
        "gamma1": float(shape.gamma1.min()),
        "gamma1_cell": int(shape.gamma1.argmin()),
        "gamma2": float(shape.gamma2.min()),
        "gamma2_cell": int(shape.gamma2.argmin()),
        "not_star_shaped": int((shape.gamma1 == 0).sum()),
    }


_COUNTS = {
    2: "  cells       {cells}, with {vertices_per_cell[0]} to {vertices_per_cell[1]} vertices\n"
    "  vertices    {vertices}\n"
    "  edges       {edges}, {boundary_edges} on the boundary\n"
    "  boundaries  {parts}\n"
    "  domain      {domain}, area {area:.6g}, holes {holes}\n",
    3: "  cells       {cells}, with {faces_per_cell[0]} to {faces_per_cell[1]} faces\n"
    "  vertices    {vertices}\n"
    "  edges       {edges}\n"
    "  faces       {faces}, {boundary_faces} on the boundary; plane to {warp:.1g}\n"
    "  boundaries  {parts}\n"
    "  domain      {domain}, volume {volume:.6g}\n",
}
_SHAPES = (
    "  diameters   {h_min:.4g} to {h_max:.4g}\n"
    "  gamma1      {gamma1:.4g} (cell {gamma1_cell}); cells not star-shaped: {not_star_shaped}\n"
    "  gamma2      {gamma2:.4g} (cell {gamma2_cell})"
)


def _text(report: dict[str, Any]) -> str:
    parts = ", ".join(f"{name} ({count})" for name, count in report["boundaries"].items())
    ends = zip(report["box"][::2], report["box"][1::2], strict=True)
    domain = " x ".join(f"[{low:.10g}, {high:.10g}]" for low, high in ends)
    form = "{mesh}\n" + _COUNTS[report["dimension"]] + _SHAPES
    return form.format(parts=parts or "none named", domain=domain, **report)

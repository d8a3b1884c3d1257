"""Write the files in this folder with Gmsh itself (pip install gmsh). The tests do not need it.

The box [0, 3] x [0, 1] x [0, 1] has hexahedra, then pyramids and tetrahedra, in mixed*, and prisms
in prisms*. Its sides "in let" (x = 0) and 7 (x = 3) are named, and periodic where they match.
"""

import os
from pathlib import Path

import gmsh

FILES = {  # name: options
    "mixed-2.2.msh": {"MshFileVersion": 2.2},
    "mixed-binary-4.1.msh": {"Binary": 1},
    "mixed-quadratic-4.1.msh": {"Binary": 1, "ElementOrder": 2, "SecondOrderIncomplete": 1},
    "mixed.su2": {},
    "prisms-binary-2.2.msh": {"MshFileVersion": 2.2, "Binary": 1},
    "prisms-4.0.msh": {"MshFileVersion": 4.0},
    "prisms-4.1.msh": {},
    "prisms-partitioned-4.1.msh": {"Binary": 1},
}


def write(name, options):
    gmsh.initialize()
    shapes, group, mixed = gmsh.model.geo, gmsh.model.addPhysicalGroup, name.startswith("mixed")
    corner = shapes.addPoint(0, 0, 0)
    edge = shapes.extrude([(0, corner)], 0, 1, 0, [1])[1]
    inlet = shapes.extrude([edge], 0, 0, 1, [1], recombine=mixed)[1]
    middle, first = shapes.extrude([inlet], 1, 0, 0, [1], recombine=True)[:2]
    outlet, second = shapes.extrude([middle], 2, 0, 0, [] if mixed else [1], recombine=True)[:2]
    shapes.synchronize()
    group(2, [inlet[1]], 5, "in let")
    group(2, [outlet[1]], 7)
    group(1, [edge[1]], 7, "an edge")
    group(3, [first[1], second[1]], 5, "fluid")
    if name.endswith(".msh"):
        group(3, [first[1]], 6, "fluid again")
    if not mixed:
        shift = [1, 0, 0, 3, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]
        gmsh.model.mesh.setPeriodic(2, [outlet[1]], [inlet[1]], shift)
    for option, value in ({"MeshSizeMin": 9} | options).items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.model.mesh.generate(3)
    if "partitioned" in name:
        gmsh.model.mesh.partition(2)
    gmsh.write(name)
    gmsh.finalize()


os.chdir(Path(__file__).parent)
for name, options in FILES.items():
    write(name, options)

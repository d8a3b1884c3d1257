"""Run with version 0.1 in this folder: checkpoints after 3 of 6 steps, and flows at the end."""

import json
from itertools import islice
from pathlib import Path

import prvem
from prvem.solver import unsteady

POINTS = [[0.2, 0.3], [0.55, 0.8], [0.9, 0.45]]
CASES = {"k2": (2, "PRVEM1"), "k3": (3, "PRVEM2"), "k4": (4, "EVEM"), "k5": (5, "PRVEM4")}
CASES["triangles"] = 4, "PRVEM3"
CORNERS = [[0, 0], [1, 0], [1, 1], [0, 1], [0.37, 0.29], [0.71, 0.62]]
CELLS = [[0, 1, 4], [1, 5, 4], [1, 2, 5], [2, 3, 5], [0, 4, 5, 3]]

prvem.write_mesh("mesh.npz", prvem.load_mesh("voronoi0"))
prvem.write_mesh("triangles.npz", prvem.Mesh(CORNERS, CELLS, {"left": [[3, 0]], "right": [[1, 2]]}))
expected = {"points": POINTS}
unsteady._CHECKPOINT_SHARE = 1e9  # after every step
for name, (order, method) in CASES.items():
    solver = prvem.Solver(prvem.read_mesh(f"{name if name == 'triangles' else 'mesh'}.npz"), order)
    series = {"series": "flow.pvd", "every": 2} if order == 2 else {}
    run = solver.evolve("problem.yaml", method=method, checkpoint=f"{name}.checkpoint", **series)
    list(islice(run, 3))
    last = solver.solve("problem.yaml", method=method)
    values = [*last.velocity(POINTS).ravel(), *last.pressure(POINTS)]
    expected[name] = {"method": method, "values": values}
Path("expected.json").write_text(json.dumps(expected, indent=1) + "\n")
slot = prvem.Solver(prvem.read_mesh("mesh.npz")).evolve("slot.yaml", checkpoint="slot.checkpoint")
list(islice(slot, 3))

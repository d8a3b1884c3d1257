"""Vortex shedding behind a cylinder while the inflow swells and fades: Schäfer and Turek's 2D-3."""

import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import prvem

RESULTS = Path("results/examples")

problem = prvem.Problem(
    equations="navier-stokes",
    nu=1e-3,
    time={"end": 8, "tolerance": 4e-4},
    boundary={"inlet": ["6*sin(pi*t/8)*y*(0.41 - y)/0.41^2", 0], "outlet": "outflow"},
)
times, forces = [], []
for solution in prvem.Solver(prvem.load_mesh("wake0"), order=5).evolve(problem):
    times.append(solution.time)
    forces.append(solution.force("cylinder"))
    if solution.time <= 6:
        shedding = solution
drag, lift = 20 * np.transpose(forces)  # 2 F / (U² D), with U = 1 and D = 0.1
front, behind = solution.pressure([[0.15, 0.2], [0.25, 0.2]])

shedding.plot(RESULTS / "cylinder_wake.png")
figure = Figure(figsize=(7, 4), layout="constrained")
for axes, name, values in zip(
    figure.subplots(2, sharex=True), ("drag", "lift"), (drag, lift), strict=True
):
    axes.plot(times, values)
    axes.set(ylabel=f"{name} coefficient", xlim=(0, 8))
axes.set_xlabel("time")
figure.savefig(RESULTS / "cylinder_forces.png", dpi=150)

print(f"{len(times)} steps with {solution.ndof:,} unknowns; the pictures are in {RESULTS}")
print(json.dumps({"drag": drag.max(), "lift": lift.max(), "pressure_difference": front - behind}))

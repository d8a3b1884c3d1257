"""Steady flow around a cylinder at Re = 20: Schäfer and Turek's case 2D-1."""

import prvem

MEAN_SPEED, DIAMETER = 0.2, 0.1

mesh = prvem.generate_mesh("cylinder", 2)
inflow = [f"6*{MEAN_SPEED}*y*(0.41 - y)/0.41^2", 0]
problem = prvem.Problem(equations="navier-stokes", boundary={"inlet": inflow, "outlet": "outflow"})
solution = prvem.solve(mesh, problem, nu=1e-3)

drag, lift = solution.force("cylinder")
front, behind = solution.pressure([[0.15, 0.2], [0.25, 0.2]])
print(f"drag coefficient:    {2 * drag / (MEAN_SPEED**2 * DIAMETER):.5f}")
print(f"lift coefficient:    {2 * lift / (MEAN_SPEED**2 * DIAMETER):.5f}")
print(f"pressure difference: {front - behind:.5f}")
solution.plot("results/examples/cylinder.png")

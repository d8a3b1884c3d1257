"""The lid-driven cavity at Re = 1000."""

import numpy as np

import prvem

mesh = prvem.generate_mesh("voronoi", 3, graded=True)
problem = prvem.Problem(equations="navier-stokes", boundary={"top": [1, 0]})
solution = prvem.solve(mesh, problem, nu=1e-3, order=3)

line = np.column_stack([np.full(2001, 0.5), np.linspace(0, 1, 2001)])
u, v = solution.velocity(line)[:, 0], solution.velocity(line[:, ::-1])[:, 1]
print(f"least u on x = 1/2:    {u.min():.5f}")
print(f"greatest v on y = 1/2: {v.max():.5f}")
print(f"least v on y = 1/2:    {v.min():.5f}")
solution.plot("results/examples/cavity.png")

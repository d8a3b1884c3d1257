"""A concentration of 1, carried by a computed flow, must stay 1.

Upwind finite volumes keep it so exactly if each cell's fluxes sum to zero. Those of the
reconstruction do; those of the projection do not.
"""

import numpy as np

import prvem

mesh = prvem.load_mesh("voronoi2")
problem = prvem.Problem(boundary={"top": ["16*x^2*(1 - x)^2", 0]})
solution = prvem.solve(mesh, problem)

for kind in ("reconstruction", "projection"):
    cells, flux = solution.facet_fluxes(kind)
    inner = cells[:, 1] >= 0  # the walls let nothing through
    (source, target), flux = cells[inner].T, flux[inner]
    concentration, step = np.ones(mesh.n_cells), 0.005
    for _ in range(1000):
        carried = step * flux * concentration[np.where(flux > 0, source, target)]
        gain = np.bincount(target, carried, mesh.n_cells)
        concentration += (gain - np.bincount(source, carried, mesh.n_cells)) / mesh.volumes
    print(f"{kind + ':':15} the concentration strays by {abs(concentration - 1).max():.1e}")

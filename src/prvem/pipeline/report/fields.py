"""The job that solves for a flow picture and stores the fields on a raster. It draws nothing."""

from typing import Any

import numpy as np

from prvem import Solution, Solver, load_problem
from prvem.files import atomic
from prvem.mesh import read_mesh
from prvem.pipeline import sizes

PIXELS = 40_000


def sample(job: dict[str, Any], output: str) -> None:
    mesh = read_mesh(job["mesh"])
    counts = sizes.Counts(len(mesh.vertices), len(mesh.edges), mesh.n_cells, job["repetitive"])
    sizes.solve_needs(counts, job["order"], job["problem"]).check(job["title"], job["limit"])
    solver = Solver(mesh, order=job["order"])
    solutions = solver.solve_each(load_problem(job["problem"]), job["nu"], job["methods"])
    write_fields(solutions, output)


def write_fields(solutions: list[Solution], output: str) -> None:
    """Write the arrays of `prvem.pipeline.figures.flow.Fields`."""
    mesh = solutions[0].mesh
    low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
    counts = np.clip((high - low) * np.sqrt(PIXELS / np.prod(high - low)), 20, 2000).astype(int)
    centres = [
        np.linspace(a, b, 2 * n + 1)[1::2] for a, b, n in zip(low, high, counts, strict=True)
    ]
    points = np.stack(np.meshgrid(*centres), axis=-1)
    with atomic(output) as scratch:
        np.savez(
            scratch,
            methods=[each.method for each in solutions],
            extent=[low[0], high[0], low[1], high[1]],
            velocity=[each.velocity(points, outside=np.nan) for each in solutions],
            pressure=[each.pressure(points, outside=np.nan) for each in solutions],
        )

"""The job that solves one problem on one mesh with several methods and records the errors."""

import json
import shutil
import time
from collections import deque
from pathlib import Path
from typing import Any

from prvem import Solver
from prvem.exceptions import PrvemError
from prvem.files import write_text
from prvem.mesh import read_mesh
from prvem.pipeline import sizes
from prvem.pipeline.problem_cache import cached_problem
from prvem.solver import norms


def main(job: dict[str, Any], result_file: str) -> None:
    mesh = read_mesh(job["mesh"])
    counts = sizes.Counts(len(mesh.vertices), len(mesh.edges), mesh.n_cells, job["repetitive"])
    sizes.solve_needs(counts, job["order"], job["problem"]).check(job["title"], job["limit"])
    problem = cached_problem(job["problem"], Path(job["problem_file"]))
    checkpoints = Path(job["checkpoints"])  # from which a killed time-dependent solve resumes

    start = time.process_time()
    solver = Solver(mesh, order=job["order"])
    try:
        if "time" in job["problem"]:
            runs = (
                solver.evolve(problem, job["nu"], method, checkpoint=checkpoints / f"{method}.npz")
                for method in job["methods"]
            )
            solutions = [deque(steps, maxlen=1).pop() for steps in runs]
        else:
            solutions = solver.solve_each(problem, job["nu"], job["methods"], job["load_degree"])
    except PrvemError as error:
        raise PrvemError(f"{job['title']}: {error}") from None
    seconds = time.process_time() - start
    ndof = solutions[0].ndof

    methods: dict[str, dict[str, Any]] = {name: {} for name in job["methods"]}
    if problem.has_exact_solution:
        measured = zip(methods.values(), solutions, norms.errors_of(solutions), strict=True)
        for record, solution, errors in measured:
            floor = norms.round_off(solution)
            record["errors"] = {"velocity": errors.velocity, "pressure": errors.pressure}
            record["round_off"] = {"velocity": floor.velocity, "pressure": floor.pressure}
            if job["postprocessing"]:
                record["measures"] = norms.postprocessing_errors(solution)
    result = {"ndof": int(ndof), "cells": counts.cells, "cpu_seconds": seconds}
    write_text(result_file, json.dumps(result | {"methods": methods}, indent=1, default=float))
    shutil.rmtree(checkpoints, ignore_errors=True)
    print(f"{job['title']}: {ndof:,} unknowns, solved in {seconds:.2f} s")

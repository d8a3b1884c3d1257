"""The job that solves one problem on one mesh with several methods and records its numbers."""

import json
import shutil
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from prvem import Mesh, Problem, Solution, Solver
from prvem.exceptions import PrvemError
from prvem.files import write_text
from prvem.memory import Counts, solve_needs
from prvem.mesh import read_mesh
from prvem.pipeline.packed import packed
from prvem.pipeline.problem_cache import cached_problem
from prvem.pipeline.studies.measure import check_quantities, followed, measured, raster
from prvem.solution import norms


def _solve(
    job: dict[str, Any], mesh: Mesh, problem: Problem
) -> tuple[Sequence[Solution], Sequence[dict[str, float]], float]:
    """Each method's solution and quantities, and the CPU time of assembly and solution."""
    quantities, start = job.get("quantities", {}), time.process_time()
    solver = Solver(mesh, order=job["order"])
    if "time" not in job["problem"]:
        solutions = solver.solve_each(problem, job["nu"], job["methods"], job["load_degree"])
        seconds = time.process_time() - start
        return solutions, [measured(each, quantities) for each in solutions], seconds

    def evolve(method: str, checkpoint: Path) -> Iterator[Solution]:
        return solver.evolve(problem, job["nu"], method, checkpoint=checkpoint)

    runs = [
        followed(partial(evolve, method), quantities, Path(job["checkpoints"], f"{method}.npz"))
        for method in job["methods"]
    ]
    last, values, measuring = zip(*runs, strict=True)
    return last, values, time.process_time() - start - sum(measuring)


def _records(
    job: dict[str, Any],
    solutions: Sequence[Solution],
    values: Sequence[dict[str, float]],
    picture: bool,
) -> list[dict[str, Any]]:
    """Of solutions on one mesh."""
    records: list[dict[str, Any]] = [
        {"ndof": int(solution.ndof), "measures": measures}
        for solution, measures in zip(solutions, values, strict=True)
    ]
    if solutions[0].problem.has_exact_solution:
        found = zip(records, solutions, norms.errors_of(solutions), strict=True)
        for record, solution, errors in found:
            floor = norms.round_off(solution)
            record["errors"] = {"velocity": errors.velocity, "pressure": errors.pressure}
            record["round_off"] = {"velocity": floor.velocity, "pressure": floor.pressure}
            if job["postprocessing"]:
                record["measures"] |= norms.postprocessing_errors(solution)
    for record, solution in zip(records, solutions, strict=True):
        if job.get("estimate"):
            record["measures"]["velocity_estimate"] = solution.estimate().absolute
            record["measures"]["relative_velocity_estimate"] = solution.estimate().relative
        if picture:
            record["picture"] = raster(solution)
    return records


def _sequence(
    job: dict[str, Any], mesh: Mesh, problem: Problem, method: str
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The record of each listed round, with its mesh, and the CPU time of all rounds up to it."""
    from prvem.adaptivity import Limit, next_round

    start, seconds = time.process_time(), 0.0
    solution = Solver(mesh, job["order"]).solve(problem, job["nu"], method)
    solution.estimate()
    for number in range(job["rounds"][-1] + 1):
        try:
            solution = next_round(solution) if number else solution
        except Limit as limit:
            raise PrvemError(f"{method} has no round {number}: {limit}; list fewer") from None
        seconds += time.process_time() - start
        if number in job["rounds"]:
            values = measured(solution, job["quantities"])
            (record,) = _records(job, [solution], [values], number in job["picture"])
            own = {"cells": solution.mesh.n_cells, "cpu_seconds": seconds}
            yield f"{method}@{number}", record | own | {"mesh": packed(solution.mesh)}
        start = time.process_time()


def main(job: dict[str, Any], result_file: str) -> None:
    """A killed time-dependent solve resumes from the folder `job["checkpoints"]`."""
    mesh = read_mesh(job["mesh"])
    counts, order = Counts.of(mesh, job["repetitive"]), job["order"] + job.get("estimate", 0)
    needs = solve_needs(counts, order, job["problem"], job["methods"])
    needs.check(job["title"], job["limit"])
    problem = cached_problem(job["problem"], Path(job["problem_file"]))
    try:
        check_quantities(job.get("quantities", {}), mesh, job["problem"])
        with needs.named_if_exceeded():
            if "rounds" in job:
                start = time.process_time()
                records = dict(r for m in job["methods"] for r in _sequence(job, mesh, problem, m))
                seconds = time.process_time() - start
            else:
                solutions, values, seconds = _solve(job, mesh, problem)
                found = _records(job, solutions, values, job.get("picture", False))
                records = dict(zip(job["methods"], found, strict=True))
    except PrvemError as error:
        raise PrvemError(f"{job['title']}: {error}") from None

    result = {
        "cells": counts.cells,
        "dimension": mesh.vertices.shape[1],
        "cpu_seconds": seconds,
        "methods": records,
    }
    if steps := job["problem"].get("time", {}).get("steps"):
        result["time_step"] = job["problem"]["time"]["end"] / steps
    write_text(result_file, json.dumps(result, indent=1, default=float))
    shutil.rmtree(job["checkpoints"], ignore_errors=True)
    ndof = max(record["ndof"] for record in records.values())
    print(f"{job['title']}: {ndof:,} unknowns, solved in {seconds:.2f} s")

"""The job that solves a benchmark flow and records its numbers. It knows no reference value."""

import json
import time
from typing import Any

import numpy as np

from prvem import Solution, generate_mesh, solve
from prvem.files import write_text
from prvem.pipeline.job import run
from prvem.pipeline.meshes import GeneratedMesh
from prvem.pipeline.report.fields import write_fields
from prvem.pipeline.studies.cases import Case


def centre_line_extrema(cavity: Solution) -> dict[str, float]:
    """Of u on x = 1/2 and of v on y = 1/2."""
    line = np.column_stack([np.full(4001, 0.5), np.linspace(0, 1, 4001)])
    u, v = cavity.velocity(line)[:, 0], cavity.velocity(line[:, ::-1])[:, 1]
    return {"least_u": u.min(), "greatest_v": v.max(), "least_v": v.min()}


def cylinder_coefficients(channel: Solution) -> dict[str, float]:
    """2 F / (U² D) with the mean inflow U and the diameter D, and p in front less p behind."""
    drag, lift = 2 * np.array(channel.force("cylinder")) / (0.2**2 * 0.1)
    front, behind = channel.pressure([[0.15, 0.2], [0.25, 0.2]])
    return {
        "drag_coefficient": drag,
        "lift_coefficient": lift,
        "pressure_difference": front - behind,
    }


def final_errors(solution: Solution) -> dict[str, float]:
    velocity, pressure = solution.errors()
    return {"velocity_error": velocity, "pressure_error": pressure, "end": solution.time}


_QUANTITIES = {
    "cavity": centre_line_extrema,
    "cylinder": cylinder_coefficients,
    "lattice": final_errors,
}


def measure(job: dict[str, Any], numbers_file: str, fields_file: str) -> None:
    """Write the case with its quantities as JSON, and its fields for a picture."""
    case = Case(**{**job, "mesh": GeneratedMesh(**job["mesh"])})
    mesh, start = generate_mesh(**job["mesh"]), time.process_time()
    solution = solve(mesh, case.description(), case.nu, case.method, case.order)
    record = {
        "cpu_seconds": time.process_time() - start,
        "ndof": solution.ndof,
        "cells": mesh.n_cells,
    }
    write_fields([solution], fields_file)
    write_text(
        numbers_file, json.dumps(job | record | _QUANTITIES[case.problem](solution), indent=1)
    )
    print(f"{case.name}: {solution.ndof:,} unknowns, solved in {record['cpu_seconds']:.1f} s")


if __name__ == "__main__":
    run(measure)

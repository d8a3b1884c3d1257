"""Studies evaluated on modelled results, with no solve."""

import json
from itertools import product
from pathlib import Path

import yaml

from prvem.pipeline.config import load_configuration
from prvem.pipeline.studies.findings import evaluate
from prvem.pipeline.studies.selection import Cases
from prvem.pipeline.table_job import solved_cases, varied

ROOT = Path(__file__).resolve().parents[2]


def theory(case):
    """Order k, a classical error of size 1/nu, and order 2 in time."""
    h = 2.0 ** -case["level"]
    error = h ** case["order"] * (1 if case["method"].startswith("PR") else 1 / case["nu"])
    error = case["steps"] ** -2 if "steps" in case else error
    return {"velocity_error": error, "pressure_error": h ** case["order"], "cpu_seconds": h**-2}


def write_solves(configuration, folder, model=theory, dimension=2):
    """A result file for each solve, with the numbers that `model(case)` gives."""
    solves = []
    for each in configuration.experiments:
        for mesh, order, nu in product(each.sources, each.orders, each.viscosities):
            solve = {"experiment": each.name, "mesh": mesh.name, "order": order, "nu": nu}
            result = {"dimension": dimension, "cells": 4**mesh.level, "methods": {}}
            for method in each.methods_at(order):
                case = solve | each.parameters | {"level": mesh.level, "method": method}
                values = theory(case) | model(case)
                result["cpu_seconds"] = values.pop("cpu_seconds")
                result["methods"][method] = {
                    "ndof": values.pop("ndof", 100 * 2 ** (dimension * mesh.level)),
                    "errors": {f: values.pop(f"{f}_error") for f in ("velocity", "pressure")},
                    "round_off": {"velocity": 1e-13, "pressure": 1e-13},
                    "measures": values,
                }
            if "steps" in each.parameters:
                result["time_step"] = 1 / each.parameters["steps"]
            file = folder / f"{len(solves)}.json"
            file.write_text(json.dumps(result))
            more = {"file": str(file), "series": mesh.series, "parameters": each.parameters}
            solves.append(solve | more | {"methods": each.methods_at(order)})
    return solves


def cases_of(configuration, folder, **options):
    solves = write_solves(configuration, folder, **options)
    columns = {each.name: each.columns for each in configuration.experiments}
    return Cases(solved_cases(solves), varied(solves), columns)


def configured(folder, settings):
    (folder / "mine.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
    return load_configuration([folder / "mine.yaml"])


def findings(folder, settings, **options):
    configuration = configured(folder, settings)
    return evaluate("mine", configuration.study, cases_of(configuration, folder, **options))


FLOW = {
    "problem": "vorticity",
    "meshes": ["T0", "T1", "T2"],
    "viscosities": [1, 1e-2],
    "methods": ["CVEM", "PRVEM<k-1>"],
}

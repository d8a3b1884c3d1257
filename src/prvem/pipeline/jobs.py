"""The jobs of a plan: its meshes and solves, and the steps that give them readable names."""

import shutil
from pathlib import Path
from typing import Any

from prvem.files import atomic
from prvem.pipeline import sizes
from prvem.pipeline.digests import digest_of
from prvem.pipeline.meshes import MeshSource
from prvem.pipeline.plan import MESH_SOURCES, SOLVE_SOURCES, Plan, Solve
from prvem.pipeline.steps import Step
from prvem.pipeline.store import CHECKPOINTS, STATE, Stored


def plan_jobs(plan: Plan, prefix: str = "") -> list[Stored | Step]:
    """`prefix` keeps the names of the steps of several plans apart."""
    return [
        *(mesh_job(plan, mesh) for mesh in plan.meshes),
        *(
            solving_job(plan, solve, plan.solve_file(solve), "solve_job:main")
            for solve in (*plan.solves, *plan.controls)
        ),
        _mesh_copies(plan, f"{prefix}mesh_copies"),
        _aggregate(plan, f"{prefix}aggregate"),
    ]


def mesh_job(plan: Plan, mesh: MeshSource) -> Stored:
    description = {
        "title": f"the mesh {mesh.name}",
        "recipe": mesh.recipe(),
        "files": mesh.files(),
        "counts": plan.counts_file(mesh),
    }
    return Stored(
        plan.mesh_file(mesh),
        "mesh_job:main",
        description,
        MESH_SOURCES,
        needs=lambda: sizes.mesh_needs(plan.counts(mesh)),
        reads=list(mesh.files()),
    )


def solving_job(plan: Plan, solve: Solve, file: str, call: str, *sources: str) -> Stored:
    """Any job that solves. The session adds the run's memory "limit" to the description."""
    problem = solve.experiment.problem
    description = {
        "title": str(solve),
        "mesh": plan.mesh_file(solve.mesh),
        "repetitive": solve.mesh.repetitive,
        # Solves share the compiled problem. It is a cache, and no input.
        "problem_file": str(STATE / "problems" / f"{digest_of(problem, plan.solve_code)}.pickle"),
        "checkpoints": str(CHECKPOINTS / Path(file).stem),
    }
    return Stored(
        file,
        call,
        description | solve.settings(),
        (*SOLVE_SOURCES, *sources),
        needs=lambda: sizes.solve_needs(plan.counts(solve.mesh), solve.order, problem),
        inputs=[plan.mesh_file(solve.mesh)],
    )


def _mesh_copies(plan: Plan, name: str) -> Step:
    """A copy that an experiment names as its mesh file has become the user's, and is left alone."""
    named = {Path(file).resolve() for mesh in plan.meshes for file in mesh.files()}
    copies = {
        copy: plan.mesh_file(mesh)
        for mesh in plan.meshes
        if Path(copy := f"{plan.folder}/meshes/{mesh.slug}.npz").resolve() not in named
    }
    inputs = list(dict.fromkeys(copies.values()))
    return Step(name, "jobs:copy_files", copies, list(copies), inputs=inputs)


def copy_files(copies: dict[str, str]) -> None:
    for copy, original in copies.items():
        with atomic(copy) as scratch:
            shutil.copyfile(original, scratch)


def _aggregate(plan: Plan, name: str) -> Step:
    tables = {"errors": plan.solves, "controls": plan.controls}
    if any(experiment.postprocessing for experiment in plan.experiments):
        tables["measures"] = plan.solves
    description = {
        f"{plan.folder}/{kind}.csv": [_case(plan, solve) for solve in solves]
        for kind, solves in tables.items()
    }
    inputs = list(dict.fromkeys(case["file"] for cases in description.values() for case in cases))
    return Step(name, "jobs:write_tables", description, list(description), inputs=inputs)


def _case(plan: Plan, solve: Solve) -> dict[str, Any]:
    return {
        "file": plan.solve_file(solve),
        "control": solve.control,
        "experiment": solve.experiment.name,
        "mesh": solve.mesh.name,
        "series": solve.mesh.series,
        "order": solve.order,
        "nu": solve.nu,
        "methods": solve.methods,
    }


def write_tables(tables: dict[str, list[dict[str, Any]]]) -> None:
    from prvem.pipeline import table_job

    for file, cases in tables.items():
        table_job.main(cases, Path(file).stem, file)

"""The jobs of a plan: its meshes and solves, and the steps that give them readable names."""

import shutil
from pathlib import Path
from typing import Any

from prvem.files import atomic
from prvem.memory import Needs, solve_needs
from prvem.pipeline import sizes
from prvem.pipeline.digests import digest_of
from prvem.pipeline.meshes import AdaptiveMesh, MeshSource, start_of
from prvem.pipeline.plan import MESH_SOURCES, SOLVE_SOURCES, Plan, Solve
from prvem.pipeline.steps import Step
from prvem.pipeline.store import CHECKPOINTS, STATE, Stored


def plan_jobs(plan: Plan) -> list[Stored | Step]:
    """The meshes and solves, with their copies and tables in the plan's folder."""
    controls = [solving_job(plan, solve) for solve in plan.controls]
    return [*stored_jobs(plan), *controls, _mesh_copies(plan), _aggregate(plan)]


def stored_jobs(plan: Plan) -> list[Stored]:
    """The experiments' meshes and solves."""
    meshes = [mesh_job(plan, mesh) for mesh in plan.meshes]
    return [*meshes, *(solving_job(plan, solve) for solve in plan.solves)]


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


def solving_job(plan: Plan, solve: Solve) -> Stored:
    """The session adds the run's memory "limit" to the description."""
    problem, file = solve.experiment.problem, plan.solve_file(solve)
    mesh = start_of(solve.mesh)

    def needs() -> Needs:
        counts, order = plan.counts(mesh), solve.order + solve.experiment.estimate
        if isinstance(solve.mesh, AdaptiveMesh):
            counts = sizes.after_rounds(counts, solve.mesh.rounds[-1])
        return solve_needs(counts, order, problem, solve.methods)

    description = {
        "title": str(solve),
        "mesh": plan.mesh_file(mesh),
        "repetitive": sizes.expected_counts(mesh).repetitive,
        # Solves share the compiled problem. It is a cache, and no input.
        "problem_file": str(STATE / "problems" / f"{digest_of(problem, plan.solve_code)}.pickle"),
        "checkpoints": str(CHECKPOINTS / Path(file).stem),
    }
    return Stored(
        file,
        "solve_job:main",
        description | solve.settings(),
        SOLVE_SOURCES,
        needs=needs,
        inputs=[plan.mesh_file(mesh)],
    )


def _mesh_copies(plan: Plan) -> Step:
    """A copy that an experiment names as its mesh file has become the user's, and is left alone."""
    named = {Path(file).resolve() for mesh in plan.meshes for file in mesh.files()}
    copies = {
        copy: plan.mesh_file(mesh)
        for mesh in plan.meshes
        if Path(copy := f"{plan.folder}/meshes/{mesh.slug}.npz").resolve() not in named
    }
    inputs = list(dict.fromkeys(copies.values()))
    return Step("mesh_copies", "jobs:copy_files", copies, list(copies), inputs=inputs)


def copy_files(copies: dict[str, str]) -> None:
    for copy, original in copies.items():
        with atomic(copy) as scratch:
            shutil.copyfile(original, scratch)


def _aggregate(plan: Plan) -> Step:
    tables = {"errors": plan.solves, "controls": plan.controls}
    if any(each.postprocessing or each.estimate or each.quantities for each in plan.experiments):
        tables["measures"] = plan.solves
    description = {
        f"{plan.folder}/{kind}.csv": [described(plan, solve) for solve in solves]
        for kind, solves in tables.items()
    }
    inputs = list(dict.fromkeys(case["file"] for cases in description.values() for case in cases))
    return Step("aggregate", "table_job:main", description, list(description), inputs=inputs)


def described(plan: Plan, solve: Solve) -> dict[str, Any]:
    """A solve as `table_job` reads it."""
    return {
        "file": plan.solve_file(solve),
        "control": solve.control,
        "experiment": solve.experiment.name,
        "mesh": solve.mesh.name,
        "suffix": solve.suffix,
        "series": solve.mesh.series,
        "order": solve.order,
        "nu": solve.nu,
        "methods": solve.methods,
        "parameters": solve.experiment.parameters,
    }

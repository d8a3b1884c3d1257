"""What the rules ask about a job, given its wildcards: inputs, description, digest and needs."""

import json
from typing import Any

from prvem.pipeline import sizes
from prvem.pipeline.digests import digest, digest_of
from prvem.pipeline.meshes import MeshSource
from prvem.pipeline.plan import STATE, Plan, Solve


class Jobs:
    """The wildcard `folder` picks the plan. Descriptions are the JSON that the jobs read."""

    def __init__(self, *plans: Plan, on_cluster: bool) -> None:
        self.extra_mb = sizes.SNAKEMAKE_MB if on_cluster else 0
        self.plans = {plan.folder: plan for plan in plans}
        self.memory_limit: int | None = None  # MB; known once a local run starts

    def mesh_digest(self, wildcards: Any) -> str:
        plan, mesh = self._mesh(wildcards)
        return plan.mesh_digest(mesh)

    def mesh_description(self, wildcards: Any) -> str:
        plan, mesh = self._mesh(wildcards)
        return json.dumps({"recipe": mesh.recipe(), "digest": plan.mesh_digest(mesh)})

    def mesh_needs(self, wildcards: Any) -> sizes.Needs:
        plan, mesh = self._mesh(wildcards)
        return sizes.mesh_needs(plan.counts(mesh))

    def counts_file(self, wildcards: Any) -> str:
        plan, solve = self._solve(wildcards)
        return plan.counts_file(solve.mesh)

    def solve_description(self, wildcards: Any) -> str:
        plan, solve = self._solve(wildcards)
        job = {
            "title": str(solve),
            "mesh": plan.mesh_file(solve.mesh),
            "repetitive": solve.mesh.repetitive,
            "problem_file": plan.problem_file(solve.experiment),
            "checkpoints": str(STATE / "checkpoints" / solve.experiment.slug / wildcards.case),
            "limit": self.memory_limit,
        }
        return json.dumps(job | solve.settings())

    def solve_needs(self, wildcards: Any) -> sizes.Needs:
        plan, solve = self._solve(wildcards)
        return sizes.solve_needs(plan.counts(solve.mesh), solve.order, solve.experiment.problem)

    def check_memory(self, wildcards: Any) -> None:
        self.solve_needs(wildcards).check(str(self._solve(wildcards)[1]), self.memory_limit)

    def table_inputs(self, wildcards: Any) -> list[str]:
        """The solves, and their meshes too.

        Snakemake does not examine the jobs below one that must run, and a solve ignores its mesh
        job. Without the direct link, a table could miss its own rebuild.
        """
        plan, solves = self.plans[wildcards.folder], self._table(wildcards)
        return [*solves, *sorted({plan.mesh_file(solve.mesh) for solve in solves.values()})]

    def table_description(self, wildcards: Any) -> str:
        return json.dumps(
            [
                {
                    "file": file,
                    "control": solve.control,
                    "experiment": solve.experiment.name,
                    "mesh": solve.mesh.name,
                    "series": solve.mesh.series,
                    "order": solve.order,
                    "nu": solve.nu,
                    "methods": solve.methods,
                }
                for file, solve in self._table(wildcards).items()
            ]
        )

    def table_digest(self, wildcards: Any) -> str:
        return digest_of(self.table_description(wildcards), digest("pipeline/table_job.py"))

    def _mesh(self, wildcards: Any) -> tuple[Plan, MeshSource]:
        plan = self.plans[wildcards.folder]
        return plan, plan.meshes[wildcards.mesh]

    def _solve(self, wildcards: Any) -> tuple[Plan, Solve]:
        plan = self.plans[wildcards.folder]
        if control := wildcards.get("control"):
            return plan, plan.controls[f"{plan.folder}/controls/{control}/{wildcards.case}.json"]
        return plan, plan.solves[
            f"{plan.folder}/solves/{wildcards.experiment}/{wildcards.case}.json"
        ]

    def _table(self, wildcards: Any) -> dict[str, Solve]:
        plan = self.plans[wildcards.folder]
        return plan.controls if wildcards.table == "controls" else plan.solves

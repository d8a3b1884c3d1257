"""The benchmark flows, and their files. The Snakefile imports this, so it imports nothing heavy."""

import json
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from prvem.pipeline import sizes
from prvem.pipeline.digests import digest, digest_of
from prvem.pipeline.meshes import GeneratedMesh
from prvem.pipeline.plan import SOLVE_LIBRARIES, SOLVE_SOURCES, Plan
from prvem.problems.spec import resolve


@dataclass(frozen=True)
class Case:
    """One solve of a built-in problem. `steps` replaces its number of time steps."""

    name: str
    problem: str
    mesh: GeneratedMesh
    order: int
    nu: float
    method: str
    steps: int | None = None

    def description(self) -> dict[str, Any]:
        """The problem's mapping."""
        problem = resolve(self.problem)
        if self.steps:
            problem["time"]["steps"] = self.steps
        return problem


_CAVITY = Case("cavity100", "cavity", GeneratedMesh("voronoi", 3, graded=True), 3, 1e-2, "PRVEM2")
CASES = (
    _CAVITY,
    replace(_CAVITY, name="cavity1000", nu=1e-3),
    Case("cylinder", "cylinder", GeneratedMesh("cylinder", 2), 3, 1e-3, "PRVEM2"),
    # The error in time dominates at order 4, and the error in space at order 2.
    *(
        Case("time", "lattice", GeneratedMesh("voronoi", 2), 4, 1e-3, method, steps)
        for method in ("PRVEM3", "EVEM")
        for steps in (10, 20, 40)
    ),
    *(
        Case("space", "lattice", GeneratedMesh("voronoi", level), 2, 1e-5, method, 100)
        for method in ("PRVEM1", "EVEM")
        for level in (1, 2)
    ),
)


@dataclass
class Flows:
    """The jobs of the cases. As for any solve, a file's name ends in the digest of its causes."""

    plan: Plan

    @cached_property
    def cases(self) -> dict[str, Case]:
        """By the stem of their files."""
        sources = (*SOLVE_SOURCES, "pipeline/studies/measure.py", "pipeline/report/fields.py")
        code = digest(*sources, libraries=SOLVE_LIBRARIES, drawing=False)
        by_stem = {}
        for case in CASES:
            causes = asdict(case), case.description(), self.plan.mesh_digest(case.mesh), code
            by_stem[f"{case.name}_{digest_of(*causes)}"] = case
        return by_stem

    def files(self, suffix: str) -> list[str]:
        return [f"{self.plan.folder}/flows/{stem}{suffix}" for stem in self.cases]

    def needs(self, wildcards: Any) -> sizes.Needs:
        case = self.cases[wildcards.flow]
        return sizes.solve_needs(sizes.expected_counts(case.mesh), case.order, case.description())

    def job(self, wildcards: Any) -> str:
        return json.dumps(asdict(self.cases[wildcards.flow]))

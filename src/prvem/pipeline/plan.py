"""The jobs of a set of experiments: which meshes and solves there are, and their files.

A solve's file name ends in the digest of everything that can change its numbers. A result is
therefore current exactly when it exists, whatever the times of the files and whether or not
Snakemake still has its records.
"""

import json
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from prvem.pipeline import sizes
from prvem.pipeline.config import Experiment
from prvem.pipeline.digests import digest, digest_of
from prvem.pipeline.meshes import GeneratedMesh, MeshSource

STATE = Path(".snakemake/prvem")
PRINTED_MESHES = tuple(GeneratedMesh("paper", level) for level in range(3))

# Name: (experiment, method, degree of the load rule), each at order 2 and nu = 1.
CONTROLS = {
    "load-degree-3": ("vorticity", "CVEM", 3),
    "l2-complement": ("potential3", "EVEM-L2", None),
}

MESH_SOURCES = ("mesh", "arrays.py", "files.py", "pipeline/mesh_job.py")
MESH_LIBRARIES = ("numpy", "scipy", "shapely")
SOLVE_SOURCES = (
    "element",
    "solver",
    "problems",
    "pipeline/solve_job.py",
    "pipeline/problem_cache.py",
)
SOLVE_LIBRARIES = ("numpy", "scipy", "cvxopt", "sympy", "mpmath")


@dataclass(frozen=True)
class Solve:
    """One job: the methods of an experiment share a mesh, order, viscosity and factorisation."""

    experiment: Experiment
    mesh: MeshSource
    order: int
    nu: float
    methods: tuple[str, ...]
    control: str | None = None
    load_degree: int | None = None

    def __str__(self) -> str:
        name = self.control or self.experiment.name
        return f"{name} on {self.mesh.name}, order {self.order}, nu = {self.nu:g}"

    def settings(self) -> dict[str, Any]:
        """All that the numbers depend on, but for the mesh and the code."""
        return {
            "problem": self.experiment.problem,
            "order": self.order,
            "nu": self.nu,
            "methods": sorted(self.methods),
            "load_degree": self.load_degree,
            "postprocessing": self.experiment.postprocessing,
        }


@dataclass
class Plan:
    """The files of `experiments` below `folder`. `environment` is one more part of each digest."""

    folder: str
    experiments: tuple[Experiment, ...]
    extra_meshes: tuple[MeshSource, ...] = ()
    environment: str = ""

    @cached_property
    def meshes(self) -> dict[str, MeshSource]:
        """By the name of their file."""
        listed = [mesh for experiment in self.experiments for mesh in experiment.sources]
        return {mesh.slug: mesh for mesh in (*self.extra_meshes, *listed)}

    @cached_property
    def solves(self) -> dict[str, Solve]:
        """By their file, in the order of the rows of errors.csv."""
        return self._by_file(
            Solve(experiment, mesh, order, nu, experiment.methods_at(order))
            for experiment in self.experiments
            for mesh in experiment.sources
            for order in experiment.orders
            for nu in experiment.viscosities
        )

    @cached_property
    def controls(self) -> dict[str, Solve]:
        """The control solves whose experiment and mesh are in the configuration, by their file."""
        return self._by_file(
            Solve(replace(each, postprocessing=False), mesh, 2, 1.0, (method,), control, degree)
            for control, (name, method, degree) in CONTROLS.items()
            for each in self.experiments
            if each.name == each.builtin == name
            for mesh in PRINTED_MESHES
            if mesh in each.sources
        )

    @property
    def targets(self) -> list[str]:
        """Every mesh and solve, and the tables made from them."""
        tables = [f"{self.folder}/errors.csv"]
        if any(experiment.postprocessing for experiment in self.experiments):
            tables.append(f"{self.folder}/measures.csv")
        return [*map(self.mesh_file, self.meshes.values()), *self.solves, *tables]

    @property
    def intermediates(self) -> list[str]:
        """Every file that later jobs read."""
        counts = map(self.counts_file, self.meshes.values())
        return [*self.targets, *self.controls, *counts, f"{self.folder}/controls.csv"]

    def mesh_file(self, mesh: MeshSource) -> str:
        return f"{self.folder}/meshes/{mesh.slug}.npz"

    def counts_file(self, mesh: MeshSource) -> str:
        """Holds the numbers of vertices, edges and cells, once the mesh is built."""
        return f"{self.folder}/.counts/{mesh.slug}.json"

    def problem_file(self, experiment: Experiment) -> str:
        """Where solves share the compiled problem. It is a cache, and no part of the DAG."""
        key = digest_of(experiment.problem, self._mesh_code, self._solve_code)
        return str(STATE / "problems" / f"{key}.pickle")

    def mesh_digest(self, mesh: MeshSource) -> str:
        return digest_of(mesh.content(), self._mesh_code)

    def counts(self, mesh: MeshSource) -> sizes.Counts:
        """Exact if the mesh is built, else an estimate."""
        try:
            record = json.loads(Path(self.counts_file(mesh)).read_bytes())
        except (OSError, ValueError):
            return sizes.expected_counts(mesh)
        if record["digest"] != self.mesh_digest(mesh):
            return sizes.expected_counts(mesh)
        return sizes.Counts(*record["counts"])._replace(repetitive=mesh.repetitive)

    def _by_file(self, solves: Iterable[Solve]) -> dict[str, Solve]:
        by_file = {}
        for solve in solves:
            key = digest_of(solve.settings(), self.mesh_digest(solve.mesh), self._solve_code)
            group = (
                f"controls/{solve.control}" if solve.control else f"solves/{solve.experiment.slug}"
            )
            name = f"{solve.mesh.slug}_k{solve.order}_nu{solve.nu!r}_{key}"
            by_file[f"{self.folder}/{group}/{name}.json"] = solve
        return by_file

    @cached_property
    def _mesh_code(self) -> str:
        code = digest(*MESH_SOURCES, libraries=MESH_LIBRARIES, drawing=False)
        return digest_of(code, self.environment, sys.version_info[:2])

    @cached_property
    def _solve_code(self) -> str:
        return digest(*SOLVE_SOURCES, libraries=SOLVE_LIBRARIES, drawing=False)

"""The meshes and solves of a set of experiments, and their files in the store."""

import json
import sys
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from prvem.memory import Counts
from prvem.pipeline import sizes
from prvem.pipeline.digests import digest, digest_of, library
from prvem.pipeline.experiment import Experiment
from prvem.pipeline.meshes import AdaptiveMesh, GeneratedMesh, ListedMesh, MeshSource, start_of
from prvem.pipeline.store import stored_file

PRINTED_MESHES = tuple(GeneratedMesh("paper", level) for level in range(3))

# Name: (experiment, method, degree of the load rule), each at order 2 and nu = 1.
CONTROLS = {
    "load-degree-3": ("vorticity", "CVEM", 3),
    "l2-complement": ("potential3", "EVEM-L2", None),
}

# A test fails if a job imports a module that is not listed here.
MESH_SOURCES = (
    *(name for name in library() if name in ("mesh", "native") or name.endswith(".py")),
    "pipeline/mesh_job.py",
)
MESH_LIBRARIES = ("numpy", "scipy", "shapely", "meshio", "h5py")
SOLVE_SOURCES = (
    *library(),
    "pipeline/solve_job.py",
    "pipeline/packed.py",
    "pipeline/problem_cache.py",
    "pipeline/studies/measure.py",
)
SOLVE_LIBRARIES = ("numpy", "scipy", "sympy", "mpmath")


@dataclass(frozen=True)
class Solve:
    """One job: the methods of an experiment share a mesh, order, viscosity and factorisation.

    The solves of an adaptive sequence have the same settings, and so share one job.
    """

    experiment: Experiment
    mesh: ListedMesh
    order: int
    nu: float
    methods: tuple[str, ...]
    control: str | None = None
    load_degree: int | None = None

    def __str__(self) -> str:
        name = self.control or self.experiment.name
        name += "".join(f", {key} = {value:g}" for key, value in self.experiment.parameters.items())
        mesh = start_of(self.mesh).name + ", adaptively" * isinstance(self.mesh, AdaptiveMesh)
        return f"{name} on {mesh}, order {self.order}, nu = {self.nu:g}"

    @property
    def suffix(self) -> str:
        """What follows a method's name in the key of its record."""
        return f"@{self.mesh.round}" if isinstance(self.mesh, AdaptiveMesh) else ""

    def _is_pictured(self, mesh: ListedMesh) -> bool:
        return (mesh.name, self.order, self.nu) in self.experiment.pictured

    def settings(self) -> dict[str, Any]:
        """All that the numbers depend on, but for the mesh and the code."""
        settings = {
            "problem": self.experiment.problem,
            "order": self.order,
            "nu": self.nu,
            "methods": sorted(self.methods),
            "load_degree": self.load_degree,
            "postprocessing": self.experiment.postprocessing,
            "quantities": self.experiment.quantities,
            # Without errors to plot, the flow is always worth a look.
            "picture": not self.experiment.is_exact or self._is_pictured(self.mesh),
            "estimate": self.experiment.estimate,
        }
        if isinstance(self.mesh, AdaptiveMesh):
            rounds = self.mesh.rounds
            shown = {n for n in rounds if self._is_pictured(replace(self.mesh, round=n))}
            shown |= set() if self.experiment.is_exact else {rounds[-1]}
            settings |= {"rounds": rounds, "picture": sorted(shown)}
        return settings


@dataclass
class Plan:
    """`experiments`, with their tables in `folder`. `environment` is one more part of each digest.

    No name of an experiment, a mesh file or a folder enters a digest, so all plans share one store.
    """

    folder: str
    experiments: tuple[Experiment, ...]
    extra_meshes: tuple[MeshSource, ...] = ()
    environment: str = ""

    @cached_property
    def meshes(self) -> list[MeshSource]:
        listed = [start_of(mesh) for experiment in self.experiments for mesh in experiment.sources]
        return list(dict.fromkeys((*self.extra_meshes, *listed)))

    @cached_property
    def solves(self) -> list[Solve]:
        """In the order of the rows of errors.csv."""
        return [
            Solve(experiment, mesh, order, nu, experiment.methods_at(order))
            for experiment in self.experiments
            for mesh in experiment.sources
            for order in experiment.orders
            for nu in experiment.viscosities
        ]

    @cached_property
    def controls(self) -> list[Solve]:
        """The control solves whose experiment and mesh are in the configuration."""
        return [
            Solve(each.plain(), mesh, 2, 1.0, (method,), control, degree)
            for control, (name, method, degree) in CONTROLS.items()
            for each in self.experiments
            if each.name == each.builtin == name
            for mesh in PRINTED_MESHES
            if mesh in each.sources
        ]

    def mesh_digest(self, mesh: MeshSource) -> str:
        return digest_of(mesh.content(), self._mesh_code)

    def mesh_file(self, mesh: MeshSource) -> str:
        return stored_file("mesh", _label(mesh), self.mesh_digest(mesh))

    def counts_file(self, mesh: MeshSource) -> str:
        """Holds the numbers of vertices, edges and cells, once the mesh is built."""
        return str(Path(self.mesh_file(mesh)).with_suffix(".json"))

    def solve_file(self, solve: Solve) -> str:
        mesh = start_of(solve.mesh)
        key = digest_of(solve.settings(), self.mesh_digest(mesh), self.solve_code)
        return stored_file("solve", f"{_label(mesh)}_k{solve.order}_nu{solve.nu!r}", key)

    def counts(self, mesh: MeshSource) -> Counts:
        """Exact if the mesh is built, else an estimate."""
        try:
            counts = Counts(*json.loads(Path(self.counts_file(mesh)).read_bytes()))
        except (OSError, ValueError, TypeError):
            return sizes.expected_counts(mesh)
        return counts._replace(repetitive=sizes.expected_counts(mesh).repetitive)

    @cached_property
    def solve_code(self) -> str:
        code = digest(*SOLVE_SOURCES, libraries=SOLVE_LIBRARIES, drawing=False)
        return digest_of(code, self._mesh_code)

    @cached_property
    def _mesh_code(self) -> str:
        code = digest(*MESH_SOURCES, libraries=MESH_LIBRARIES, drawing=False)
        return digest_of(code, self.environment, sys.version_info[:2])


def _label(mesh: MeshSource) -> str:
    return mesh.name if isinstance(mesh, GeneratedMesh) else "file"

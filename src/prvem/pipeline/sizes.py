"""How much memory and time a job needs, from the size of its mesh."""

from collections.abc import Mapping
from math import ceil
from os.path import getsize
from typing import Any, NamedTuple

from prvem.exceptions import PrvemError
from prvem.mesh.names import approximate_counts
from prvem.pipeline.meshes import MeshFile, MeshSource

BASE_MB = 150
STEP_MB = 500  # a table, a figure or a report
DRAWING_MB = 1500  # the pictures as a job on a cluster, with Snakemake around them
SNAKEMAKE_MB = 400  # the two Snakemake processes around a job on a cluster
BYTES_PER_UNKNOWN = 2900  # Stokes at order 2
BYTES_PER_UNKNOWN_IF_REPETITIVE = 1400
NAVIER_STOKES_MEMORY = 4  # an unsymmetric factorisation with pivoting
NEWTON_STEPS = 30
SECONDS_PER_UNKNOWN = 1e-4  # several times what is measured: a cluster kills a job that overruns
LARGE = 100_000  # unknowns from which a solve gets a job of its own on a cluster

_FILE_BYTES_PER_CELL = 300  # generous, so that a guess alone never refuses a file that fits


class Counts(NamedTuple):
    vertices: int
    edges: int
    cells: int
    repetitive: bool = False  # most cells are copies of a few, and share their local matrices


class Needs(NamedTuple):
    unknowns: int
    mem_mb: int
    runtime: int  # minutes

    @property
    def large(self) -> bool:
        return self.unknowns >= LARGE

    def check(self, job: str, limit_mb: int | None) -> None:
        """Refuse a job that cannot fit."""
        if limit_mb is not None and self.mem_mb > limit_mb:
            raise PrvemError(
                f"{job} needs about {self.mem_mb:,} MB for {self.unknowns:,} unknowns, over the "
                f"limit of {limit_mb:,} MB; use a coarser mesh, or raise the limit with "
                "--resources mem_mb=N"
            )


def expected_counts(mesh: MeshSource) -> Counts:
    """An estimate for a mesh that is not built yet."""
    if isinstance(mesh, MeshFile):
        cells = sum(map(getsize, mesh.files())) // _FILE_BYTES_PER_CELL
        return Counts(cells, 2 * cells, cells)
    counts = approximate_counts(mesh.family, mesh.level)
    return Counts(counts.vertices, counts.edges, counts.cells, mesh.repetitive)


def mesh_needs(counts: Counts) -> Needs:
    return Needs(0, BASE_MB + ceil(counts.cells * 3e-3), 5 + counts.cells // 20_000)


def solve_needs(counts: Counts, order: int, problem: Mapping[str, Any]) -> Needs:
    """The unknowns are 2 (V + (k-1) E) + C ((k-1)(k-2)/2 + k (k+1) - 1) at order k.

    Dense local matrices make the memory for each of them grow about like k.
    """
    inner = (order - 1) * (order - 2) // 2 + order * (order + 1) - 1
    unknowns = 2 * (counts.vertices + (order - 1) * counts.edges) + inner * counts.cells
    each = BYTES_PER_UNKNOWN_IF_REPETITIVE if counts.repetitive else BYTES_PER_UNKNOWN
    memory = unknowns * each * order / 2
    seconds = unknowns * SECONDS_PER_UNKNOWN * order / 2
    if problem.get("equations") == "navier-stokes":
        memory *= NAVIER_STOKES_MEMORY
        seconds *= NEWTON_STEPS
    seconds *= (problem.get("time") or {}).get("steps", 1)
    return Needs(unknowns, BASE_MB + ceil(memory / 1e6), 5 + ceil(seconds / 60))

"""The resources of the pipeline's other jobs, and of a mesh that is not built yet."""

from math import ceil
from os.path import getsize

from prvem.memory import BASE_MB, Counts, Needs
from prvem.pipeline.meshes import MeshFile, MeshSource

STEP_MB = 500  # a table, a figure or a report
DRAWING_MB = 1500  # the pictures as a job on a cluster, with Snakemake around them
SNAKEMAKE_MB = 400  # the two Snakemake processes around a job on a cluster

_ADAPTIVE_EDGES = 3000
_FILE_BYTES_PER_CELL = 300  # generous, so that a guess alone never refuses a file that fits


def expected_counts(mesh: MeshSource) -> Counts:
    """An estimate for a mesh that is not built yet."""
    if isinstance(mesh, MeshFile):
        cells = sum(map(getsize, mesh.files())) // _FILE_BYTES_PER_CELL
        return Counts(cells, 2 * cells, 2 * cells, cells, 2)
    return Counts.of_family(mesh.family, mesh.level, mesh.graded)


def after_rounds(counts: Counts, rounds: int) -> Counts:
    """A guess for an adaptive mesh. It is modest, as the job itself checks each round's memory."""
    growth = max(1, min(1.5**rounds, _ADAPTIVE_EDGES / max(counts.edges, 1)))
    vertices, edges, facets, cells = (ceil(growth * count) for count in counts[:4])
    return Counts(vertices, edges, facets, cells, counts.dimension)


def mesh_needs(counts: Counts) -> Needs:
    return Needs(0, BASE_MB + ceil(counts.edges * 1.5e-3), 5 + counts.edges // 40_000)

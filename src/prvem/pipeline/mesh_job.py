"""The job that generates or reads a mesh and saves it in the pipeline's own form."""

import json
from typing import Any

from prvem.exceptions import PrvemError
from prvem.files import write_text
from prvem.mesh import generate_mesh, read_mesh, write_mesh
from prvem.pipeline.digests import content_digest


def main(job: dict[str, Any], mesh_file: str) -> None:
    recipe = job["recipe"]
    mesh = read_mesh(recipe["file"]) if "file" in recipe else generate_mesh(**recipe)
    for file, expected in job["files"].items():
        if content_digest(file) != expected:
            raise PrvemError(f"{file} was edited during the run; run again")
    counts = len(mesh.vertices), len(mesh.edges), mesh.n_facets, mesh.n_cells, mesh.dimension
    write_mesh(mesh_file, mesh)
    write_text(job["counts"], json.dumps(counts))
    print("{0:,} vertices, {1:,} edges, {3:,} cells".format(*counts))

"""The job that generates or reads a mesh and saves it in the pipeline's own form."""

import json
from typing import Any

from prvem.files import write_text
from prvem.mesh import generate_mesh, read_mesh, write_mesh


def main(description: dict[str, Any], mesh_file: str, counts_file: str) -> None:
    recipe = description["recipe"]
    mesh = read_mesh(recipe["file"]) if "file" in recipe else generate_mesh(**recipe)
    counts = len(mesh.vertices), len(mesh.edges), mesh.n_cells
    write_mesh(mesh_file, mesh)
    write_text(counts_file, json.dumps({"digest": description["digest"], "counts": counts}))
    print("{:,} vertices, {:,} edges, {:,} cells".format(*counts))

"""An adaptive mesh belongs to its solve, and is kept in that one's record: an .npz in base 64."""

import base64
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from prvem.mesh import Mesh, read_mesh, write_mesh


def packed(mesh: Mesh) -> str:
    """The text for the record."""
    with TemporaryDirectory() as folder:
        write_mesh(file := Path(folder, "mesh.npz"), mesh)
        return base64.b64encode(file.read_bytes()).decode()


def mesh_of(solve: dict[str, Any], start: str) -> Mesh:
    """That of a solve's first method, where `start` is the file that the solve has read."""
    if not solve["suffix"]:
        return read_mesh(start)
    record = json.loads(Path(solve["file"]).read_bytes())["methods"][
        solve["methods"][0] + solve["suffix"]
    ]
    with TemporaryDirectory() as folder:
        (file := Path(folder, "mesh.npz")).write_bytes(base64.b64decode(record["mesh"]))
        return read_mesh(file)

"""Meshes of polygons and polyhedra: tables, families, files, checks, quality and refinement.

The names below load on first use, so that `prvem.mesh.names` can be imported without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from prvem.mesh.core import Mesh
    from prvem.mesh.families import generate_mesh
    from prvem.mesh.formats import load_mesh, read_mesh, write_mesh
    from prvem.mesh.refinement import refine

__all__ = ["Mesh", "generate_mesh", "load_mesh", "read_mesh", "refine", "write_mesh"]

_HOMES = {
    "Mesh": "core",
    "generate_mesh": "families",
    "load_mesh": "formats",
    "read_mesh": "formats",
    "refine": "refinement",
    "write_mesh": "formats",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

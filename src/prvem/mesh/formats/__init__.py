"""Mesh files, by suffix. This module and `paths` import nothing numerical.

A format's module has read(data), or read_files(path) if it needs the path, and gives a draft. It
may have write(path, mesh).
"""

import warnings
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from prvem.exceptions import InputError, MeshWarning, located
from prvem.files import StrPath, atomic
from prvem.mesh.formats.paths import MESHIO_FORMATS, content_of, suffix_of
from prvem.mesh.names import parse_name

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from prvem.mesh.core import Mesh

_WRITERS = {
    ".msh": "msh",
    ".vtu": "vtk_xml",
    ".vtp": "vtk_xml",
    ".vtk": "vtk_legacy",
    ".obj": "obj",
    ".ply": "ply",
    ".off": "off",
    ".typ2": "fvca",
    ".mat": "matlab",
    ".npz": "npz",
}
_READERS = _WRITERS | {
    ".typ1": "fvca",
    ".typ3": "fvca6",
    ".mesh": "medit",
    ".node": "node_ele",
    ".ele": "node_ele",
    ".foam": "openfoam",
    **dict.fromkeys(MESHIO_FORMATS, "through_meshio"),
}
WRITABLE = tuple(_WRITERS)
WRITABLE_3D = (".msh", ".vtu", ".vtk", ".mat", ".npz")
WITH_NAMES = (".msh", ".vtu", ".vtp", ".vtk", ".obj", ".npz")
WITH_DATA = (".vtu", ".vtp")


def load_mesh(name_or_path: StrPath) -> "Mesh":
    """The generated mesh with a name such as "T3" or "voronoi2", or else the mesh in a file."""
    if isinstance(name_or_path, str):
        if generated := parse_name(name_or_path):
            from prvem.mesh.families import generate_mesh

            return generate_mesh(*generated)
        if name_or_path.isalnum() and not Path(name_or_path).exists():
            raise InputError(
                f"unknown mesh {name_or_path!r}; give a file, or a family and a level: "
                "T3, squares3, triangles3, voronoi3, cylinder2, cubes2, polyhedra2"
            )
    return read_mesh(name_or_path)


def read_mesh(path: StrPath) -> "Mesh":
    """The mesh in a file or an OpenFOAM folder, checked and mended as by `Mesh`.

    The suffix gives the format.
    """
    from prvem.mesh.core import Mesh, validated

    with located(path):
        suffix = suffix_of(path)
        data = b"" if suffix == ".foam" else content_of(Path(path))
        reader = _format(suffix, _READERS)
        draft = reader.read(data) if hasattr(reader, "read") else reader.read_files(Path(path))
        if isinstance(draft, Mesh):
            return draft
        mesh = validated(draft, stray_lines=True)
    for name in mesh.boundaries:
        if "\ufffd" in name:
            draft.notes.append(f"the boundary name {name!r} is not UTF-8; save the file as UTF-8")
    for note in draft.notes:
        warnings.warn(f"{path}: {note}", MeshWarning, stacklevel=2)
    return mesh


def write_mesh(
    path: StrPath,
    mesh: "Mesh",
    point_data: "Mapping[str, ArrayLike] | None" = None,
    cell_data: "Mapping[str, ArrayLike] | None" = None,
) -> None:
    """Write a mesh, whole or not at all, in the format of the suffix.

    .vtu and .vtp also take data: arrays by name, with a row for each vertex or each cell.
    """
    data = (point_data, cell_data) if point_data or cell_data else ()
    check_writable(path, mesh.dimension)
    with located(path):
        suffix = Path(path).suffix.lower()
        if data and suffix not in WITH_DATA:
            raise InputError(f"point and cell data need one of: {', '.join(WITH_DATA)}")
        with atomic(path) as scratch:
            _format(suffix, _WRITERS).write(scratch, mesh, *data)


def check_writable(path: StrPath, dimension: int = 2) -> None:
    """Refuse a path that cannot become a mesh file, before any long work."""
    with located(path):
        suffix = Path(path).suffix.lower()
        _format(suffix, _WRITERS)
        if dimension == 3 and suffix not in WRITABLE_3D:
            raise InputError(f"a 3D mesh needs one of: {', '.join(WRITABLE_3D)}")
        if Path(path).is_dir():
            raise InputError("is a folder")


def _format(suffix: str, modules: Mapping[str, str]) -> ModuleType:
    if suffix not in modules:
        use = " for writing" if suffix in _READERS else ""
        raise InputError(f"unknown mesh format {suffix!r}{use}; choose from: {', '.join(modules)}")
    return import_module(f"{__name__}.{modules[suffix]}")

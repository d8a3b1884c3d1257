"""Mesh files, by suffix. Each format's module has read(data) -> Draft and write(path, mesh)."""

import warnings
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from types import ModuleType

from numpy.typing import ArrayLike

from prvem.exceptions import InputError, MeshWarning, located
from prvem.files import StrPath, atomic
from prvem.mesh.core import Mesh
from prvem.mesh.families import generate_mesh
from prvem.mesh.names import MAX_FILE_BYTES, parse_name

_MODULES = {
    ".msh": "gmsh",
    ".vtu": "vtk_xml",
    ".vtp": "vtk_xml",
    ".vtk": "vtk_legacy",
    ".obj": "obj",
    ".ply": "ply",
    ".off": "off",
    ".typ1": "fvca",
    ".typ2": "fvca",
    ".mat": "matlab",
    ".npz": "npz",
}
WRITABLE = tuple(suffix for suffix in _MODULES if suffix != ".typ1")
WITH_NAMES = (".msh", ".vtu", ".vtp", ".vtk", ".obj", ".npz")
WITH_DATA = (".vtu", ".vtp")


def load_mesh(name_or_path: StrPath) -> Mesh:
    """The generated mesh with a name such as "T3" or "voronoi2", or else the mesh in a file."""
    if isinstance(name_or_path, str):
        if generated := parse_name(name_or_path):
            return generate_mesh(*generated)
        if name_or_path.isalnum() and not Path(name_or_path).exists():
            raise InputError(
                f"unknown mesh {name_or_path!r}; give a file, or a family and a level: "
                "T3, squares3, triangles3, voronoi3, cylinder2"
            )
    return read_mesh(name_or_path)


def read_mesh(path: StrPath) -> Mesh:
    """The mesh in a file, checked and mended as by `Mesh`. The suffix gives the format."""
    with located(path):
        data = _content(Path(path))
        draft = _format(path, tuple(_MODULES)).read(data)
        if isinstance(draft, Mesh):
            return draft
        from prvem.mesh.validation import validated

        mesh = validated(draft, stray_lines=True)
    for name in mesh.boundaries:
        if "\ufffd" in name:
            draft.notes.append(f"the boundary name {name!r} is not UTF-8; save the file as UTF-8")
    for note in draft.notes:
        warnings.warn(f"{path}: {note}", MeshWarning, stacklevel=2)
    return mesh


def write_mesh(
    path: StrPath,
    mesh: Mesh,
    point_data: Mapping[str, ArrayLike] | None = None,
    cell_data: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Write a mesh, whole or not at all, in the format of the suffix.

    .vtu and .vtp also take data: arrays by name, with a row for each vertex or each cell.
    """
    data = (point_data, cell_data) if point_data or cell_data else ()
    check_writable(path)
    with located(path):
        if data and Path(path).suffix.lower() not in WITH_DATA:
            raise InputError(f"point and cell data need one of: {', '.join(WITH_DATA)}")
        with atomic(path) as scratch:
            _format(path, WRITABLE).write(scratch, mesh, *data)


def check_writable(path: StrPath) -> None:
    """Refuse a path that cannot become a mesh file, before any long work."""
    with located(path):
        _format(path, WRITABLE)
        if Path(path).is_dir():
            raise InputError("is a folder")


def _format(path: StrPath, suffixes: tuple[str, ...]) -> ModuleType:
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"unknown mesh format {suffix!r}; choose from: {', '.join(suffixes)}")
    return import_module(f"{__name__}.{_MODULES[suffix]}")


def _content(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError("is not a file")
        if not size:
            raise InputError("the file is empty")
        if size > MAX_FILE_BYTES:
            raise InputError(f"{size} bytes are beyond the limit of {MAX_FILE_BYTES}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None

"""Mesh files, by suffix."""

from collections.abc import Mapping
from pathlib import Path

from numpy.typing import ArrayLike

from prvem.files import StrPath, atomic
from prvem.mesh.core import Mesh
from prvem.mesh.families import generate_mesh
from prvem.mesh.formats import npz
from prvem.mesh.names import parse_name


def load_mesh(name_or_path: StrPath) -> Mesh:
    """The generated mesh with a name such as "T3" or "voronoi2", or else the mesh in a file."""
    generated = parse_name(name_or_path) if isinstance(name_or_path, str) else None
    return generate_mesh(*generated) if generated else read_mesh(name_or_path)


def read_mesh(path: StrPath) -> Mesh:
    return npz.read(Path(path))


def write_mesh(
    path: StrPath,
    mesh: Mesh,
    point_data: Mapping[str, ArrayLike] | None = None,
    cell_data: Mapping[str, ArrayLike] | None = None,
) -> None:
    with atomic(path) as scratch:
        npz.write(scratch, mesh)

"""prvem's own form: an uncompressed numpy archive, lossless and the same bytes on every run."""

import io
import zipfile
from pathlib import Path

import numpy as np

from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.draft import Draft, SolidDraft, check_numbers, check_sizes
from prvem.mesh.formats.elements import Rows
from prvem.mesh.ragged import offsets_of

VERSION = 1  # of polygons
VERSION_3D = 2


def write(path: Path, mesh: Mesh) -> None:
    flat = mesh.dimension == 2
    arrays = {
        "prvem_mesh_version": np.array(VERSION if flat else VERSION_3D),
        "vertices": mesh.vertices,
        "offsets": mesh.offsets,
    }
    if flat:
        arrays["indices"] = mesh.indices
    else:
        arrays["facet_offsets"], arrays["facet_vertices"] = mesh.facet_offsets, mesh.facet_vertices
        arrays["cell_facets"] = mesh.cell_facets
        arrays["cell_signs"] = mesh.cell_signs.astype(np.int8)
    named = mesh.named_pairs if flat else mesh.boundaries
    arrays["boundary_names"] = np.array(list(named), dtype=str)
    arrays["boundary_offsets"] = offsets_of([len(part) for part in named.values()])
    none = np.empty((0, 2) if flat else 0, dtype=np.int64)
    arrays["boundary_pairs" if flat else "boundary_facets"] = np.concatenate(
        [none, *named.values()]
    )
    if mesh.periodic:
        arrays["periodic"] = np.array(mesh.periodic, dtype=np.float64)
    if mesh.circles:
        arrays["circle_names"] = np.array([circle[0] for circle in mesh.circles], dtype=str)
        arrays["circles"] = np.array([circle[1:] for circle in mesh.circles], dtype=np.float64)
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in arrays.items():
            # A bare ZipInfo has a fixed date.
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read(data: bytes) -> Mesh:
    """The archive's checksums stand in for the geometric checks, which its mesh has passed."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "prvem_mesh_version.npy" not in archive.namelist():
                raise InputError("prvem did not write this archive; use Mesh(vertices, cells)")
            version = _array(archive, "prvem_mesh_version", "i", 0)
            if version not in (VERSION, VERSION_3D):
                raise InputError(
                    f"the archive has version {version}; this prvem reads up to {VERSION_3D}"
                )
            mesh = _polygons(archive) if version == VERSION else _polyhedra(archive)
            if "periodic.npy" in archive.namelist():
                mesh.periodic = tuple(map(tuple, _array(archive, "periodic", "f", 2).tolist()))
            if "circles.npy" in archive.namelist():
                names = _array(archive, "circle_names", "U", 1).tolist()
                circles = zip(names, _array(archive, "circles", "f", 2).tolist(), strict=True)
                mesh.circles = tuple((name, x, y, radius) for name, (x, y, radius) in circles)
            return mesh
    except (InputError, MemoryError):
        raise
    except Exception:  # zipfile and numpy have no one type for a bad file
        raise InputError("the archive is truncated or damaged") from None


def _polygons(archive: zipfile.ZipFile) -> Mesh:
    cells = _rows(archive, "offsets", "indices")
    named = _named(archive, _array(archive, "boundary_pairs", "i", 2).reshape(-1, 2))
    draft = Draft(_array(archive, "vertices", "f", 2), cells.offsets, cells.entries, named)
    check_numbers(draft)
    check_sizes(draft)
    return Mesh.trusted(draft.vertices, draft.offsets, draft.indices, draft.boundaries)


def _polyhedra(archive: zipfile.ZipFile) -> Mesh:
    vertices, signs = _array(archive, "vertices", "f", 2), _array(archive, "cell_signs", "i", 1)
    cells = _rows(archive, "offsets", "cell_facets")
    faces = _rows(archive, "facet_offsets", "facet_vertices")
    facets = _array(archive, "boundary_facets", "i", 1)
    numbers = np.append(cells.entries, facets)
    if numbers.min() < 0 or numbers.max() >= len(faces) or signs.shape != cells.entries.shape:
        raise ValueError
    own = faces.take(cells.entries)
    check_numbers(SolidDraft(vertices, cells.offsets, own.offsets, own.entries))
    topology = faces.offsets, faces.entries, cells.offsets, cells.entries
    return Mesh.trusted_3d(vertices, *topology, signs, _named(archive, facets))


def _rows(archive: zipfile.ZipFile, offsets: str, entries: str) -> Rows:
    rows = Rows(_array(archive, offsets, "i", 1), _array(archive, entries, "i", 1))
    if rows.offsets[0] or rows.offsets[-1] != len(rows.entries) or (rows.sizes < 3).any():
        raise ValueError
    return rows


def _named(archive: zipfile.ZipFile, facets: np.ndarray) -> dict[str, np.ndarray]:
    parts = np.split(facets, _array(archive, "boundary_offsets", "i", 1)[1:])
    return dict(zip(_array(archive, "boundary_names", "U", 1).tolist(), parts[:-1], strict=True))


def _array(archive: zipfile.ZipFile, name: str, kind: str, dimensions: int) -> np.ndarray:
    """An array, sized by the bytes that are there and not by what its header claims."""
    member = archive.getinfo(f"{name}.npy")
    if member.compress_type != zipfile.ZIP_STORED:
        raise ValueError
    content = archive.read(member)
    header = io.BytesIO(content)
    np.lib.format.read_magic(header)
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(header)
    if dtype.kind != kind or len(shape) != dimensions:
        raise ValueError
    values = np.frombuffer(content, dtype, offset=header.tell())
    return values.reshape(shape, order="F" if by_column else "C").copy()

"""prvem's own form: an uncompressed numpy archive, lossless and the same bytes on every run."""

import io
import zipfile
from pathlib import Path

import numpy as np

from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.draft import Draft, check_numbers, check_sizes
from prvem.mesh.ragged import offsets_of

VERSION = 1


def write(path: Path, mesh: Mesh) -> None:
    pairs = list(mesh.named_pairs.values())
    arrays = {
        "prvem_mesh_version": np.array(VERSION),
        "vertices": mesh.vertices,
        "offsets": mesh.offsets,
        "indices": mesh.indices,
        "boundary_names": np.array(list(mesh.named_pairs), dtype=str),
        "boundary_offsets": offsets_of([len(part) for part in pairs]),
        "boundary_pairs": np.concatenate([np.empty((0, 2), dtype=np.int64), *pairs]),
    }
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
            if (version := _array(archive, "prvem_mesh_version", "i", 0)) != VERSION:
                raise InputError(f"the archive has version {version}; this prvem reads {VERSION}")
            names = _array(archive, "boundary_names", "U", 1).tolist()
            ends = _array(archive, "boundary_offsets", "i", 1)[1:]
            parts = np.split(_array(archive, "boundary_pairs", "i", 2).reshape(-1, 2), ends)
            draft = Draft(
                _array(archive, "vertices", "f", 2),
                _array(archive, "offsets", "i", 1),
                _array(archive, "indices", "i", 1),
                dict(zip(names, parts[:-1], strict=True)),
            )
        sizes = np.diff(draft.offsets)
        if draft.offsets[0] or draft.offsets[-1] != len(draft.indices) or (sizes < 3).any():
            raise ValueError
    except InputError:
        raise
    except Exception:  # zipfile and numpy have no one type for a bad file
        raise InputError("the archive is truncated or damaged") from None
    check_numbers(draft)
    check_sizes(draft)
    return Mesh.trusted(draft.vertices, draft.offsets, draft.indices, draft.boundaries)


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

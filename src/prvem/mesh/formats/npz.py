"""prvem's own form: an uncompressed numpy archive, lossless and the same bytes on every run."""

import zipfile
from pathlib import Path

import numpy as np

from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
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


def read(path: Path) -> Mesh:
    try:
        with np.load(path, allow_pickle=False) as arrays:
            parts = np.split(arrays["boundary_pairs"], arrays["boundary_offsets"][1:])
            boundaries = dict(zip(arrays["boundary_names"].tolist(), parts, strict=False))
            return Mesh.trusted(
                arrays["vertices"], arrays["offsets"], arrays["indices"], boundaries
            )
    except (zipfile.BadZipFile, KeyError, ValueError, EOFError, OSError) as error:
        raise InputError(f"{path}: not a whole prvem mesh archive: {error}") from None

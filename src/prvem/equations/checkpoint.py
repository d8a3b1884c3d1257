"""The stored state of a time-dependent run."""

import glob
import hashlib
import json
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from prvem.arrays import Floats
from prvem.exceptions import InputError
from prvem.files import atomic
from prvem.mesh.core import Mesh

FORMAT = 1


@dataclass(frozen=True)
class Stage:
    """After `step` steps: the velocity and the one before, and the rest of the last solution."""

    step: int
    velocity: Floats
    previous: Floats
    pressure: Floats
    functional: Floats


def _arrays(mesh: Mesh) -> list[Any]:
    """What tells one mesh from another."""
    cells = [mesh.indices] if hasattr(mesh, "indices") else [mesh.cell_facets, mesh.facet_vertices]
    return [mesh.vertices, mesh.offsets, *cells]


class Checkpoint:
    """A file that holds the last stage of one particular run.

    `settings` and the mesh must match exactly. `data` are numbers that stand for the problem's
    functions, and must match to round-off.
    """

    def __init__(self, path: Path, mesh: Mesh, settings: dict[str, object], data: Floats) -> None:
        digest = hashlib.sha256(b"".join(array.tobytes() for array in _arrays(mesh)))
        self.path, self.data = path, data
        self.settings = {**settings, "mesh": digest.hexdigest()}

    def write(self, stage: Stage) -> None:
        with atomic(self.path) as scratch, scratch.open("wb") as file:
            np.savez(
                file,
                format=FORMAT,
                settings=json.dumps(self.settings),
                data=self.data,
                **vars(stage),
            )
            file.flush()
            os.fsync(file.fileno())

    def read(self) -> Stage | None:
        """The stored stage, or None if there is no file. Another run's file is refused."""
        for leftover in self.path.parent.glob(f".partial-*-{glob.escape(self.path.name)}"):
            leftover.unlink()  # of a run that was killed while it wrote
        if not self.path.exists():
            return None
        advice = "remove it or name another file"
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                version = int(stored["format"])
                if version == FORMAT:
                    settings, data = json.loads(str(stored["settings"])), stored["data"]
                    arrays = [
                        stored[key] for key in ("velocity", "previous", "pressure", "functional")
                    ]
                    stage = Stage(int(stored["step"]), *arrays)
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise InputError(f"{self.path}: damaged, or not a checkpoint; {advice}") from None
        if version != FORMAT:
            raise InputError(f"{self.path}: checkpoint format {version} needs a newer prvem")
        differing = [key for key, value in self.settings.items() if settings.get(key) != value]
        tolerance = 1e-13 * np.abs(self.data).max(axis=-1, keepdims=True)
        if not differing and (
            data.shape != self.data.shape or (np.abs(data - self.data) > tolerance).any()
        ):
            differing = ["problem data"]
        if differing:
            raise InputError(
                f"{self.path}: belongs to a run with other {', '.join(differing)}; {advice}"
            )
        return stage

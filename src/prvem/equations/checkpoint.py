"""The stored state of a time-dependent run, a .npz file.

Format 1 held two velocities, with D_V3 in the basis of `format1`. Its runs used the paper's
convection, and go on with that and with their method.
"""

import glob
import hashlib
import json
import os
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from prvem.arrays import Floats
from prvem.element.polynomials import are_alike
from prvem.equations import format1, format1_data
from prvem.equations.multistep import Pace, magnitude
from prvem.equations.stage import Factors, Stage, Tally
from prvem.equations.unsteady import Evolution
from prvem.exceptions import InputError
from prvem.files import atomic
from prvem.mesh.core import Mesh

FORMAT = 2
_ARRAYS = {
    1: ("data", "velocity", "previous", "pressure", "functional"),
    2: ("data", "times", "velocities", "pressure", "functional", "anchor"),
}
_RECORDS: dict[str, Any] = {"pace": Pace, "factors": Factors, "tally": Tally}
_ADVICE = "remove it or name another file"


def _arrays(mesh: Mesh) -> list[Any]:
    """What tells one mesh from another."""
    cells = [mesh.indices] if hasattr(mesh, "indices") else [mesh.cell_facets, mesh.facet_vertices]
    return [mesh.vertices, mesh.offsets, *cells]


class Checkpoint:
    """A file that holds the last stage of one particular run, if it exists.

    `inherited` has the method and convection of a run that began in format 1, and is else empty.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._stored: dict[str, Any] = {}
        self._identity: dict[str, Any] = {}
        for leftover in path.parent.glob(f".partial-*-{glob.escape(path.name)}"):
            leftover.unlink()  # of a run that was killed while it wrote
        if path.exists():
            self._load()
        settings = self._stored.get("settings", {})
        names = ("method", "convection") if settings.get("inherited") else ()
        self.inherited: dict[str, str] = {name: str(settings.get(name)) for name in names}

    def _damaged(self) -> InputError:
        return InputError(f"{self.path}: damaged, or not a checkpoint; {_ADVICE}")

    def _load(self) -> None:
        try:
            with self.path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
                if (version := int(file["format"])) in _ARRAYS:
                    stored = {key: file[key].astype(float) for key in _ARRAYS[version]}
                    stored["settings"] = dict(json.loads(str(file["settings"])))
                    stored["step"] = int(file["step"])
                    if version == 1:
                        stored["settings"] |= {"inherited": True, "convection": "paper"}
                    for key, record in _RECORDS.items() if version > 1 else ():
                        stored[key] = record(*json.loads(str(file[key])))
        except (
            *(ValueError, KeyError, TypeError, EOFError, NotImplementedError, RuntimeError),
            *(zipfile.BadZipFile, zlib.error),
        ):
            raise self._damaged() from None
        if version not in _ARRAYS:
            raise InputError(f"{self.path}: checkpoint format {version} needs a newer prvem")
        self._stored = stored | {"format": version}

    def resume(self, evolution: Evolution, start: Stage, output: object) -> Stage | None:
        """Tie the file to a run, and give the stored stage. Another run's file is refused.

        `output` says what else the run writes.
        """
        settings, data = _settings(evolution, output), _fingerprint(evolution, start)
        marks = {"inherited": True} if self.inherited else {}
        self._identity = {"settings": json.dumps(settings | marks), "data": data}
        stored, self._stored = self._stored, {}
        if not stored:
            return None
        if stored["format"] == 1:
            settings.pop("basis", None)  # which is converted
        differing = [key for key, value in settings.items() if stored["settings"].get(key) != value]
        if not differing and stored["format"] == 1:
            rotations = format1.rotations(evolution.space)
            data = _fingerprint(evolution, start, rotations)
        if not differing and not _agree(data, stored["data"]):
            differing = ["problem data"]
        if differing:
            raise InputError(
                f"{self.path}: belongs to a run with other {', '.join(differing)}; {_ADVICE}"
            )
        try:
            if stored["format"] == 1:
                stage = _migrated(stored, evolution, start, rotations)
            else:
                stage = Stage(**{key: stored[key] for key in vars(start)})
            is_whole = _fits(stage, start, evolution)
        except (ValueError, IndexError):
            is_whole = False
        if not is_whole:
            raise self._damaged()
        return stage

    def write(self, stage: Stage) -> None:
        """Replace the file, whole or not at all."""
        records: dict[str, Any] = {key: json.dumps(getattr(stage, key)) for key in _RECORDS}
        with atomic(self.path) as scratch, scratch.open("wb") as file:
            np.savez(file, format=FORMAT, **self._identity, **vars(stage) | records)
            file.flush()
            os.fsync(file.fileno())


def _settings(evolution: Evolution, output: object) -> dict[str, object]:
    """What must match exactly."""
    setting, data = evolution.setting, evolution.data
    digest = hashlib.sha256(b"".join(array.tobytes() for array in _arrays(setting.space.mesh)))
    alike = any(are_alike(b.shapes.corners(), setting.space.order) for b in setting.space.batches)
    return {
        "order": setting.space.order,
        "method": setting.method.name,
        "nu": setting.nu,
        "time": [data.end, data.steps or {"tolerance": data.tolerance}],
        "equations": "navier-stokes" if data.convection else "stokes",
        **({"convection": data.form or "upwind"} if data.convection else {}),
        **({"basis": "one for all triangles"} if alike else {}),
        "boundary parts": hashlib.sha256(setting.boundary.key).hexdigest(),
        "output": output,
        "mesh": digest.hexdigest(),
    }


def _fingerprint(evolution: Evolution, start: Stage, rotations: Floats | None = None) -> Floats:
    """Fixed combinations (times, 3, 3) of the discrete data, which stand for the problem."""
    space, given, initial = evolution.space, evolution.given, start.velocities[0]
    mixers = np.sin(np.outer([1.0, 2.0, 3.0], np.arange(1, space.size + 1)))
    if rotations is not None:
        mixers = format1.turned(space, rotations.mT, mixers)
        initial = format1_data.initial(evolution.setting)
    samples = [np.tile(mixers @ initial, (3, 1))]
    for t in evolution.sample_times():
        if rotations is None:
            parts = given.force(t), given.traction(t), given.velocity(t)
        else:
            parts = format1_data.at(evolution.inertia, t)
        samples.append(np.array([mixers @ part.ravel()[: space.size] for part in parts]))
    if not evolution.linear.is_laplacian:
        samples.append(evolution.linear(mixers)[:, : space.size] @ mixers.T)
    return np.array(samples)


def _agree(data: Floats, stored: Floats) -> bool:
    """To round-off, which for data that pass through zero has the size that they have at others."""
    sizes = np.abs(data).max(axis=2, keepdims=True)
    tolerance = 1e-10 * sizes + 1e-12 * sizes[1:13].max(axis=0)
    return stored.shape == data.shape and bool((np.abs(stored - data) <= tolerance).all())


def _migrated(stored: dict[str, Any], evolution: Evolution, start: Stage, turn: Floats) -> Stage:
    step, velocities = stored["step"], np.vstack([stored["velocity"], stored["previous"]])
    velocities = format1.turned(evolution.space, turn.mT, velocities)
    times = np.array([evolution.time_of(step), evolution.time_of(step - 1)])
    return replace(
        start,
        step=step,
        times=times,
        velocities=velocities,
        pressure=stored["pressure"],
        functional=format1.turned(evolution.space, turn.mT, stored["functional"]),
        tally=Tally(speed=float(magnitude(velocities).max()), time=float(times[0])),
    )


def _fits(stage: Stage, start: Stage, evolution: Evolution) -> bool:
    """Whether the arrays have this run's shapes, and the step belongs to it."""
    names = "pressure", "functional", "anchor"
    return (
        all(getattr(stage, name).shape == getattr(start, name).shape for name in names)
        and stage.velocities.shape[1:] == start.velocities.shape[1:]
        and 2 <= len(stage.velocities) <= len(stage.times)
        and 0 < stage.time == evolution.time_of(stage.step, stage) <= evolution.data.end
    )

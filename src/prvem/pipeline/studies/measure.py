"""What a solve records beside its errors: quantities and a raster. It knows no reference value."""

import base64
import io
import json
import math
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from prvem import Mesh, Solution
from prvem.arrays import Floats
from prvem.exceptions import InputError, located, unknown
from prvem.files import atomic, write_text

Quantity = Mapping[str, Any]
Quantities = Mapping[str, Quantity]

SAMPLES = 4001  # along a line
PIXELS = 40_000

_AXES = {"x": 0, "y": 1, "z": -1}  # of a rotation, which in 2D has only the last
_LACKING = {
    2: ("force_z", "velocity_z", "shear_z", "torque_x", "torque_y", "vorticity_x", "vorticity_y"),
    3: ("stream_function",),
}


def check_quantities(quantities: Quantities, mesh: Mesh, problem: Mapping[str, Any]) -> None:
    """Refuse, before the solve, what the mesh shows to be unmeasurable."""
    low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
    slack = 1e-9 * (high - low)
    parts = [*mesh.boundaries, *(part["name"] for part in problem.get("boundary", ()))]
    for name, quantity in quantities.items():
        with located(f"quantities.{name}"):
            if (of := quantity["of"]) in _LACKING[len(low)]:
                words = ("two", "three")[len(low) - 2]
                raise InputError(f"there is no {of} on a mesh in {words} dimensions")
            part = quantity.get("part", "")
            if part.isidentifier() and part not in parts:
                raise InputError(unknown("boundary part", part, parts))
            points = [quantity[key] for key in ("at", "minus") if key in quantity]
            for point in (*points, *quantity.get("along", ())):
                if len(point) != len(low):
                    raise InputError(f"the point {point} needs {len(low)} coordinates on this mesh")
                outside = np.any(point < low - slack) or np.any(point > high + slack)
                if outside and not of.startswith("torque"):
                    raise InputError(f"the point {point} is outside the mesh")


def _field(solution: Solution, quantity: Quantity, points: Any, **options: float) -> Floats:
    """(n,) values at points (n, d)."""
    if (of := quantity["of"]) in ("pressure", "stream_function"):
        return getattr(solution, of)(points, **options)
    if of.startswith("vorticity"):
        return solution.vorticity(points, **options).reshape(len(points), -1)[:, _AXES[of[-1]]]
    if of.startswith("shear"):
        return solution.wall_shear(points)[:, "xyz".index(of[-1])]
    velocity = solution.velocity(points, quantity.get("kind", "projection"), **options)
    if quantity["of"] == "speed":
        return np.linalg.norm(velocity, axis=-1)
    return velocity[:, "xyz".index(quantity["of"][-1])]


def _zeros(places: Floats, values: Floats) -> Floats:
    """Where the values change sign. A nan is a gap, across which nothing crosses."""
    places, values = places[values != 0], values[values != 0]
    (left,) = np.nonzero(np.sign(values[:-1]) * np.sign(values[1:]) < 0)
    share = values[left] / (values[left] - values[left + 1])
    return places[left] + share * (places[left + 1] - places[left])


def _taken(take: str, places: Floats, values: Floats) -> float:
    """An extremum of values (n,) at places (n,) along a line or in time, or its place."""
    if take in ("first", "final"):
        return float(values[0 if take == "first" else -1])
    if np.isnan(values).all():
        return math.nan
    index = np.nanargmin(values) if take.endswith("least") else np.nanargmax(values)
    return float((places if take.startswith("where_") else values)[index])


def _value(solution: Solution, quantity: Quantity) -> float:
    of = quantity["of"]
    if of == "flux":
        return solution.flux(quantity.get("part"))
    if of.startswith("force"):
        return solution.force(quantity["part"])["xyz".index(of[-1])]
    if of.startswith("torque"):
        return np.ravel(solution.torque(quantity["part"], quantity.get("at")))[_AXES[of[-1]]]
    if of == "kinetic_energy":
        return solution.kinetic_energy()
    if "at" in quantity:
        points = [quantity[key] for key in ("at", "minus") if key in quantity]
        return float(np.subtract.reduce(_field(solution, quantity, points)))
    start, end = np.array(quantity["along"], dtype=float)
    distances = np.linspace(0, np.linalg.norm(end - start), SAMPLES)
    values = _field(solution, quantity, np.linspace(start, end, SAMPLES), outside=math.nan)
    if "take" in quantity:
        return _taken(quantity["take"], distances, values)
    zeros, number = _zeros(distances, values), quantity["zero"]
    return float(zeros[number - (number > 0)]) if abs(number) <= len(zeros) else math.nan


def measured(solution: Solution, quantities: Quantities) -> dict[str, float]:
    """The quantities of one solution, at its time."""
    values = {}
    for name, quantity in quantities.items():
        with located(f"quantities.{name}"):
            values[name] = float(quantity.get("scale", 1) * _value(solution, quantity))
    return values


def raster(solution: Solution) -> str:
    """The flow at the centres of pixels, as `figures.flow.Fields` reads it: an .npz in base 64.

    In three dimensions it is the slice halfway along z.
    """
    low, high = solution.mesh.vertices.min(axis=0), solution.mesh.vertices.max(axis=0)
    sides = (high - low)[:2]
    counts = np.clip(sides * np.sqrt(PIXELS / np.prod(sides)), 20, 2000).astype(int)
    axes = [np.linspace(low[i], high[i], 2 * n + 1)[1::2] for i, n in enumerate(counts)]
    points = np.stack(np.broadcast_arrays(*np.meshgrid(*axes), *(low + high)[2:] / 2), axis=-1)
    np.savez(
        file := io.BytesIO(),
        extent=[low[0], high[0], low[1], high[1]],
        velocity=solution.velocity(points, outside=np.nan).astype(np.float32),
        pressure=solution.pressure(points, outside=np.nan).astype(np.float32),
    )
    return base64.b64encode(file.getvalue()).decode()


def _copy(source: Path, target: Path) -> None:
    with atomic(target) as scratch:
        shutil.copyfile(source, scratch)


def _stamp(file: Path) -> tuple[int, int] | None:
    return (file.stat().st_ino, file.stat().st_mtime_ns) if file.exists() else None


def followed(
    evolve: Callable[[Path], Iterator[Solution]], quantities: Quantities, checkpoint: Path
) -> tuple[Solution, dict[str, float], float]:
    """Run `evolve(checkpoint)`: the last solution, its quantities, and the CPU time they took.

    A checkpoint is written before its step can be measured. So a run resumes from a copy, which is
    made only after the history of the measured values is saved, and no step goes unmeasured.
    """
    watched = {name: q for name, q in quantities.items() if q.get("over_time", "final") != "final"}
    live, log = checkpoint.with_suffix(".live.npz"), checkpoint.with_suffix(".json")
    history: dict[float, dict[str, float]] = {}
    live.unlink(missing_ok=True)
    if watched and checkpoint.exists() and log.exists():
        history = dict(json.loads(log.read_bytes()))
        _copy(checkpoint, live)
    stamp, seconds = _stamp(live), 0.0
    for step, solution in enumerate(evolve(live if watched else checkpoint)):
        start = time.process_time()
        # Measuring all at the first step shows a mistake in any of them early.
        history[solution.time] = measured(solution, watched if step else quantities)
        if stamp != (stamp := _stamp(live)):
            write_text(log, json.dumps(list(history.items())))
            _copy(live, checkpoint)
        seconds += time.process_time() - start
    start, times = time.process_time(), np.array(sorted(history))
    values = measured(solution, quantities)
    for name, quantity in watched.items():
        series = np.array([history[t][name] for t in times])
        values[name] = _taken(quantity["over_time"], times, series)
    return solution, values, seconds + time.process_time() - start

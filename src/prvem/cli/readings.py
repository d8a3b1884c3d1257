"""The numbers that `prvem solve` is asked for, as JSON, as text and as columns of a history."""

import argparse
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from prvem.exceptions import InputError
from prvem.problems.notation import number_of

if TYPE_CHECKING:
    from prvem import Mesh, Problem, Solution
    from prvem.solution.estimate import Estimate

Point = tuple[float, ...]


def _point(words: list[str], flag: str) -> Point:
    point = tuple(map(number_of, words))
    if len(point) not in (2, 3) or not all(map(math.isfinite, point)):
        raise InputError(f"{flag} needs the coordinates X Y or X Y Z, not {' '.join(words)!r}")
    return point


def _spelled(point: Point) -> str:
    return " ".join(f"{x:.12g}" for x in point)


@dataclass(frozen=True)
class Readings:
    """Parts of the boundary, the centre of the torques, and points in the flow."""

    flux: list[str]
    force: list[str]
    torque: list[str]
    about: Point | None
    probes: list[Point]

    @classmethod
    def of(cls, args: argparse.Namespace) -> "Readings":
        if args.about and not args.torque:
            raise InputError("--about is the centre for --torque, which is not given")
        about = _point(args.about, "--about") if args.about else None
        probes = dict.fromkeys(_point(words, "--probe") for words in args.probe)
        return cls(args.flux, args.force, args.torque, about, [*probes])

    def check(self, mesh: "Mesh", problem: "Problem") -> None:
        """A wrong name or point must not cost a solve."""
        import numpy as np

        from prvem.element.hybrid import HybridElement
        from prvem.problems.problem import data_of
        from prvem.spaces.parts import Parts
        from prvem.spaces.space import Space

        parts, d = Parts(mesh, data_of(problem, mesh.dimension)), mesh.dimension
        for part in (*self.flux, *self.force, *self.torque):
            parts.facets(part)
        for flag, point in (("--about", self.about), *(("--probe", p) for p in self.probes)):
            if point and len(point) != d:
                raise InputError(f"{flag} {_spelled(point)}: the mesh is in {d}D")
        if self.probes:
            submesh = Space(mesh, HybridElement, 1).submesh
            ones = np.ones((len(submesh.volumes), 1, 1))
            inside = submesh.evaluate(ones, 0, np.array(self.probes), 0.0)[:, 0] > 0
            if not inside.all():
                point = self.probes[inside.argmin()]
                raise InputError(f"--probe {_spelled(point)}: the point lies outside the mesh")

    def on_parts(self, source: "Solution | Estimate") -> dict[str, Any]:
        """A solution's fluxes, forces and torques, or their error bars."""
        torques = {part: source.torque(part, self.about) for part in self.torque}
        found = {
            "flux": {part: source.flux(part) for part in self.flux},
            "force": {part: source.force(part)._asdict() for part in self.force},
            "torque": {p: t if isinstance(t, float) else t.tolist() for p, t in torques.items()},
        }
        return {key: values for key, values in found.items() if values}

    def read(self, solution: "Solution") -> dict[str, Any]:
        """Everything, with the keys of the JSON object."""
        found = {"kinetic_energy": solution.kinetic_energy(), **self.on_parts(solution)}
        if self.probes:
            values = (
                solution.velocity(self.probes).tolist(),
                solution.pressure(self.probes).tolist(),
            )
            found["probe"] = [
                {"point": point, "velocity": velocity, "pressure": pressure}
                for point, velocity, pressure in zip(self.probes, *values, strict=True)
            ]
        return found


def entries(found: dict[str, Any], suffix: str = "") -> Iterator[tuple[str, str, float]]:
    """The name, place and value of each number for a part or probe; `suffix` ends the keys."""
    yield from (("flux", part, flux) for part, flux in found.get(f"flux{suffix}", {}).items())
    for part, force in found.get(f"force{suffix}", {}).items():
        yield from ((name, part, value) for name, value in force.items())
    for part, torque in found.get(f"torque{suffix}", {}).items():
        if isinstance(torque, float):
            yield "torque", part, torque
        else:
            yield from (
                (f"torque_{x}", part, value) for x, value in zip("xyz", torque, strict=True)
            )
    for probe in found.get(f"probe{suffix}", []):
        named = [*zip("uvw", probe["velocity"], strict=False), ("p", probe["pressure"])]
        yield from ((name, _spelled(probe["point"]), value) for name, value in named)

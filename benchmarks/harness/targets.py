"""The performance targets, and whether measurements meet them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from harness.pipeline import COLD, EMPTY, IDLE
from harness.records import Key, Measurement
from harness.solves import ONE_THREAD, TWO_THREADS

MET, MISSED, NOT_MEASURED = "met", "missed", "not measured"


@dataclass(frozen=True)
class Target:
    """A bound on `quantity` of one measurement, as a ratio to another's or else in GB."""

    label: str
    quantity: str
    of: Key
    against: Key | None
    bound: float
    at_least: bool = False

    def value(self, results: Mapping[Key, Measurement]) -> float | None:
        def figure(key: Key) -> float | None:
            return getattr(results[key], self.quantity) if key in results else None

        top, bottom = figure(self.of), figure(self.against) if self.against else 1000
        return top / bottom if top and bottom else None

    def verdict(self, results: Mapping[Key, Measurement]) -> str:
        """A failure of ours misses the target; a peer's failure leaves it open."""
        value = self.value(results)
        if value is not None:
            return (
                MET if (value >= self.bound if self.at_least else value <= self.bound) else MISSED
            )
        involved = [results[key] for key in (self.of, self.against) if key and key in results]
        ours = [each for each in involved if each.subject.startswith(("prvem", COLD, IDLE))]
        return MISSED if any(each.failed for each in ours) else NOT_MEASURED


def mesh_name(family: str, level: int | None) -> str:
    names = {
        "paper": f"T{level}",
        "voronoi": f"Voronoi as large as T{level}",
        "polygons": f"{level}² Voronoi cells",
        "polyhedra": f"{level}³ Voronoi cells",
        "cubes": f"{level}³ cubes",
        "netgen": f"triangles, h = 1/{level}",
        "grid": f"{level}² squares",
    }
    return names.get(family, family)


def _against_peers() -> Iterator[Target]:
    for family, quantity, word, bound in (
        ("paper", "seconds", "time", 0.4),
        ("paper", "memory_mb", "memory", 1),
        ("voronoi", "seconds", "time", 0.8),
    ):
        for level in (5, 6):
            label = f"{mesh_name(family, level)}: {word} / NGSolve's"
            ours = ("solvers", "prvem", family, level)
            yield Target(label, quantity, ours, ("solvers", "ngsolve", "triangles", level), bound)
    for family in ("paper", "voronoi"):
        label = f"{mesh_name(family, 5)}: pypolydim's time / ours"
        theirs, ours = (("solvers", name, family, 5) for name in ("pypolydim", "prvem"))
        yield Target(label, "seconds", theirs, ours, 10, at_least=True)


def _own_variants() -> Iterator[Target]:
    hho, virtual = (("solvers", name, "paper", 6) for name in ("prvem-hho", "prvem"))
    yield Target("T6: PRHHO1's time / PRVEM1's", "seconds", hho, virtual, 1.5)
    yield Target("T6: PRHHO1's memory / PRVEM1's", "memory_mb", hho, virtual, 1.5)
    cubes = {side: ("solids", "prvem", "cubes", side) for side in (16, 24, 32)}
    for side in (16, 24):
        theirs = ("solids", "ngsolve-3d", "cubes", side)
        yield Target(f"{side}³ cubes: time / NGSolve's", "seconds", cubes[side], theirs, 0.7)
    polyhedra = ("solids", "prvem", "polyhedra", 16)
    yield Target("16³ Voronoi cells: time / that on cubes", "seconds", polyhedra, cubes[16], 8)
    yield Target("32³ cubes: memory in GB", "memory_mb", cubes[32], None, 8)
    for family, level in (
        ("polygons", 128),
        ("polygons", 40),
        ("polyhedra", 10),
        ("polyhedra", 16),
    ):
        one, two = (("threads", name, family, level) for name in (ONE_THREAD, TWO_THREADS))
        label = f"{mesh_name(family, level)}: wall time on one thread / on two"
        yield Target(label, "seconds", one, two, 1.5, at_least=True)


_COLD, _IDLE, _EMPTY = (("pipeline", subject, "", None) for subject in (COLD, IDLE, EMPTY))
_NGSOLVE = ("pipeline", "ngsolve", "triangles", 6)
_T6, _T7 = (("scaling", "prvem", "paper", level) for level in (6, 7))

TARGETS = (
    *_against_peers(),
    *_own_variants(),
    Target("Cold pipeline: wall time / NGSolve's at 840k", "seconds", _COLD, _NGSOLVE, 3),
    Target("Cold pipeline: memory in GB", "memory_mb", _COLD, None, 8),
    Target("Nothing to do: wall time / an empty workflow's", "seconds", _IDLE, _EMPTY, 1.5),
    Target("T7: time / T6's", "seconds", _T7, _T6, 6),
    Target("T7: memory / T6's", "memory_mb", _T7, _T6, 4.6),
    Target("T8: memory in GB", "memory_mb", ("t8", "prvem", "paper", 8), None, 20),
)

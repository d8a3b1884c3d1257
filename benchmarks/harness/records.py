"""Measurements, and their medians."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import median


@dataclass(frozen=True)
class Measurement:
    """One row of the CSV file. Without `seconds`, `note` says why nothing was measured.

    `seconds` is wall time for Snakemake's runs and the part `threads`, else CPU time.
    """

    part: str
    subject: str
    family: str = ""
    level: int | None = None
    unknowns: int | None = None
    seconds: float | None = None
    memory_mb: float | None = None
    velocity_error: float | None = None
    pressure_error: float | None = None
    note: str = ""
    order: int = 2

    @property
    def key(self) -> "Key":
        return self.part, self.subject, self.family, self.level

    @property
    def failed(self) -> bool:
        return self.note.startswith("failed")


Key = tuple[str, str, str, int | None]


def repeats_of(measurements: Iterable[Measurement]) -> dict[tuple[Key, int], list[Measurement]]:
    groups: dict[tuple[Key, int], list[Measurement]] = {}
    for measurement in measurements:
        groups.setdefault((measurement.key, measurement.order), []).append(measurement)
    return groups


def summary(repeats: list[Measurement]) -> Measurement:
    """The median time and the largest memory. One repeat without a result spoils them all."""
    for repeat in repeats:
        if repeat.seconds is None:
            return repeat
    return replace(
        repeats[0],
        seconds=median(repeat.seconds for repeat in repeats if repeat.seconds is not None),
        memory_mb=max((repeat.memory_mb for repeat in repeats if repeat.memory_mb), default=None),
    )

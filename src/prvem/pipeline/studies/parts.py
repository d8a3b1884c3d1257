"""What the studies read, and the pieces that each contributes to the report."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from prvem.pipeline.audit.records import Claim, Entry
from prvem.pipeline.figures.chart import Chart
from prvem.pipeline.figures.results import Result, select
from prvem.pipeline.figures.table import Table

Record = dict[str, Any]

FAMILIES = {"T": "the paper's meshes", "voronoi": "Voronoi meshes"}
VELOCITY_ERROR = r"$\Vert\nabla(u-\Pi^\nabla u_h)\Vert_{L^2}$"
PRESSURE_ERROR = r"$\Vert p-p_h\Vert_{L^2}$"
RATE_TOLERANCE = 0.15


@dataclass(frozen=True)
class Findings:
    """The rows of errors.csv and measures.csv, and the records of the benchmark flows."""

    results: Sequence[Result]
    measures: Sequence[Record] = ()
    flows: Sequence[Record] = ()

    def rows(self, experiment: str, family: str = "", **wanted: Any) -> list[Result]:
        """An experiment's rows on one family of meshes, from coarse to fine."""
        found = select(self.results, experiment=experiment, **wanted)
        return [row for row in found if row.mesh.startswith(family)]


@dataclass(frozen=True)
class Part:
    """A section of the report. Charts, with captions, and tables are keyed by their file's stem."""

    title: str
    prose: Sequence[str]
    claims: Sequence[Claim] = ()
    charts: dict[str, tuple[Chart, str]] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    entries: Sequence[Entry] = ()
    flows: Sequence[Record] = ()


def errors(rows: Iterable[Result], quantity: str = "velocity") -> list[float]:
    """Each row's error; a missing one is nan, which fails any claim."""
    found = (getattr(row, f"{quantity}_error") for row in rows)
    return [math.nan if error is None else error for error in found]


def curve(
    rows: Sequence[Result], quantity: str = "velocity", x: str = "ndof"
) -> list[tuple[float, float]]:
    return list(zip((getattr(row, x) for row in rows), errors(rows, quantity), strict=True))


def last_rate(rows: Sequence[Result], quantity: str) -> list[float]:
    """The rate between the two finest meshes above round-off; empty if there is none."""
    rates = (getattr(row, f"{quantity}_rate") for row in rows)
    return [rate for rate in rates if rate is not None][-1:]


def shown(rates: Sequence[float]) -> str:
    return f"{rates[-1]:.2f}" if rates else "–"

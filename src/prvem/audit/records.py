"""What the audit finds: an entry for each published number, a claim for each statement."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, fields
from typing import Any

from prvem.files import StrPath, read_text, write_text

MATCH = "match"
ROUND_OFF = "round-off"
EXPLAINED = "explained"
NOT_RUN = "not-run"
MISMATCH = "mismatch"
VERDICTS = (MATCH, ROUND_OFF, EXPLAINED, NOT_RUN, MISMATCH)
PASS = "pass"
FAIL = "fail"

AT_MOST = "at most"
AT_LEAST = "at least"


@dataclass(frozen=True)
class Entry:
    """A row of audit.csv. `published` keeps its printed digits; `difference` is ours less it."""

    source: str
    experiment: str
    mesh: str
    nu: float | None
    method: str
    quantity: str
    published: str
    computed: str
    difference: float | None
    tolerance: float
    verdict: str
    note: str = ""

    @property
    def case(self) -> str:
        """Which number this is, in words."""
        viscosity = "" if self.nu is None else f"nu = {self.nu:g}"
        parts = (
            self.quantity.replace("_", " "),
            self.method,
            self.experiment,
            self.mesh,
            viscosity,
        )
        return ", ".join(filter(None, parts))

    @property
    def digits(self) -> int | None:
        """The number of leading digits that agree, where that means something."""
        if self.difference is None or self.verdict == ROUND_OFF or self.quantity == "mesh":
            return None
        printed = len(self.published.split("e")[0].replace(".", "").lstrip("0"))
        if self.verdict == MATCH and self.quantity != "velocity_error":
            return printed
        if not math.isfinite(self.difference):
            return 0
        relative = max(abs(self.difference / float(self.published)), 1e-16)
        return max(0, min(printed - 1, math.floor(-math.log10(relative))))


@dataclass(frozen=True)
class Claim:
    """A row of claims.csv; build it with `judge`."""

    claim: str
    measured: float | None
    threshold: float
    verdict: str
    relation: str
    measure: str


def judge(
    claim: str, values: Iterable[float], relation: str, threshold: float, measure: str
) -> Claim:
    """Hold the worst of `values` against a threshold; `measure` says what the values are.

    `relation` is AT_MOST or AT_LEAST. No values give `not-run`, and any that is not finite fails.
    """
    sign = {AT_MOST: 1, AT_LEAST: -1}[relation]
    ranked = sorted(map(float, values), key=lambda v: sign * v if math.isfinite(v) else math.inf)
    if not ranked:
        return Claim(claim, None, threshold, NOT_RUN, relation, measure)
    worst = ranked[-1]
    holds = math.isfinite(worst) and sign * worst <= sign * threshold
    return Claim(claim, worst, threshold, PASS if holds else FAIL, relation, measure)


def _write(path: StrPath, kind: type, records: Sequence[Any]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(field.name for field in fields(kind))
    writer.writerows(map(astuple, records))
    write_text(path, text.getvalue())


def _read(path: StrPath, kind: type) -> list[Any]:
    numeric = {field.name for field in fields(kind) if field.type is not str}
    return [
        kind(**{k: (float(v) if v else None) if k in numeric else v for k, v in row.items()})
        for row in csv.DictReader(io.StringIO(read_text(path)))
    ]


def write_entries(path: StrPath, entries: Sequence[Entry]) -> None:
    """Write audit.csv."""
    _write(path, Entry, entries)


def read_entries(path: StrPath) -> list[Entry]:
    """Read audit.csv."""
    return _read(path, Entry)


def write_claims(path: StrPath, claims: Sequence[Claim]) -> None:
    """Write claims.csv."""
    _write(path, Claim, claims)


def read_claims(path: StrPath) -> list[Claim]:
    """Read claims.csv."""
    return _read(path, Claim)

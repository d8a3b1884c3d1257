"""What the audit finds: an entry for each published number, a claim for each statement."""

import csv
import io
import math
from collections.abc import Callable, Iterable, Sequence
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
    def shown(self) -> tuple[str, str]:
        """The published and the computed value, each cut to the digits that can matter."""
        digits = 13 if self.quantity == "velocity_error" else 7
        published, computed = (
            f"{float(value):.{digits}g}" if len(value) > 9 and self.quantity != "mesh" else value
            for value in (self.published, self.computed)
        )
        return published, computed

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
    """A row of claims.csv. `measure` says what `measured` is; `judge` gives the verdict."""

    claim: str
    measured: float | None
    threshold: str
    verdict: str
    measure: str


@dataclass(frozen=True)
class Threshold:
    """A condition in words, and by how much a value exceeds it: at most 0 if it is met."""

    text: str
    excess: Callable[[float], float]


def at_most(limit: float) -> Threshold:
    return Threshold(f"at most {limit:g}", lambda value: value - limit)


def at_least(limit: float) -> Threshold:
    return Threshold(f"at least {limit:g}", lambda value: limit - value)


def within(tolerance: float, of: float, relative: bool = False) -> Threshold:
    """No further from `of` than `tolerance`, which is a share of it if `relative`."""
    text = f"{100 * tolerance:g}%" if relative else f"{tolerance:g}"
    distance = tolerance * abs(of) if relative else tolerance
    return Threshold(f"within {text} of {of:.12g}", lambda value: abs(value - of) - distance)


def judge(claim: str, values: Iterable[float], threshold: Threshold, measure: str) -> Claim:
    """Hold the worst of `values` against a threshold.

    No values give `not-run`, and a value that is not finite fails.
    """

    def excess(value: float) -> float:
        return threshold.excess(value) if math.isfinite(value) else math.inf

    # Tiny values are all equally far below a limit, so ties go to the largest.
    worst = max(map(float, values), key=lambda value: (excess(value), value), default=None)
    verdict = NOT_RUN if worst is None else PASS if excess(worst) <= 0 else FAIL
    return Claim(claim, worst, threshold.text, verdict, measure)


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

"""What the audit finds: an entry for each published number, a claim for each statement."""

import csv
import io
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from prvem.files import StrPath, read_text, write_text
from prvem.pipeline.figures.text import compact

MATCH = "match"
ROUND_OFF = "round-off"
EXPLAINED = "explained"
NOT_RUN = "not-run"
MISMATCH = "mismatch"
VERDICTS = (MATCH, ROUND_OFF, EXPLAINED, NOT_RUN, MISMATCH)
PASS = "pass"
FAIL = "fail"
_OF_STUDIES = ("variant", "case", "study")  # columns that the paper's own findings do without


@dataclass(frozen=True)
class Entry:
    """A row of audit.csv. `published` keeps its printed digits; `difference` is ours less it.

    A study's entry has the study's name, and in `variant` the order and any varied parameter.
    """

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
    variant: str = ""
    study: str = ""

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
            self.variant,
        )
        return ", ".join(filter(None, parts))

    @property
    def shown(self) -> tuple[str, str]:
        """The published and the computed value, each cut to the digits that can matter."""
        if self.study:
            printed = len(self.published.split("e")[0].replace(".", "").lstrip("-0"))
            digits = min(max(printed + 1, 7), 17)
            return self.published, self.computed and f"{float(self.computed):.{digits}g}"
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
    """A row of claims.csv. `measure` says what `measured` is; `judge` gives the verdict.

    A study's claim has the study's name, and in `case` where the worst value was found.
    """

    claim: str
    measured: float | None
    threshold: str
    verdict: str
    measure: str
    case: str = ""
    study: str = ""

    @property
    def shown(self) -> str:
        """The measured value, to the digits that its threshold calls for."""
        digits = 5 if self.threshold.startswith("within") else 3 if self.study else 2
        if self.study and " of " in self.threshold:
            digits = max(digits, min(sum(map(str.isdigit, self.threshold.split()[-1])), 12))
        return "" if self.measured is None else compact(self.measured, digits)


@dataclass(frozen=True)
class Threshold:
    """A condition in words, and by how much a value exceeds it: at most 0 if it is met."""

    text: str
    excess: Callable[[float], float]

    def badness(self, value: float) -> tuple[float, float]:
        """Tiny values are all equally far below a limit, so ties go to the largest."""
        return self.excess(value) if math.isfinite(value) else math.inf, value


def at_most(limit: float) -> Threshold:
    return Threshold(f"at most {limit:g}", lambda value: value - limit)


def at_least(limit: float) -> Threshold:
    return Threshold(f"at least {limit:g}", lambda value: limit - value)


def between(low: float, high: float) -> Threshold:
    return Threshold(f"from {low:g} to {high:g}", lambda value: max(low - value, value - high))


def within(tolerance: float, of: float, relative: bool = False) -> Threshold:
    """No further from `of` than `tolerance`, which is a share of it if `relative`."""
    text = f"{100 * tolerance:g}%" if relative else f"{tolerance:g}"
    distance = tolerance * abs(of) if relative else tolerance
    return Threshold(f"within {text} of {of:.12g}", lambda value: abs(value - of) - distance)


def judge(claim: str, values: Iterable[float], threshold: Threshold, measure: str) -> Claim:
    """Hold the worst of `values` against a threshold.

    No values give `not-run`, and a value that is not finite fails.
    """
    worst = max(map(float, values), key=threshold.badness, default=None)
    verdict = NOT_RUN if worst is None else PASS if threshold.badness(worst)[0] <= 0 else FAIL
    return Claim(claim, worst, threshold.text, verdict, measure)


def _cell(name: str, value: Any) -> Any:
    """A spreadsheet would take text that starts with one of these signs for a formula."""
    is_text = isinstance(value, str) and name not in ("published", "computed")
    return f"'{value}" if is_text and value.startswith(tuple("=+-@")) else value


def _write(path: StrPath, kind: type, records: Sequence[Any]) -> None:
    of_studies = any(record.study for record in records)
    names = [field.name for field in fields(kind) if of_studies or field.name not in _OF_STUDIES]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows([_cell(name, getattr(record, name)) for name in names] for record in records)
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

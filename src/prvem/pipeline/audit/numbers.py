"""The verdict on each published number. The rules are stated in docs/audit.md."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import pandas as pd

from prvem.exceptions import InputError
from prvem.files import StrPath, read_text
from prvem.pipeline.audit.evidence import LOAD_CONTROL, Evidence
from prvem.pipeline.audit.records import EXPLAINED, MATCH, MISMATCH, NOT_RUN, ROUND_OFF, Entry
from prvem.pipeline.figures.results import Result
from prvem.pipeline.studies.sheet import last_digit

RELATIVE = 1e-9
ABSOLUTE = 1e-11
ROUND_OFF_FACTOR = 10
QUADRATURE_SHARE = 0.01  # the most of an error that the load's quadrature may account for

PLOTTED, ZERO, PRINTED = "plotted", "zero", "printed"
RULES = (PLOTTED, ZERO, PRINTED, LOAD_CONTROL)


@dataclass(frozen=True)
class Published:
    """A row of paper/published.csv. `value` is the text as printed; `rule` is one of RULES."""

    source: str
    experiment: str
    mesh: str
    nu: float
    method: str
    quantity: str
    value: str
    rule: str

    @property
    def tolerance(self) -> float:
        """The largest difference that passes."""
        if self.rule == PLOTTED:
            return RELATIVE * float(self.value) + ABSOLUTE
        if self.rule == ZERO:
            return (ROUND_OFF_FACTOR - 1) * float(self.value)
        if self.quantity == "ndof":
            return 0.0
        return last_digit(self.value)

    def is_met_by(self, computed: float) -> bool:
        """Whether a value passes this number's rule; nan never does."""
        if self.rule == ZERO:
            return 0 <= computed <= ROUND_OFF_FACTOR * float(self.value)
        return abs(computed - float(self.value)) <= self.tolerance


def read_published(path: StrPath) -> list[Published]:
    """The published numbers."""
    rows, numbers = csv.DictReader(io.StringIO(read_text(path))), []
    for row in rows:
        try:
            number = Published(**{**row, "nu": float(row["nu"])})  # type: ignore[arg-type]
            valid = number.rule in RULES and 0 < float(number.value) < math.inf
        except (KeyError, TypeError, ValueError):
            valid = False
        if not valid:
            raise InputError(f"{path}: line {rows.line_num} is not a published number")
        numbers.append(number)
    return numbers


def _verdict(number: Published, computed: float, control: float) -> tuple[str, str]:
    if number.is_met_by(computed):
        return (ROUND_OFF if number.rule == ZERO else MATCH), ""
    if math.isnan(computed):
        return MISMATCH, "errors.csv has no value for this case"
    if number.rule == ZERO:
        return MISMATCH, f"more than {ROUND_OFF_FACTOR} times the published round-off"
    if number.rule != LOAD_CONTROL:
        return MISMATCH, ""
    if math.isnan(control):
        return MISMATCH, "the control with the degree-3 load rule is missing"
    note = f"the degree-3 load rule gives {control:.6e}"
    if abs(computed / float(number.value) - 1) > QUADRATURE_SHARE:
        return MISMATCH, f"{note}, but ours differs by more than {QUADRATURE_SHARE:.0%}"
    return (EXPLAINED if number.is_met_by(control) else MISMATCH), note


def _method(number: Published, evidence: Evidence) -> str:
    """An ndof has none, and is read from the first method's row."""
    return number.method or next(iter(evidence.methods(number.experiment)), "")


def _entry(number: Published, computed: float, control: float, evidence: Evidence) -> Entry:
    experiment, mesh, nu = number.experiment, number.mesh, number.nu
    head = (number.source, experiment, mesh, nu, number.method, number.quantity, number.value)
    absence = evidence.absence(experiment, mesh, nu, _method(number, evidence))
    is_rate = number.quantity.endswith("_rate")
    if not absence and is_rate and not evidence.follows_previous_level(experiment, mesh):
        absence = "the level before is not this mesh's predecessor in the configuration"
    if absence:
        return Entry(*head, "", None, number.tolerance, NOT_RUN, absence)
    if number.quantity == "ndof" and math.isfinite(computed):
        computed = int(computed)
    difference = computed - float(number.value)
    verdict, note = _verdict(number, computed, control)
    return Entry(*head, repr(computed), difference, number.tolerance, verdict, note)


def audit_numbers(published: Sequence[Published], evidence: Evidence) -> list[Entry]:
    """An entry for each published number."""
    keys = ["experiment", "mesh", "nu", "method", "quantity"]
    wanted = pd.DataFrame(published).assign(method=[_method(n, evidence) for n in published])
    ours = pd.DataFrame(evidence.rows, columns=[field.name for field in fields(Result)])
    ours = ours.melt(["control", *keys[:-1]], wanted["quantity"].unique(), "quantity", "computed")
    ours = ours.astype({"nu": float, "computed": float})
    computed, controls = (
        wanted.merge(ours[ours["control"] == control], "left", on=keys)["computed"].tolist()
        for control in ("", LOAD_CONTROL)
    )
    return [_entry(*each, evidence) for each in zip(published, computed, controls, strict=True)]

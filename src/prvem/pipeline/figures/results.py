"""The rows of errors.csv and controls.csv, as figures and audit read them."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from prvem.exceptions import InputError
from prvem.files import StrPath, read_text


@dataclass(frozen=True)
class Result:
    """One solved case; None stands for an empty cell. `parameters` has what `vary` sets."""

    experiment: str
    mesh: str
    order: int
    nu: float
    method: str
    ndof: int
    velocity_error: float | None = None
    pressure_error: float | None = None
    velocity_rate: float | None = None
    pressure_rate: float | None = None
    control: str = ""
    parameters: dict[str, float] = field(default_factory=dict)


def read_results(path: StrPath) -> list[Result]:
    """The rows of a results table."""
    rows = csv.DictReader(read_text(path).splitlines(keepends=True))
    measures = ("velocity_error", "pressure_error", "velocity_rate", "pressure_rate")
    varied = [name for name in rows.fieldnames or () if name not in Result.__annotations__]
    try:
        return [
            Result(
                row["experiment"],
                row["mesh"],
                int(row["order"]),
                float(row["nu"]),
                row["method"],
                int(row["ndof"]),
                **{name: float(row[name]) if row[name] != "" else None for name in measures},
                control=row.get("control", ""),
                parameters={name: float(row[name]) for name in varied if row[name]},
            )
            for row in rows
        ]
    except (KeyError, TypeError, ValueError, csv.Error):
        raise InputError(
            f"{path}: line {rows.line_num} is damaged; delete the file to rebuild it"
        ) from None


def select(results: Iterable[Result], **wanted: Any) -> list[Result]:
    """The results whose fields have the wanted values, in their order."""
    return [r for r in results if all(getattr(r, key) == value for key, value in wanted.items())]

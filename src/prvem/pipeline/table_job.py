"""The jobs that gather solves into errors.csv, controls.csv and measures.csv."""

import csv
import io
import json
from collections.abc import Iterator, Sequence
from math import log
from pathlib import Path
from typing import Any

from prvem.files import write_text

Row = dict[str, Any]

CASE_COLUMNS = ("experiment", "mesh", "order", "nu", "method", "ndof")
ERROR_COLUMNS = (
    *CASE_COLUMNS,
    "velocity_error",
    "pressure_error",
    "velocity_rate",
    "pressure_rate",
)
_SEQUENCE = ("control", "experiment", "series", "order", "nu", "method")


def rate(coarse: Row, fine: Row, field: str) -> float | None:
    """The slope of the error against h = ndof^(-1/2); None where undefined or at round-off."""
    if coarse["ndof"] == fine["ndof"]:
        return None
    if any(row["errors"][field] <= row["round_off"][field] for row in (coarse, fine)):
        return None
    gain = log(coarse["errors"][field] / fine["errors"][field])
    return 2 * gain / log(fine["ndof"] / coarse["ndof"])


def rows_of(solves: Sequence[Row]) -> Iterator[Row]:
    """A row for each method of each solve. Rates refer to the previous mesh of the same series."""
    previous: dict[tuple[Any, ...], Row] = {}
    for solve in solves:
        result = json.loads(Path(solve["file"]).read_bytes())
        for method in solve["methods"]:
            record = result["methods"][method]
            row = solve | result | record | record.get("measures", {}) | {"method": method}
            sequence = tuple(row[key] for key in _SEQUENCE)
            for field in row.get("errors", ()):
                row[f"{field}_error"] = row["errors"][field]
                if sequence in previous:
                    row[f"{field}_rate"] = rate(previous[sequence], row, field)
            previous[sequence] = row
            yield row


def main(solves: Sequence[Row], kind: str, path: str) -> None:
    """Write the table "errors", "controls" or "measures"; floats keep every digit."""
    rows = list(rows_of(solves))
    measures = sorted({name for row in rows for name in row.get("measures", ())})
    columns = {
        "errors": ERROR_COLUMNS,
        "controls": ("control", *ERROR_COLUMNS),
        "measures": (*CASE_COLUMNS, "cells", "cpu_seconds", *measures),
    }[kind]
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())
    print(f"{len(rows)} rows")

"""The table of all solved cases, and its parts errors.csv, controls.csv and measures.csv."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from prvem.files import StrPath, write_text

Solves = Sequence[dict[str, Any]]

FIELDS = ("velocity", "pressure")
CASE_COLUMNS = ("experiment", "mesh", "order", "nu", "method", "ndof")
ERROR_COLUMNS = (
    *CASE_COLUMNS,
    "velocity_error",
    "pressure_error",
    "velocity_rate",
    "pressure_rate",
)
_SEQUENCE = ("control", "experiment", "series", "order", "nu", "method")
_NUMBERS = ("ndof", "cells", "dimension", "cpu_seconds", "time_step")
_ERRORS = tuple(f"{field}_{kind}" for field in FIELDS for kind in ("error", "round_off"))


def varied(solves: Solves) -> list[str]:
    """The names of the parameters that experiments vary."""
    return list(dict.fromkeys(name for solve in solves for name in solve.get("parameters", ())))


def _records(solves: Solves) -> Iterator[dict[str, Any]]:
    for solve in solves:
        result = json.loads(Path(solve["file"]).read_bytes())
        for method in solve["methods"]:
            record = result["methods"][method + solve.get("suffix", "")]
            yield {
                **{key: solve.get(key) for key in ("mesh", *_SEQUENCE)},
                "method": method,
                **{key: (result | record).get(key, math.nan) for key in _NUMBERS},
                **{f"{field}_error": v for field, v in record.get("errors", {}).items()},
                **{f"{field}_round_off": v for field, v in record.get("round_off", {}).items()},
                **solve.get("parameters", {}),
                **record.get("measures", {}),
            }


def logarithm(values: pd.Series) -> pd.Series:
    """nan where there is none. numpy's last bit would depend on the processor."""
    return values.where(values > 0).map(math.log).astype(float)


def with_rates(cases: pd.DataFrame, parameters: Sequence[str] = ()) -> pd.DataFrame:
    """Add each error's slope against h = ndof^(-1/d), from the previous mesh of the same series.

    There is no rate where it is undefined, or where either error is round-off.
    """
    errors = pd.DataFrame(
        {
            field: cases[f"{field}_error"].where(lambda e, f=field: e > cases[f"{f}_round_off"])
            for field in FIELDS
        }
    ).assign(ndof=cases["ndof"])
    sequences = [cases[key] for key in (*_SEQUENCE, *parameters)]
    coarse = errors.astype(float).groupby(sequences, dropna=False).shift()
    refinement = logarithm(errors["ndof"] / coarse["ndof"]).where(lambda step: step != 0)
    gains = {field: logarithm(coarse[field] / errors[field]) for field in FIELDS}
    return cases.assign(
        **{f"{field}_rate": cases["dimension"] * gain / refinement for field, gain in gains.items()}
    )


def solved_cases(solves: Solves) -> pd.DataFrame:
    """A row for each method of each solve, with all that was measured."""
    cases = pd.DataFrame(_records(solves))
    columns = dict.fromkeys([*_SEQUENCE, "mesh", *_NUMBERS, *_ERRORS, *cases])
    return with_rates(cases.reindex(columns=list(columns)), varied(solves))


def write_table(cases: pd.DataFrame, parameters: Sequence[str], path: StrPath) -> None:
    """Write errors.csv, controls.csv or measures.csv; floats keep every digit."""
    measures = sorted(
        set(cases.columns) - {*ERROR_COLUMNS, *_SEQUENCE, *_NUMBERS, *_ERRORS, *parameters}
    )
    measures.sort(key=lambda name: name == "best_error")  # version 0.1's columns stay in place
    columns = {
        "errors": ERROR_COLUMNS,
        "controls": ("control", *ERROR_COLUMNS),
        "measures": (*CASE_COLUMNS, "cells", "cpu_seconds", *measures),
    }[Path(path).stem]
    table = cases[[*columns, *parameters]]
    whole = {name: "Int64" for name in parameters if (table[name].dropna() % 1 == 0).all()}
    whole = {name: dtype for name, dtype in whole.items() if table[name].abs().max() < 1e15}
    write_text(path, table.astype(whole).to_csv(index=False, lineterminator="\n"))


def main(tables: Mapping[str, Solves]) -> None:
    """Write each of these files, whose name says which table it is."""
    for file, solves in tables.items():
        write_table(solved_cases(solves), varied(solves), file)

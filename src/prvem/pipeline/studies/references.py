"""A study's published values, joined with the cases that they are about."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from prvem.exceptions import InputError, located, unknown
from prvem.pipeline.audit.records import MATCH, MISMATCH, NOT_RUN, Entry
from prvem.pipeline.figures.layout import variant
from prvem.pipeline.figures.text import compact
from prvem.pipeline.studies.selection import Cases, same_method
from prvem.pipeline.studies.sheet import TEXT_KEYS, Value, read_values
from prvem.pipeline.studies.spec import Item

NU_DIGITS = 12  # a spreadsheet keeps 15


def _keys(cases: Cases) -> list[str]:
    return [key for key in cases.keys if key != "family"]


def read_published(cases: Cases, items: Sequence[Item]) -> list[Value]:
    """The values of all of a study's files."""
    columns = dict.fromkeys(name for names in cases.columns.values() for name in names)
    quantities = [name for name in columns if name not in cases.keys]
    values = []
    for item in items:
        with located(item["place"]):
            if (name := item.get("experiment")) and name not in cases.columns:
                raise InputError(unknown("experiment", name, cases.columns))
            values += read_values(item, _keys(cases), quantities)
    return values


def _comparable(frame: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The keys as text, without the differences in case and digits that mean nothing."""
    return pd.DataFrame(
        {
            key: frame[key].map(str.casefold if key in TEXT_KEYS else f"{{:.{NU_DIGITS}g}}".format)
            for key in keys
        },
        frame.index,
    )


def joined(cases: Cases, values: Sequence[Value]) -> pd.DataFrame:
    """A row of the cases for each case that a value is about; "@value" is that value's index.

    A value without a mesh is about the finest, and one without another key about all its values.
    """
    published = pd.DataFrame([each.case | {"quantity": each.quantity} for each in values])
    finest, everything = cases.select({"mesh": "finest"}), cases.select({})
    forms = pd.Series([tuple(each.case) for each in values], dtype=object)
    parts = [everything.iloc[:0].assign(**{"@value": 0})]
    for _, form in published.groupby(pd.factorize(forms)[0]) if values else ():
        given = list(values[form.index[0]].case)
        rows = everything if "mesh" in given else finest
        keys = [key for key in given if key != "method"]
        left = _comparable(form, keys).assign(value=form.index, quantity=form["quantity"], all=0)
        pairs = left.merge(_comparable(rows, keys).assign(row=rows.index, all=0))
        found = rows.loc[pairs["row"]].assign(**{"@value": pairs["value"].to_numpy()})
        found = found.reset_index(drop=True)
        keep = pd.Series(
            [
                q in cases.columns[e]
                for q, e in zip(pairs["quantity"], found["experiment"], strict=True)
            ],
            dtype=bool,
        )
        if "method" in given:
            methods = found["@value"].map(form["method"])
            for method in methods.unique():
                keep &= (methods != method) | same_method(found, method)
        parts.append(found[keep])
    return pd.concat(parts, ignore_index=True).sort_values("@value", kind="stable")


def _absence(cases: Cases, value: Value) -> str:
    """Why no case belongs to a value."""
    for key in (key for key in TEXT_KEYS if key in value.case):
        names = cases.frame[key].unique()
        if (
            value.case[key].casefold() not in map(str.casefold, names)
            and "<" not in value.case[key]
        ):
            return f"{key} {value.case[key]!r} is not in this configuration"
    return "not in this configuration"


def _entry(value: Value, case: Item, parameters: Sequence[str], *found: object) -> Entry:
    given = {name: case[name] for name in parameters if not math.isnan(case.get(name, math.nan))}
    where = case.get("experiment", ""), case.get("mesh", ""), case.get("nu"), case.get("method", "")
    head = value.source, *where, value.quantity, value.text
    return Entry(*head, *found, variant=variant(case.get("order"), given))  # type: ignore[arg-type,misc]


def audit_values(cases: Cases, values: Sequence[Value], pairs: pd.DataFrame) -> Iterator[Entry]:
    """An entry for each of the `joined` pairs, and for each value that has no case."""
    by_value: dict[int, list[Item]] = {}
    for pair in pairs.to_dict("records"):
        by_value.setdefault(pair["@value"], []).append({str(k): v for k, v in pair.items()})
    for index, value in enumerate(values):
        published, tolerance = float(value.text), value.tolerance
        if index not in by_value:
            found = "", None, tolerance, NOT_RUN, _absence(cases, value)
            yield _entry(value, value.case, cases.parameters, *found)
        for row in by_value.get(index, []):
            computed = row[value.quantity]
            difference = computed - published
            verdict = MATCH if abs(difference) <= tolerance else MISMATCH
            if math.isnan(computed):
                note = "this case has no such value"
            else:
                note = (
                    f"off by {compact(100 * abs(difference / published), 2)}%" if published else ""
                )
            yield _entry(
                value, row, cases.parameters, repr(computed), difference, tolerance, verdict, note
            )

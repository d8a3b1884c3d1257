"""A user's CSV of published values, read as spreadsheets save it."""

import csv
import io
import math
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from prvem.exceptions import InputError, located, misspelled, unknown
from prvem.files import read_text

MAX_VALUES = 100_000
TEXT_KEYS = ("experiment", "mesh", "method")
TOLERANCES = ("tolerance", "relative_tolerance")
_ALIASES = {"case": "experiment", "k": "order", "ν": "nu", "viscosity": "nu"}
_BLANKS = ("", "-", "--", "–", "—", "n/a", "na", "#n/a")
_COUNTS = ("ndof", "cells", "steps")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}(\1[0-9]{3})*")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,3})?")


@dataclass(frozen=True)
class Value:
    """One published number. `case` holds the keys that its row gives; `text` keeps its digits."""

    source: str
    case: dict[str, Any]
    quantity: str
    text: str
    tolerance: float
    place: str


def last_digit(text: str) -> float:
    """Half a unit of a number's last printed digit."""
    return float(Decimal(5).scaleb(int(Decimal(text).as_tuple().exponent) - 1))


def _number(cell: str, decimal_comma: bool = False, count: bool = False) -> str:
    """A number in Python's spelling, with the digits that the cell has."""
    text = re.sub(r"10(?=[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹])", "10^", cell)
    text = re.sub(r"[\s'’$]", "", unicodedata.normalize("NFKC", text)).lower()
    text = re.sub("[−–‐‑]", "-", text).replace("d", "e") if r"\c" not in text else text
    text = re.sub(r"(?:[·×x*⋅]|\\cdot|\\times)10\^[{(]?([+-]?\d+)[})]?$", r"e\1", text)
    text = re.sub(r"^10\^[{(]?([+-]?\d+)[})]?$", r"1e\1", text)
    grouped = _GROUPED.fullmatch(text)
    if grouped and (count or grouped[2]):
        text = text.replace(grouped[1], "")
    elif grouped and (grouped[1] == ",") != decimal_comma:
        plain = text.replace(grouped[1], "")
        raise InputError(f"{cell!r} may mean {text.replace(',', '.')}0 or {plain}; write one")
    elif "," in text and "." in text:
        separator = min(",.", key=text.index)
        if _GROUPED.fullmatch(re.split(",|e" if separator == "." else r"\.|e", text)[0]):
            text = text.replace(separator, "")
    text = text.replace(",", ".").removeprefix("+")
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise InputError(f"{cell!r} is not a number")
    return text


def share(cell: str | float, decimal_comma: bool = False) -> tuple[float, bool]:
    """A tolerance, and whether it is given in per cent; 0.005 and True for 0.5%."""
    text = str(cell).strip().removeprefix("±")
    value = float(_number(text.removesuffix("%"), decimal_comma))
    if value < 0:
        raise InputError(f"the tolerance {cell} is negative")
    return (value / 100, True) if text.endswith("%") else (value, False)


def _column(cell: str, known: Collection[str]) -> str:
    name = re.sub(r"[\s_-]+", "_", cell.strip())
    by_lower = {each.lower(): each for each in known} | _ALIASES
    return name if name in known else by_lower.get(name.lower(), cell.strip())


def _rows(text: str, known: Collection[str]) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header, which is the first row with the most known names, and the numbered rows below."""
    best: tuple[int, list[str], list[tuple[int, list[str]]]] = (0, [], [])
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        rows = [(line, row) for line, row in rows if any(row) and not re.match("#(?!N/A)", row[0])]
        for index, (_, row) in enumerate(rows[:20]):
            header = [_column(cell, known) for cell in row]
            if (score := sum(name in known for name in header)) > best[0]:
                best = score, header, rows[index + 1 :]
    if not best[0]:
        raise InputError("found no header, such as mesh,method,velocity_error or quantity,value")
    return best[1:]


def _check_header(header: list[str], known: Collection[str], quantities: Collection[str]) -> None:
    for name in filter(None, header):
        if name not in known and misspelled(name.lower(), known):
            raise InputError(unknown("column", name, known))
        if name in known and header.count(name) > 1:
            raise InputError(f"the column {name} appears twice")
    if ("quantity" in header) != ("value" in header):
        raise InputError("the columns quantity and value go together")
    if "value" not in header and not set(header) & set(quantities):
        raise InputError(f"no column holds values; choose from: {', '.join(quantities)}")


def read_values(
    item: Mapping[str, Any], keys: Collection[str], quantities: Collection[str]
) -> list[Value]:
    """The values in `item["file"]`; the item's other keys fill in what a row leaves out.

    A row names its case by some of `keys`. It has the columns `quantity` and `value`, or a column
    for each of some `quantities`.
    """
    path = Path(item["file"])
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: save the sheet as CSV")
    text = read_text(path, "surrogateescape")
    if re.search("[\udc80-\udcff]", text):  # not UTF-8, so a spreadsheet's plain CSV on Windows
        text = text.encode(errors="surrogateescape").decode("cp1252", "replace")
        warnings.warn(f"{path} is not UTF-8, and is read as Windows-1252", stacklevel=1)
    known = [*keys, *quantities, "quantity", "value", "source", "note", *TOLERANCES]
    with located(path):
        try:
            header, rows = _rows(text, known)
        except csv.Error as error:
            raise InputError(f"not a CSV file: {error}") from None
        _check_header(header, known, quantities)
        if strays := [name for name in header if name and name not in known]:
            warnings.warn(f"{path}: these columns are not read: {', '.join(strays)}", stacklevel=1)
        # A comma is the decimal sign if some cell can be read in no other way.
        cells = (cell for _, row in rows for cell in row if not _GROUPED.fullmatch(cell))
        comma = any(re.fullmatch(r"[+−-]?\d+,\d+(\s*[eE][+−-]?\d+|\s*%)?", cell) for cell in cells)
        values: list[Value] = []
        for line, row in rows:
            with located(f"line {line}"):
                named = [header[0] or "the row's number", *header[1:], *[""] * len(row)]
                if any(cell and not name for name, cell in zip(named, row, strict=False)):
                    raise InputError("a cell has no column; is a decimal comma left unquoted?")
                if "value" in header and not any(row[header.index("value") :][:1]):
                    raise InputError("the value is empty; write - if none is published")
                given = {
                    n: c for n, c in zip(header, row, strict=False) if c.lower() not in _BLANKS
                }
                values += _values(given, item, keys, quantities, comma, f"{path}: line {line}")
        if not 0 < len(values) <= MAX_VALUES:
            raise InputError(f"holds {len(values):,} values; expected 1 to {MAX_VALUES:,}")
    return values


def _values(
    row: dict[str, str],
    item: Mapping[str, Any],
    keys: Collection[str],
    quantities: Collection[str],
    comma: bool,
    place: str,
) -> Iterator[Value]:
    case: dict[str, Any] = {"experiment": item["experiment"]} if "experiment" in item else {}
    for key in (key for key in keys if key in row):
        cell = row[key]
        case[key] = cell if key in TEXT_KEYS else float(_number(cell, comma, key in _COUNTS))
    cells = {name: cell for name, cell in row.items() if name in quantities}
    if "value" in row:
        name = _column(row.get("quantity", ""), quantities)
        if name not in quantities:
            raise InputError(unknown("quantity", name, quantities))
        cells[name] = row["value"]
    own = {key: share(row[key], comma) for key in TOLERANCES if key in row}
    allowed = own or {key: share(item[key]) for key in TOLERANCES if key in item}
    source = " ".join(row.get("source", item.get("source", Path(item["file"]).name)).split())
    for name, cell in cells.items():
        text = _number(cell, comma, name in _COUNTS)
        if not allowed and name not in _COUNTS and re.fullmatch(r"-?(0+\.?|[0.]+e.*)", text):
            raise InputError(f"{cell!r} has no digits to be held to; give a tolerance")
        tolerance = sum(
            amount * (abs(float(text)) if per_cent or key == "relative_tolerance" else 1)
            for key, (amount, per_cent) in allowed.items()
        )
        yield Value(source, case, name, text, tolerance if allowed else last_digit(text), place)

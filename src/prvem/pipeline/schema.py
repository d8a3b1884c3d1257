"""Checking a configuration against its schema, with one line for the first fault."""

import json
import math
import reprlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator, ValidationError

from prvem.exceptions import InputError, unknown
from prvem.problems.notation import number_of


def checked(settings: dict[Any, Any]) -> dict[str, Any]:
    """The settings in the schema's form, where one value may stand for a list of one."""
    data = _with_lists(_plain(settings), "text", "claims", "published")
    forms = {
        "experiments": _experiment,
        "figures": lambda entry: _with_lists(entry, "slopes"),
        "tables": lambda entry: _with_lists(entry, "rows", "columns"),
    }
    for key, form in forms.items():
        if isinstance(data.get(key), dict):
            data[key] = {name: form(entry) for name, entry in data[key].items()}
    # A misspelt key is also a missing one; its own message is the useful one.
    errors = sorted(_validator().iter_errors(data), key=lambda error: error.validator == "required")
    if errors:
        place = _place(errors[0].absolute_path)
        raise InputError(f"{place}: {_cause(errors[0])}" if place else _cause(errors[0]))
    return data


@cache
def _validator() -> Draft202012Validator:
    text = Path(__file__).with_name("config.schema.json").read_text(encoding="utf-8")
    return Draft202012Validator(json.loads(text))


def _plain(value: Any) -> Any:
    """A copy with text for every key and for numbers that are not finite."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _with_lists(entry: Any, *keys: str) -> Any:
    if not isinstance(entry, dict):
        return entry
    entry = entry | {key: _listed(entry[key]) for key in keys if key in entry}
    if "claims" in keys and "claims" in entry:
        entry["claims"] = [_with_lists(claim, "for_each") for claim in entry["claims"]]
    if "published" in keys and "published" in entry:
        entry["published"] = [{"file": f} if isinstance(f, str) else f for f in entry["published"]]
    return entry


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def _number(value: Any) -> Any:
    """A finite float where `value` spells one; anything else stays for the schema to refuse."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return value
    number = number_of(value)
    return number if math.isfinite(number) else str(value)


def _whole(value: Any) -> Any:
    number = _number(value)
    return int(number) if isinstance(number, float) and number.is_integer() else value


def _experiment(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    entry = _with_lists(entry, "claims", "published")
    if isinstance(entry.get("vary"), dict):
        entry["vary"] = {key: [*map(_number, _listed(v))] for key, v in entry["vary"].items()}
    for key, convert in (("meshes", _mesh), ("viscosities", _number), ("order", _whole)):
        if key in entry:
            entry[key] = [convert(item) for item in _listed(entry[key])]
    if isinstance(entry.get("methods"), dict):
        entry["methods"] = {str(order): _listed(names) for order, names in entry["methods"].items()}
    elif "methods" in entry:
        entry["methods"] = _listed(entry["methods"])
    return entry


def _mesh(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    for key, convert in (("levels", _whole), ("box", _number)):
        if key in entry:
            entry[key] = [convert(item) for item in _listed(entry[key])]
    if "adapt" in entry:
        entry["adapt"] = _mesh(entry["adapt"])
    if "rounds" in entry:
        rounds = entry["rounds"]
        entry["rounds"] = [*map(_whole, rounds)] if isinstance(rounds, list) else _whole(rounds)
    if "seed" in entry:
        entry["seed"] = _whole(entry["seed"])
    return entry


def _place(path: Iterable[str | int]) -> str:
    """Keys joined by dots. Of the items of lists, only claims are numbered."""
    keys: list[str] = []
    for key in path:
        if isinstance(key, str):
            keys.append(key if key.isprintable() else repr(key))
        elif keys[-1] == "claims":
            keys.append(str(key + 1))
    return ".".join(keys)


def _cause(error: ValidationError) -> str:
    schema: Any = error.schema
    found: Any = error.instance
    if error.validator == "additionalProperties":
        key = next(key for key in found if key not in schema["properties"])
        return unknown("key", key, schema["properties"])
    if error.validator == "required":
        return f"the key {next(key for key in schema['required'] if key not in found)!r} is missing"
    if error.validator == "enum":
        return unknown("value", found, schema["enum"])
    if found in (None, "", [], {}):
        return "is empty" + (
            f"; expected {schema['description']}" if "description" in schema else ""
        )
    return f"expected {schema['description']}, not {reprlib.repr(found)}"

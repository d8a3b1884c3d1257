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


def checked(settings: dict[Any, Any]) -> dict[str, Any]:
    """The settings in the schema's form, where one value may stand for a list of one."""
    data = _with_text_keys(settings)
    if isinstance(data.get("experiments"), dict):
        experiments = _with_text_keys(data["experiments"])
        data["experiments"] = {name: _experiment(entry) for name, entry in experiments.items()}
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


def _with_text_keys(mapping: dict[Any, Any]) -> dict[str, Any]:
    return {str(key): value for key, value in mapping.items()}


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def _number(value: Any) -> Any:
    """A finite float where `value` spells one; anything else stays for the schema to refuse."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return value
    try:
        number = float(str(value).lower().replace("d", "e").replace("−", "-"))
    except ValueError:
        return value
    return number if math.isfinite(number) else str(value)


def _whole(value: Any) -> Any:
    number = _number(value)
    return int(number) if isinstance(number, float) and number.is_integer() else value


def _experiment(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    entry = _with_text_keys(entry)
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
    entry = _with_text_keys(entry)
    for key, convert in (("levels", _whole), ("box", _number)):
        if key in entry:
            entry[key] = [convert(item) for item in _listed(entry[key])]
    if "seed" in entry:
        entry["seed"] = _whole(entry["seed"])
    return entry


def _place(path: Iterable[str | int]) -> str:
    keys = (key for key in path if isinstance(key, str))
    return ".".join(key if key.isprintable() else repr(key) for key in keys)


def _cause(error: ValidationError) -> str:
    schema: Any = error.schema
    found: Any = error.instance
    if error.validator == "additionalProperties":
        key = next(key for key in found if key not in schema["properties"])
        return unknown("key", key, schema["properties"])
    if error.validator == "required":
        return f"the key {next(key for key in schema['required'] if key not in found)!r} is missing"
    if found in (None, "", [], {}):
        return "is empty" + (
            f"; expected {schema['description']}" if "description" in schema else ""
        )
    return f"expected {schema['description']}, not {reprlib.repr(found)}"

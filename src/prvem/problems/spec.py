"""The structure of a problem's description. Imports nothing numerical."""

import inspect
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import nullcontext
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from prvem.exceptions import InputError, located, unknown
from prvem.files import StrPath
from prvem.problems.catalogue import CATALOGUE
from prvem.problems.notation import Constants, names_in, number_of, rejoined

EQUATIONS = ("stokes", "navier-stokes")
MAX_STEPS = 10_000_000
_CONVECTIONS = ("upwind", "paper")
_TOLERANCES = (1e-9, 0.1)
# A value has d to this power components.
_RANKS = {"velocity": 1, "pressure": 0, "velocity_gradient": 2, "force": 1, "initial": 1}
_COEFFICIENTS = ("viscosity", "resistance", "rotation")
_STRESSES = ("gradient", "symmetric")
_KEYS = (*_RANKS, *_COEFFICIENTS, "boundary", "convection", "equations", "nu", "stress", "time")
_KINDS = ("velocity", "traction", "pressure", "periodic", "slip", "outflow")
_NORMAL = {"nx", "ny", "nz"}
# The text under these keys is no formula.
_WORD_KEYS = ("equations", "convection", "boundary", "name", "periodic", "stress")
_WORDS: dict[str, dict[str, Any]] = {
    "no-slip": {"velocity": "zero"},
    "outflow": {"traction": "zero"},
    "do-nothing": {"traction": "zero"},
    **{word: {"slip": True} for word in ("slip", "free-slip", "symmetry")},
}

Source = StrPath | Mapping[str, Any]


def positive(value: Any, name: str) -> float:
    """A finite number above zero, which may be written as arithmetic, such as "1/40"."""
    number = number_of(value)
    if not 0 < number < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return number


def is_file(source: Source) -> bool:
    """Whether the source is neither a mapping nor the name of a built-in problem."""
    return not isinstance(source, Mapping) and str(source).strip().lower() not in CATALOGUE


def resolve(source: Source) -> dict[str, Any]:
    """The checked description of a built-in problem, a problem file or a mapping."""
    description = as_written(source)
    with located(source) if is_file(source) else nullcontext():
        return checked(description)


def as_written(source: Source) -> Mapping[str, Any]:
    """The same before it is checked, and so with its constants."""
    if isinstance(source, Mapping):
        return source
    if not is_file(source):
        return CATALOGUE[str(source).strip().lower()]
    if not isinstance(source, str | Path):
        raise InputError(f"a problem is a name, a file or a mapping, not {source!r}")
    path = Path(source)
    if not path.suffix and len(path.parts) <= 1 and not path.exists():
        raise InputError(unknown("problem", str(source), CATALOGUE))

    from prvem.yamlfile import read_yaml

    return read_yaml(path)


def checked(description: Mapping[str, Any]) -> dict[str, Any]:
    """The description in standard form. Formulas are not parsed, and callables pass through.

    Constants are written into the formulas, so nothing later knows of them.
    """
    _check_keys(description, (*_KEYS, "constants"), "")
    given = {key: value for key, value in description.items() if value is not None}
    if "constants" in given:
        with located("constants"):
            given = _with_constants(given, Constants(given.pop("constants")))
    result = {key: _data(given[key], n, key) for key, n in _RANKS.items() if key in given}
    result |= _terms(given)
    for key, value in result.items():
        if names := sorted(_variables(value) & _NORMAL):
            raise InputError(f"{key}: the normal's {names[0]} exists only under the key boundary")
    if ("velocity" in given) != ("pressure" in given):
        raise InputError(
            "an exact solution needs both velocity and pressure; "
            "a velocity for the boundary alone goes under the key boundary"
        )
    if "velocity_gradient" in given and "velocity" not in given:
        raise InputError("velocity_gradient belongs to an exact solution, but there is no velocity")
    equations = "-".join(str(given.get("equations", "stokes")).lower().split())
    result["equations"] = equations = equations.replace("_", "-").replace("–", "-")
    if equations not in EQUATIONS:
        raise InputError(unknown("equations", given["equations"], EQUATIONS))
    if "convection" in given:
        result["convection"] = str(given["convection"]).strip().lower()
        if result["convection"] not in _CONVECTIONS:
            raise InputError(unknown("convection", given["convection"], _CONVECTIONS))
        if equations != "navier-stokes":
            raise InputError("convection needs 'equations: navier-stokes'")
    if "nu" in given:
        result["nu"] = positive(given["nu"], "nu")
    if "time" in given:
        result["time"] = _time(given["time"])
    elif "initial" in given:
        raise InputError("initial needs a time interval, such as time: {end: 1, steps: 100}")
    if isinstance(given.get("boundary"), Mapping):
        # A list keeps the order, which decides where parts overlap, through any sorting of keys.
        parts = given["boundary"].items()
        result["boundary"] = [_part(str(name), part, "velocity" in given) for name, part in parts]
    elif _is_part_list(given.get("boundary")):
        result["boundary"] = [
            _part(
                str(part["name"]),
                {k: v for k, v in part.items() if k != "name"},
                "velocity" in given,
            )
            for part in given["boundary"]
        ]
    elif "boundary" in given:
        whole = _part("boundary", given["boundary"], "velocity" in given)
        result["boundary"] = [{**whole, "where": "0 < 1"}]
    dimension(result)
    return result


def _terms(given: Mapping[str, Any]) -> dict[str, Any]:
    """The equation's coefficients, and the form of its stress."""
    result = {}
    for key in (key for key in _COEFFICIENTS if key in given):
        value = given[key].tolist() if hasattr(given[key], "tolist") else given[key]
        is_vector = key == "rotation" and isinstance(value, list | tuple)
        if is_vector and len(value) != 3:
            raise InputError("rotation: expected one formula in 2D, and a list of 3 in 3D")
        result[key] = _data(value, int(is_vector), key)
        if "t" in _variables(result[key]):
            raise InputError(f"{key} may vary in space, but not with t")
    if "stress" in given:
        result["stress"] = str(given["stress"]).strip().lower()
        if result["stress"] not in _STRESSES:
            raise InputError(unknown("stress", given["stress"], _STRESSES))
        if result["stress"] == "gradient" and "viscosity" in given:
            raise InputError("viscosity needs the symmetric stress; for a constant one use nu")
    return result


def dimension(description: Mapping[str, Any]) -> int | None:
    """2 or 3 for a checked description, or None if it fits meshes of both dimensions."""
    values = [(key, description[key], rank) for key, rank in _RANKS.items() if key in description]
    for part in description.get("boundary", []):
        label = f"boundary {part['name']!r}"
        values += [(label, value, 1) for key, value in part.items() if key != "name"]
    values += [(key, description[key], 1) for key in _COEFFICIENTS if key in description]
    found: dict[int, str] = {}
    if isinstance(description.get("rotation"), str | Real):
        found[2] = "rotation is a scalar (in 3D it is a vector, such as [0, 0, 1])"
    for label, value, rank in values:
        for d, reason in _signs_of_dimension(value, rank):
            found.setdefault(d, f"{label} {reason}")
    if len(found) > 1:
        raise InputError(f"the dimensions disagree: {found[2]}, but {found[3]}")
    return next(iter(found), None)


def _signs_of_dimension(value: Any, rank: int) -> Iterator[tuple[int, str]]:
    if isinstance(value, list):
        yield (2 if len(value) == 2**rank else 3), f"has {len(value)} components"
        for item in value:
            yield from _signs_of_dimension(item, 0)
    elif isinstance(value, str) and {"z", "nz"} & names_in(value):
        yield 3, "depends on z"
    elif callable(value):
        try:
            parameters = inspect.signature(value).parameters.values()
        except (TypeError, ValueError):
            return
        named = {"t", "nu", *_NORMAL}
        places = [p for p in parameters if p.name not in named and p.kind < p.KEYWORD_ONLY]
        if all(p.kind != p.VAR_POSITIONAL and (p.name, p.default) != ("z", 0) for p in places):
            count = sum(p.default is p.empty for p in places)
            yield (3 if count == 3 else 2), f"is a function of {count} coordinates"


def _with_constants(value: Any, constants: Constants, key: str = "") -> Any:
    """A description with the constants' values in its formulas. Words and names stay."""
    if isinstance(value, Mapping):
        if key == "boundary":
            return {
                name: part if isinstance(part, str) else _with_constants(part, constants)
                for name, part in value.items()
            }
        return {name: _with_constants(item, constants, name) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_constants(item, constants) for item in value]
    if hasattr(value, "free_symbols") and not hasattr(value, "tolist"):  # a sympy expression
        value = str(value)
    is_formula = isinstance(value, str) and key not in _WORD_KEYS and value not in ("exact", "zero")
    return constants.inserted(value) if is_formula else value


def doubts(description: Mapping[str, Any]) -> Iterator[str]:
    """What a checked description says that has no effect, though its author may think so."""
    values = [(key, value) for key, value in description.items() if key not in _WORD_KEYS]
    for part in description.get("boundary", []):
        label = f"boundary {part['name']!r}"
        values += [(label, v) for key, v in part.items() if key not in (*_WORD_KEYS, "where")]
        for name in sorted(_variables(part.get("where")) & {"t", "nu"}):
            yield f"{label}: a part is fixed, so 'where' takes {name} as {int(name == 'nu')}"
    relative = "viscosity" in description and "nu" not in _variables(description["viscosity"])
    if relative and description.get("nu", 1) != 1:
        yield f"viscosity does not use nu, so it is multiplied by nu = {description['nu']:g}"
    timed = dict.fromkeys(label for label, value in values if "t" in _variables(value))
    if timed and "time" not in description:
        yield (
            f"t is taken as 0 in {', '.join(timed)}, as the problem is steady; "
            "for a flow in time add a key such as time: {end: 1, steps: 100}"
        )


def _variables(value: Any) -> set[str]:
    """The names in a formula, in the parameters of a function, or in a list of these."""
    if isinstance(value, list):
        return set().union(*map(_variables, value))
    if isinstance(value, str):
        return names_in(value)
    try:
        return set(inspect.signature(value).parameters)
    except (TypeError, ValueError):
        return set()


def _is_part_list(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(p, Mapping) and "name" in p for p in value)


def _check_keys(mapping: Mapping[str, Any], keys: Collection[str], place: str) -> None:
    for key in mapping:
        if key not in keys:
            raise InputError(place + unknown("key", key, keys))


def _scalar(value: Any, place: str) -> Any:
    if hasattr(value, "free_symbols"):  # a sympy expression
        return str(value)
    if isinstance(value, str) or callable(value):
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        return value if isinstance(value, int) else float(value)
    raise InputError(f"{place}: expected a formula or a number, not {value!r:.60}")


def _data(value: Any, rank: int, place: str) -> Any:
    if rank == 0 or callable(value):
        return _scalar(value, place)
    value = value.tolist() if hasattr(value, "tolist") else value
    value = rejoined(value) if isinstance(value, list) else value
    plane, space = 2**rank, 3**rank
    if (
        isinstance(value, str)
        or not isinstance(value, Sequence)
        or len(value) not in (plane, space)
    ):
        raise InputError(
            f"{place}: expected a list of {plane} formulas ({space} in 3D), not {value!r:.60}"
        )
    return [_scalar(item, place) for item in value]


def _time(time: Any) -> dict[str, Any]:
    if not isinstance(time, Mapping):
        raise InputError(
            "time: expected the keys end and steps, such as {end: 1, steps: 100}, or end and "
            "tolerance"
        )
    _check_keys(time, ("end", "steps", "tolerance"), "time: ")
    if time.get("tolerance") is not None:
        if time.get("steps") is not None:
            raise InputError("time: give steps or tolerance, not both; a tolerance picks the steps")
        tolerance, (least, most) = positive(time["tolerance"], "time: tolerance"), _TOLERANCES
        if not least <= tolerance <= most:
            raise InputError(f"time: tolerance must be from {least} to {most}, not {tolerance:g}")
        return {"end": positive(time.get("end"), "time: end"), "tolerance": tolerance}
    steps = time.get("steps")
    count = number_of(steps)  # 0.3/0.1 is not quite 3
    if math.isfinite(count) and math.isclose(count, round(count), rel_tol=1e-12):
        steps = round(count)
    if (
        isinstance(steps, bool)
        or not isinstance(steps, Integral)
        or not 0 < int(steps) <= MAX_STEPS
    ):
        raise InputError(
            f"time: steps must be a whole number from 1 to {MAX_STEPS:,}, not {steps!r}"
            + "; or give a tolerance" * (steps is None)
        )
    return {"end": positive(time.get("end"), "time: end"), "steps": int(steps)}


def _part(name: str, part: Any, has_exact: bool) -> dict[str, Any]:
    """One boundary condition as {name, [where], kind: value}."""
    place = f"boundary {name!r}: "
    if isinstance(part, str):
        if part.strip().lower() == "periodic":
            raise InputError(place + "periodic names the opposite part, as in {periodic: left}")
        if part.strip().lower() not in _WORDS:
            raise InputError(place + unknown("condition", part, _WORDS))
        part = _WORDS[part.strip().lower()]
    elif not isinstance(part, Mapping):
        part = {"velocity": part}
    _check_keys(part, ("where", *_KINDS), place)
    kinds = [kind for kind in _KINDS if kind in part]
    if len(kinds) != 1 or any(part.get(flag, True) is not True for flag in ("slip", "outflow")):
        choices = "velocity, traction, pressure, periodic, 'slip: true' and 'outflow: true'"
        raise InputError(f"{place}give exactly one of {choices}")
    kind, value = ("traction", "zero") if kinds == ["outflow"] else (kinds[0], part[kinds[0]])
    if kind == "periodic":
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise InputError(place + "periodic names the opposite part, as in {periodic: left}")
        value = str(value)
    elif kind == "slip":
        pass
    elif not (isinstance(value, str) and value in ("exact", "zero")):
        value = _data(value, int(kind != "pressure"), place + kind)
    elif value == "exact" and not has_exact:
        raise InputError(place + f"'{kind}: exact' needs the problem's velocity and pressure")
    where = {"where": _scalar(part["where"], place + "where")} if "where" in part else {}
    return {"name": name, **where, kind: value}

"""Formulas as text: other languages' spellings, constants and plain numbers. Needs no numpy."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from numbers import Real
from typing import Any

from prvem.exceptions import InputError

MAX_CHARACTERS = 10_000
NUMBERS = {"pi": math.pi, "e": math.e}

_RESERVED = ("x", "y", "z", "t", "nu", "nx", "ny", "nz", "and", "or", "not")
_SYMBOLS = str.maketrans(
    {"^": "**", "−": "-", "·": "*", "×": "*", "π": "pi", "ν": "nu", "≤": "<=", "≥": ">="}
    | {"≠": "!=", "²": "**2", "³": "**3"}
    | {"#": "?"}  # Python would drop the rest as a comment
)
_SPELLINGS = {
    r"(?<![\w.])([\d.]+)[dD](?=[-+]?\d)": r"\1e",  # Fortran's exponents
    r"\.(?=[*/])": "",  # MATLAB's elementwise operators
    r"~=": "!=",
    r"(?<![<>=!])=(?!=)": "==",
    r"&&?": " and ",
    r"\|\|?": " or ",
    r"[!~](?!=)": " not ",
    r"\bDOLFIN_EPS\b": "3e-16",
    r"\bon_boundary\b": "(0 < 1)",
    **{rf"\b[xX]\s*\[\s*{index}\s*\]": f" {axis} " for index, axis in enumerate("xyz")},
}
_WORD = re.compile(r"[\d.]+(?:[eE][-+]?\d+)?\w*|(?P<name>[^\W\d]\w*+)(?!\s*\()|\w+")
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log10", "pow", "sin", "cos", "tan")},
    **{name: getattr(math, name) for name in ("sinh", "cosh", "tanh", "asin", "acos", "atan")},
    **{"log": math.log, "ln": math.log, "abs": abs, "min": min, "max": max},
}


def standard(text: str) -> str:
    """A formula in Python's spelling."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the formula is longer than the limit of {MAX_CHARACTERS:,} characters")
    text = text.translate(_SYMBOLS)
    for pattern, replacement in _SPELLINGS.items():
        text = re.sub(pattern, replacement, text)
    return " ".join(text.split())


def syntax_tree(source: str) -> ast.expr:
    """Of a formula in `standard` spelling. It is only ever read, never run."""
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(source, mode="eval").body


def names_in(text: str) -> set[str]:
    """The variables of a formula, in lower case."""
    words = _WORD.finditer(standard(text[:MAX_CHARACTERS]))
    return {word["name"].lower() for word in words if word["name"]}


def rejoined(items: Sequence[Any]) -> list[Any]:
    """A list of formulas, where YAML has cut an unquoted [pow(y, 2), 0] at every comma."""
    whole: list[Any] = []
    for item in items:
        last = whole[-1] if whole else None
        if isinstance(last, str) and last.count("(") > last.count(")"):
            whole[-1] = f"{last}, {item}"
        else:
            whole.append(item)
    is_open = any(isinstance(f, str) and f.count("(") > f.count(")") for f in whole)
    return list(items) if is_open else whole


def number_of(value: Any) -> float:
    """A number, or arithmetic on numbers such as "1/40" or "2*pi". NaN for anything else."""
    if isinstance(value, bool):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        if not isinstance(value, str):
            return math.nan
    try:
        return _evaluated(syntax_tree(standard(value)))
    except (SyntaxError, ValueError, TypeError, LookupError, ArithmeticError):
        return math.nan
    except (RecursionError, MemoryError):  # from too many terms or brackets
        return math.nan


def _evaluated(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return float(value)
        case ast.Name(id=name):
            return NUMBERS[name.lower()]
        case ast.UnaryOp(op=sign, operand=operand):
            return _OPERATORS[type(sign)](_evaluated(operand))
        case ast.BinOp(left=left, op=sign, right=right):
            return _OPERATORS[type(sign)](_evaluated(left), _evaluated(right))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return _FUNCTIONS[name.lower()](*map(_evaluated, arguments))
    raise ValueError


class Constants:
    """A problem's named numbers and formulas, which may use each other in any order."""

    def __init__(self, given: Any) -> None:
        if not isinstance(given, Mapping):
            raise InputError("expected names with values, such as {U: 0.3, H: 0.41}")
        self._texts: dict[str, str] = {}
        for key, value in given.items():
            name = standard(str(key))
            if not (isinstance(key, str) and name.isidentifier()):
                raise InputError(f"{key!r} is no name; use letters, then also digits and _")
            if name in _RESERVED:
                raise InputError(f"the name {name!r} is taken" + "; it is a key" * (name == "nu"))
            written = isinstance(value, str) or hasattr(value, "free_symbols")
            if not written and not (isinstance(value, Real) and math.isfinite(number_of(value))):
                raise InputError(f"{name} must be a number or a formula, not {value!r:.60}")
            self._texts[name] = standard(str(value) if written else repr(float(value)))
            try:
                syntax_tree(self._texts[name])  # so that brackets round it hold it together
            except (SyntaxError, ValueError, RecursionError, MemoryError):
                raise InputError(f"{name}: {value!r:.60} is not a formula") from None
        self._resolve()

    def _resolve(self) -> None:
        uses = {
            name: {word["name"] for word in _WORD.finditer(text)} & self._texts.keys()
            for name, text in self._texts.items()
        }
        try:
            for name in TopologicalSorter(uses).static_order():
                self._texts[name] = self.inserted(self._texts[name])
        except CycleError as error:
            raise InputError(f"{' needs '.join(error.args[1][::-1])}") from None

    def inserted(self, text: str) -> str:
        """A formula with each constant's value, in brackets, in place of its name."""

        def value(word: re.Match[str]) -> str:
            return f"({self._texts[word[0]]})" if word["name"] in self._texts else word[0]

        source = standard(text)
        result = _WORD.sub(value, source)
        return text if result == source else standard(result)

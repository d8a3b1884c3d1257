"""The arithmetic in claims, tables and figures. It is parsed and walked, never executed."""

import ast
import math
import operator
import re
from collections.abc import Callable
from functools import cache
from typing import Any

from prvem.exceptions import InputError, unknown
from prvem.problems.notation import number_of

MAX_LENGTH = 300
FUNCTIONS = ("abs", "sqrt", "log", "min", "max", "rate")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


@cache
def parsed(formula: str) -> ast.expr:
    if len(formula) > MAX_LENGTH:
        raise InputError(f"a formula has at most {MAX_LENGTH} characters")
    try:
        return ast.parse(formula.strip().replace("^", "**").replace("−", "-"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"{formula!r} is not a formula") from None


def names_in(formula: str) -> set[str]:
    """The columns that a formula reads."""
    names = {node.id for node in ast.walk(parsed(formula)) if isinstance(node, ast.Name)}
    return names - {"pi", *FUNCTIONS}


def walk(
    node: ast.expr,
    column: Callable[[str], Any],
    call: Callable[[str, list[ast.expr]], Any],
    number: Callable[[float], Any],
) -> Any:
    """The value of a parsed formula, given those of its names, function calls and numbers."""
    match node:
        case ast.Constant(int() | float() as value):
            return number(float(value))
        case ast.Name(name):
            return number(math.pi) if name == "pi" else column(name)
        case ast.Call(ast.Name(name), arguments, []):
            if name not in FUNCTIONS:
                raise InputError(unknown("function", name, FUNCTIONS))
            if not 1 <= len(arguments) <= 1 + (name == "rate"):
                raise InputError(f"{name} takes one argument")
            return call(name, arguments)
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](walk(operand, column, call, number))
        case ast.BinOp(left, kind, right) | ast.Compare(left, [kind], [right]) if (
            type(kind) in _OPERATORS
        ):
            sides = (walk(side, column, call, number) for side in (left, right))
            return 1.0 * _OPERATORS[type(kind)](*sides)
    raise InputError(f"{ast.unparse(node)!r} is not arithmetic")


def constant(formula: str | float) -> float:
    """The value of a number, or of a formula of numbers such as 2/(0.2^2*0.1)."""
    value = number_of(formula)
    if not math.isfinite(value):
        raise InputError(f"{formula!r} is not a finite number")
    return value


def method_at(pattern: str, order: int) -> str:
    """A method's name at an order: PRVEM2 for PRVEM<k-1> at order 3."""
    return re.sub(
        r"<\s*k\s*(?:([+-])\s*([0-9]))?\s*>",
        lambda found: str(order + int(found[1] + found[2] if found[1] else 0)),
        pattern,
        flags=re.IGNORECASE,
    )

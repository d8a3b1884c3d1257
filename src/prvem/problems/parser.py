"""From the text of a formula to an expression. Only the syntax tree is read; nothing is run."""

import ast
import math
import re
import warnings
from itertools import repeat

import sympy

from prvem.exceptions import InputError, unknown
from prvem.problems.symbolic import (
    AXES,
    NU,
    TOLERANCE,
    Expression,
    T,
    X,
    Y,
    Z,
    apply,
    derivative,
    number,
    power,
)

MAX_CHARACTERS = 10_000
MAX_DEPTH = 40

_NAMES = {"x": X, "y": Y, "z": Z, "t": T, "nu": NU, "pi": number(math.pi), "e": number(math.e)}
_PLAIN = ("sqrt", "exp", "log", "sign", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_FUNCTIONS = {
    **{name: (name, 1) for name in (*_PLAIN, "arcsin", "arccos", "arctan")},
    **{f"a{name}": (f"arc{name}", 1) for name in ("sin", "cos", "tan")},
    **{"ln": ("log", 1), "abs": ("absolute", 1), "min": ("minimum", 2), "max": ("maximum", 2)},
    **{"atan2": ("arctan2", 2), "arctan2": ("arctan2", 2), "where": ("where", 3)},
}
_SPELLINGS = str.maketrans(
    {"^": "**", "−": "-", "·": "*", "×": "*", "π": "pi", "ν": "nu", "≤": "<=", "≥": ">="}
    | {"²": "**2", "³": "**3"}
)


def parse(text: str, condition: bool = False) -> Expression:
    """A formula or, with `condition`, a comparison, whose value is 1 where it holds and else 0."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the formula is longer than the limit of {MAX_CHARACTERS:,} characters")
    source = " ".join(text.translate(_SPELLINGS).split())
    source = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", source)
    source = re.sub(r"(?<![<>=!])=(?!=)", "==", source)
    source = source.replace("#", "?")  # Python would drop the rest as a comment
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval").body
        return _condition(tree, 0, TOLERANCE) if condition else _value(tree, 0)
    except InputError as error:
        cause = str(error)
    except (SyntaxError, ValueError):
        cause = "this is not a formula; check its brackets, and write products with *"
    except (RecursionError, MemoryError):
        cause = "the formula has too many terms or brackets"
    raise InputError(f"in {text if len(text) <= 60 else text[:57] + '...'!r}: {cause}")


def _deeper(depth: int) -> int:
    if depth >= MAX_DEPTH:
        raise InputError(f"the nesting exceeds the limit of {MAX_DEPTH} levels")
    return depth + 1


def _chain(node: ast.expr, plain: type, inverse: type) -> list[tuple[ast.expr, bool]]:
    """The operands of a run such as a + b - c, and whether each is inverted."""
    operands = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, plain | inverse):
        operands.append((node.right, isinstance(node.op, inverse)))
        node = node.left
    return [(node, False), *reversed(operands)]


def _value(node: ast.expr, depth: int) -> Expression:
    depth = _deeper(depth)
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return number(value)
        case ast.Name(id=name):
            if name.lower() not in _NAMES:
                raise InputError(unknown("name", name, _NAMES))
            return _NAMES[name.lower()]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _value(operand, depth) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            terms = _chain(node, ast.Add, ast.Sub)
            return sympy.Add(*(_value(term, depth) * (-1 if minus else 1) for term, minus in terms))
        case ast.BinOp(op=ast.Mult() | ast.Div()):
            factors = [(_value(f, depth), over) for f, over in _chain(node, ast.Mult, ast.Div)]
            return sympy.Mul(*(power(f, number(-1)) if over else f for f, over in factors))
        case ast.BinOp(op=ast.Pow(), left=base, right=exponent):
            return power(_value(base, depth), _value(exponent, depth))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name.lower() not in _FUNCTIONS:
                raise InputError(unknown("function", name, _FUNCTIONS))
            operation, count = _FUNCTIONS[name.lower()]
            if len(arguments) != count:
                raise InputError(f"{name} takes {count} argument(s), not {len(arguments)}")
            first = (_condition if operation == "where" else _value)(arguments[0], depth)
            return apply(operation, first, *(_value(other, depth) for other in arguments[1:]))
        case ast.Tuple():
            raise InputError("a comma is not allowed here; write decimals with a point")
        case ast.Compare() | ast.BoolOp():
            raise InputError("a comparison is not a value; use where(comparison, a, b)")
    raise InputError("only numbers, names, + - * / ^ and mathematical functions are allowed")


def _condition(node: ast.expr, depth: int, reach: Expression = 0) -> Expression:
    """Points within the distance `reach` of where two sides are equal count as on that line."""
    depth = _deeper(depth)
    match node:
        case ast.BoolOp(op=ast.And(), values=parts):
            return sympy.Mul(*(_condition(part, depth, reach) for part in parts))
        case ast.BoolOp(op=ast.Or(), values=parts):
            return apply("sign", sympy.Add(*(_condition(part, depth, reach) for part in parts)))
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return 1 - _condition(operand, depth, reach)
        case ast.Compare(left=left, ops=relations, comparators=others):
            sides = [_value(side, depth) for side in (left, *others)]
            return sympy.Mul(*map(_comparison, relations, sides, sides[1:], repeat(reach)))
    raise InputError("expected comparisons such as x < 0.1, joined by 'and', 'or' and 'not'")


def _comparison(relation: ast.cmpop, a: Expression, b: Expression, reach: Expression) -> Expression:
    slack = (
        0
        if reach == 0
        else reach * sum(apply("absolute", derivative(a - b, axis)) for axis in AXES)
    )
    if isinstance(relation, ast.Gt | ast.GtE):
        a, b = b, a
    if isinstance(relation, ast.Lt | ast.Gt):
        return apply("less", a + slack, b)
    if isinstance(relation, ast.LtE | ast.GtE):
        return apply("less_equal", a, b + slack)
    if isinstance(relation, ast.Eq | ast.NotEq):
        equal = apply("less_equal", apply("absolute", a - b), slack)
        return equal if isinstance(relation, ast.Eq) else 1 - equal
    raise InputError("only <, <=, >, >=, == and != compare")

"""From the text of a formula to an expression. Only the syntax tree is read; nothing is run."""

import ast
import math
import re
from decimal import Decimal
from itertools import pairwise

import sympy

from prvem.exceptions import InputError, unknown
from prvem.problems.notation import NUMBERS, standard, syntax_tree
from prvem.problems.symbolic import (
    AXES,
    NU,
    NX,
    NY,
    NZ,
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

MAX_DEPTH = 40

_NAMES = {"x": X, "y": Y, "z": Z, "t": T, "nu": NU, "nx": NX, "ny": NY, "nz": NZ}
_NAMES |= {k: number(v) for k, v in NUMBERS.items()}
_PLAIN = ("sqrt", "exp", "log", "sign", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_FUNCTIONS = {
    **{name: (name, 1) for name in (*_PLAIN, "arcsin", "arccos", "arctan")},
    **{f"a{name}": (f"arc{name}", 1) for name in ("sin", "cos", "tan")},
    **{"ln": ("log", 1), "abs": ("absolute", 1), "min": ("minimum", 2), "max": ("maximum", 2)},
    **{"atan2": ("arctan2", 2), "arctan2": ("arctan2", 2), "where": ("where", 3)},
    **{"pow": ("power", 2), "power": ("power", 2), "fabs": ("absolute", 1)},
    **{"log10": ("log10", 1), "log2": ("log2", 1)},
}
_OTHER_FUNCTIONS = r"(a|ar|arc)?(sin|cos|tan|cot|sec|csc)[hd]?"  # no misspellings of ours
_OPPOSITES: dict[type, type] = {ast.Lt: ast.GtE, ast.Gt: ast.LtE, ast.Eq: ast.NotEq}
_OPPOSITES |= {opposite: relation for relation, opposite in _OPPOSITES.items()}
_ROUND_OFF = 1e-14  # how near is near, in a value


def parse(text: str, condition: bool = False) -> Expression:
    """A formula or, with `condition`, a comparison, whose value is 1 where it holds and else 0."""
    source = standard(text)
    try:
        tree = syntax_tree(source)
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
                raise InputError(f"{unknown('name', name, _NAMES)} (or define it under constants)")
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
        case ast.Compare() | ast.BoolOp() | ast.Call(func=ast.Name(id="near")):
            raise InputError("a comparison is not a value; use where(comparison, a, b)")
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name.lower() not in _FUNCTIONS:
                meant = not re.fullmatch(_OTHER_FUNCTIONS, name.lower())
                raise InputError(unknown("function", name, _FUNCTIONS, hint=meant))
            operation, count = _FUNCTIONS[name.lower()]
            if len(arguments) != count:
                raise InputError(f"{name} takes {count} argument(s), not {len(arguments)}")
            first = (_condition if operation == "where" else _value)(arguments[0], depth)
            others = [_value(other, depth) for other in arguments[1:]]
            return (
                power(first, *others) if operation == "power" else apply(operation, first, *others)
            )
        case ast.Subscript(value=ast.Name(id="x")):
            raise InputError("the coordinates are x[0], x[1] and x[2]")
        case ast.Tuple():
            raise InputError("a comma is not allowed here; write decimals with a point")
    raise InputError("only numbers, names, + - * / ^ and mathematical functions are allowed")


def _condition(
    node: ast.expr, depth: int, reach: Expression = 0, denied: bool = False
) -> Expression:
    """Points within the distance `reach` of where two sides are equal count as on that line.

    A `not` is carried down to the comparisons, since each relation treats its line in its own way.
    """
    depth = _deeper(depth)
    match node:
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return _condition(operand, depth, reach, not denied)
        case ast.BoolOp(op=joint, values=parts):
            truths = [_condition(part, depth, reach, denied) for part in parts]
            return _all(truths) if isinstance(joint, ast.And) != denied else _any(truths)
        case ast.Compare(left=left, ops=relations, comparators=others):
            if not {*map(type, relations)} <= _OPPOSITES.keys():
                raise InputError("only <, <=, >, >=, == and != compare")
            kinds = [_OPPOSITES[type(each)] if denied else type(each) for each in relations]
            sides = zip(kinds, pairwise([left, *others]), strict=True)
            truths = [_comparison(kind, a, b, depth, reach) for kind, (a, b) in sides]
            return _any(truths) if denied else _all(truths)
        case ast.Call(func=ast.Name(id="near"), args=[a, b, *margin], keywords=[]) if not margin[
            1:
        ]:
            gap = ast.Call(ast.Name("abs"), [ast.BinOp(a, ast.Sub(), b)], [])
            if not margin and reach != 0:
                return _condition(ast.Compare(a, [ast.Eq()], [b]), depth, reach, denied)
            bound = margin or [ast.Constant(_ROUND_OFF)]
            return _condition(ast.Compare(gap, [ast.LtE()], bound), depth, reach, denied)
        case ast.Call(func=ast.Name(id="near")):
            raise InputError("near takes two values, and may take a tolerance")
    raise InputError("expected comparisons such as x < 0.1, joined by 'and', 'or' and 'not'")


def _all(truths: list[Expression]) -> Expression:
    return sympy.Mul(*truths)


def _any(truths: list[Expression]) -> Expression:
    return apply("sign", sympy.Add(*truths))


def _comparison(kind: type, a: ast.expr, b: ast.expr, depth: int, reach: Expression) -> Expression:
    """The slack absorbs a mesh's round-off, but never a margin that the comparison states."""
    if kind in (ast.Gt, ast.GtE):
        a, b = b, a
    terms = [
        _value(term, depth) * (-sign if minus else sign)
        for side, sign in ((a, 1), (b, -1))
        for term, minus in _chain(side, ast.Add, ast.Sub)
    ]
    # a - b = gap + lost, where `lost` is what rounding takes from a sum such as 10 - 1e-16.
    numbers = [float(term) for term in terms if term.is_Number]
    total = number(sum(numbers))
    lost = number(math.fsum([-float(total), *numbers]))
    gap = sympy.Add(total, *(term for term in terms if not term.is_Number))
    if reach == 0:  # a value, where 0.1 + 0.2 is the number that it rounds to
        slack = lost = number(0)
    else:
        slack = reach * sum(apply("absolute", derivative(gap, axis)) for axis in AXES)

    if kind in (ast.Lt, ast.Gt, ast.NotEq):
        margins = [*map(abs, numbers), *_last_places(a), *_last_places(b)]
    else:  # only a margin that excludes, as in x >= 1e-10
        margins = [] if kind is ast.Eq else numbers
    if finest := min((margin for margin in margins if margin > 0), default=0):
        slack = apply("minimum", slack, number(finest / 100))
    if kind in (ast.Lt, ast.Gt):
        return apply("less", gap, -lost - slack)
    if kind in (ast.LtE, ast.GtE):
        return apply("less_equal", gap, slack - lost)
    equal = apply("less_equal", apply("absolute", gap), slack)
    return equal if kind is ast.Eq else 1 - equal


def _last_places(node: ast.expr) -> list[float]:
    """The unit of the last digit of each decimal: 0.01 for 0.41."""
    values = [part.value for part in ast.walk(node) if isinstance(part, ast.Constant)]
    return [
        10.0 ** int(Decimal(repr(v)).as_tuple().exponent) for v in values if isinstance(v, float)
    ]

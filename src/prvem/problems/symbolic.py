"""Expressions in sympy: their building blocks, derivatives and translation to `Formula`.

sympy sees only sums, products, small integer powers and opaque functions with a stated derivative.
It cannot turn a formula complex, or spend minutes on an exact power or on deducing a sign.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy

from prvem.exceptions import InputError
from prvem.problems.fields import VARIABLES, Formula
from prvem.problems.program import OPERATIONS

Expression = Any
MAX_DERIVATIVE_SIZE = 200_000
SYMBOLS = X, Y, Z, T, NU, TOLERANCE, NX, NY, NZ = sympy.symbols(VARIABLES)
AXES = X, Y, Z

# The partial derivatives of each operation.
_SLOPES: dict[str, Callable[..., list[Expression]]] = {
    "power": lambda a, b: [b * power(a, b - 1), power(a, b) * apply("log", a)],
    "sqrt": lambda a: [0.5 / apply("sqrt", a)],
    "exp": lambda a: [apply("exp", a)],
    "log": lambda a: [1 / a],
    "log10": lambda a: [1 / (math.log(10) * a)],
    "log2": lambda a: [1 / (math.log(2) * a)],
    "absolute": lambda a: [apply("sign", a)],
    "sign": lambda a: [0],
    "sin": lambda a: [apply("cos", a)],
    "cos": lambda a: [-apply("sin", a)],
    "tan": lambda a: [1 + apply("tan", a) ** 2],
    "sinh": lambda a: [apply("cosh", a)],
    "cosh": lambda a: [apply("sinh", a)],
    "tanh": lambda a: [1 - apply("tanh", a) ** 2],
    "arcsin": lambda a: [1 / apply("sqrt", 1 - a**2)],
    "arccos": lambda a: [-1 / apply("sqrt", 1 - a**2)],
    "arctan": lambda a: [1 / (1 + a**2)],
    "arctan2": lambda a, b: [b / (a**2 + b**2), -a / (a**2 + b**2)],
    "less": lambda a, b: [0, 0],
    "less_equal": lambda a, b: [0, 0],
}
_BRANCHES: dict[str, Callable[..., list[Expression]]] = {
    "where": lambda condition, a, b: [condition, a, b],
    "minimum": lambda a, b: [apply("less", a, b), a, b],
    "maximum": lambda a, b: [apply("less", b, a), a, b],
}


class _Opaque(sympy.Function):
    is_commutative = True

    def fdiff(self, argindex: int = 1) -> Expression:
        return sympy.sympify(_SLOPES[type(self).__name__](*self.args)[argindex - 1], strict=True)

    def _eval_derivative(self, symbol: Expression) -> Expression:
        branches = _BRANCHES.get(type(self).__name__)
        if branches is None:
            return super()._eval_derivative(symbol)
        # Differentiate inside the branches: the one not taken may be undefined.
        condition, a, b = branches(*self.args)
        return apply("where", condition, a.diff(symbol), b.diff(symbol))

    def _eval_evalf(self, prec: int) -> None:
        return None


_FUNCTIONS: dict[str, Any] = {name: type(name, (_Opaque,), {}) for name in (*_SLOPES, *_BRANCHES)}


def number(value: Any) -> Expression:
    """A finite constant in double precision."""
    try:
        value = float(value)
    except (OverflowError, TypeError):
        value = math.inf
    if not math.isfinite(value):
        raise InputError("a constant part is not finite")
    return sympy.Float(value) if value else sympy.Integer(0)


def apply(name: str, *arguments: Expression) -> Expression:
    """One of OPERATIONS on expressions."""
    if all(argument.is_Number for argument in arguments):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[name](*map(float, arguments)))
    return _FUNCTIONS[name](*arguments)


def power(base: Expression, exponent: Expression) -> Expression:
    """base ^ exponent."""
    small = exponent.is_Number and float(exponent).is_integer() and abs(exponent) <= 1000
    return base ** int(exponent) if small and not base.is_Number else apply("power", base, exponent)


def derivative(expression: Expression, symbol: Expression) -> Expression:
    """The partial derivative, unless it would be too large to form."""
    known: dict[Expression, tuple[int, int]] = {}

    def sizes(node: Expression) -> tuple[int, int]:
        """The node count of an expression, and an estimate for its derivative."""
        if node not in known:
            parts = [sizes(argument) for argument in node.args]
            size = 1 + sum(part[0] for part in parts)
            copies = 0 if node.is_Add else sum(part[1] > 0 for part in parts)
            known[node] = size, (node == symbol) + copies * size + sum(part[1] for part in parts)
        return known[node]

    if sizes(expression)[1] > MAX_DERIVATIVE_SIZE:
        raise InputError(
            f"the derivatives would exceed the limit of {MAX_DERIVATIVE_SIZE:,} operations"
        )
    return expression.diff(symbol)


def compiled(label: str, expressions: Sequence[Expression]) -> Formula:
    """The program that evaluates the expressions, each common part once."""
    registers: dict[Any, int] = {}
    degrees: list[float] = [int(symbol in AXES) for symbol in SYMBOLS]
    visited = {symbol: index for index, symbol in enumerate(SYMBOLS)}

    def step(*instruction: Any) -> int:
        key = instruction if len(instruction) > 1 else instruction[0]
        if key not in registers:
            registers[key] = len(degrees)
            given = [degrees[i] for i in instruction[1:]]
            rule: Any = {"add": max, "multiply": sum}.get(instruction[0])
            degrees.append(rule(given) if rule else math.inf if any(given) else 0)
        return registers[key]

    def raised(base: int, exponent: int) -> int:
        if exponent < 0:
            return step("reciprocal", raised(base, -exponent))
        if exponent == 1:
            return base
        half = raised(base, exponent // 2)
        square = step("multiply", half, half)
        return step("multiply", square, base) if exponent % 2 else square

    def visit(node: Expression) -> int:
        if node not in visited:
            if not node.args:
                visited[node] = step(float(number(node)))
            elif node.is_Pow:
                visited[node] = raised(visit(node.base), int(node.exp))
            elif node.is_Add or node.is_Mul:
                name = "add" if node.is_Add else "multiply"
                # Constants combine first, as scalars.
                parts = sorted(map(visit, node.args), key=lambda register: degrees[register] > 0)
                visited[node] = reduce(lambda a, b: step(name, a, b), parts)
            else:
                visited[node] = step(type(node).__name__, *map(visit, node.args))
        return visited[node]

    outputs = [visit(expression) for expression in expressions]
    degree = max(degrees[register] for register in outputs)
    return Formula(label, list(registers), outputs, int(degree) if degree < 1000 else None)

"""The expression behind a Python function, found by calling it with symbols."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from prvem.problems.fields import call
from prvem.problems.program import OPERATIONS
from prvem.problems.symbolic import AXES, NU, Expression, T, apply, number, power

_ARITHMETIC: dict[str, Callable[..., Expression]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "positive": operator.pos,
    "reciprocal": lambda a: 1 / a,
    "square": lambda a: a**2,
    "power": power,
    "hypot": lambda a, b: apply("sqrt", a**2 + b**2),
    "greater": lambda a, b: apply("less", b, a),
    "greater_equal": lambda a, b: apply("less_equal", b, a),
}


def _expression(value: Any) -> Expression:
    return value.expression if isinstance(value, _Symbolic) else number(value)


class _Symbolic(NDArrayOperatorsMixin):
    """Stands in for an array, and records what numpy is asked to do with it."""

    def __init__(self, expression: Expression) -> None:
        self.expression = expression

    def __bool__(self) -> bool:
        raise TypeError("a branch on x or y has no formula")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, arguments = ufunc.__name__, [_expression(value) for value in inputs]
        if method != "__call__" or name not in {*_ARITHMETIC, *OPERATIONS}:
            return NotImplemented
        result = _ARITHMETIC[name](*arguments) if name in _ARITHMETIC else apply(name, *arguments)
        if "out" in options:
            options["out"][0].expression = result
            return options["out"][0]
        return _Symbolic(result)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in (np.zeros_like, np.ones_like):
            return _Symbolic(number(function is np.ones_like))
        if function is np.where:
            return _Symbolic(apply("where", *map(_expression, arguments)))
        if function in (np.stack, np.vstack):
            return list(arguments[0])
        return NotImplemented


def trace(function: Callable[..., Any], components: int, d: int) -> list[Expression] | None:
    """One expression for each component, or None if the function does more than arithmetic."""
    try:
        result = call(function, map(_Symbolic, AXES[:d]), {"t": _Symbolic(T), "nu": _Symbolic(NU)})
        expressions = [_expression(value) for value in ([result] if components == 1 else result)]
    except (TypeError, ValueError, AttributeError, LookupError):
        return None
    return expressions if len(expressions) == components else None

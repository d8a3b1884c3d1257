"""Functions of (x, y, t, ν), evaluated on arrays of points."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from prvem.arrays import Floats
from prvem.exceptions import InputError

VARIABLES = ("x", "y", "t", "nu", "tolerance")

OPERATIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in (
            *("add", "multiply", "reciprocal", "power", "sqrt", "exp", "log", "absolute", "sign"),
            *("sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan", "arctan2"),
        )
    },
    "minimum": np.minimum,
    "maximum": np.maximum,
    "where": np.where,
    "less": lambda a, b: np.less(a, b).astype(float),
    "less_equal": lambda a, b: np.less_equal(a, b).astype(float),
}


class Field:
    """A function with `components` values. `degree` bounds its polynomial degree, if it has one."""

    label: str
    components: int
    degree: int | None = None

    def _values(self, *variables: Any) -> list[Any]:
        raise NotImplementedError

    def __call__(self, x: Floats, y: Floats, t: float, nu: float, tolerance: float = 0.0) -> Floats:
        """The values, (components, *x.shape), all of them finite."""
        values = self.unchecked(x, y, t, nu, tolerance)
        if not np.isfinite(values).all():
            at = np.flatnonzero(~np.isfinite(values).all(axis=0))[0]
            when = f", t = {t:g}" if t else ""
            raise InputError(
                f"{self.label} is not finite at (x, y) = ({x.flat[at]:.6g}, {y.flat[at]:.6g}){when}"
            )
        return values

    def unchecked(
        self, x: Floats, y: Floats, t: float, nu: float, tolerance: float = 0.0
    ) -> Floats:
        """The values, NaN where the function is not defined."""
        values = np.empty((self.components, *x.shape))
        with np.errstate(all="ignore"):
            for index, component in enumerate(self._values(x, y, t, nu, tolerance)):
                values[index] = component
        return values


@dataclass
class Formula(Field):
    """A straight-line program over OPERATIONS. It is plain data, and never becomes Python code.

    The registers start with VARIABLES, and each step adds one. A step is a number, or an operation
    followed by the registers of its arguments.
    """

    label: str
    steps: list[Any]
    outputs: list[int]
    degree: int | None

    def __post_init__(self) -> None:
        self.components = len(self.outputs)
        self._last_use = {
            register: index
            for index, step in enumerate(self.steps)
            if isinstance(step, tuple)
            for register in step[1:]
            if register not in self.outputs
        }

    def _values(self, *variables: Any) -> list[Any]:
        registers = list(variables)
        for index, step in enumerate(self.steps):
            if not isinstance(step, tuple):
                registers.append(step)
                continue
            registers.append(OPERATIONS[step[0]](*(registers[i] for i in step[1:])))
            for register in step[1:]:
                if self._last_use.get(register) == index:
                    registers[register] = None
        return [registers[i] for i in self.outputs]


def call(function: Callable[..., Any], x: Any, y: Any, t: Any, nu: Any) -> Any:
    """function(x, y), with t and nu if it has parameters of these names."""
    try:
        parameters = set(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        parameters = set()
    return function(x, y, **{k: v for k, v in (("t", t), ("nu", nu)) if k in parameters})


class PythonFunction(Field):
    """A user's callable, which gets one-dimensional arrays x and y."""

    def __init__(self, label: str, components: int, function: Callable[..., Any]) -> None:
        self.label, self.components, self.function = label, components, function

    def _values(self, *variables: Any) -> list[Any]:
        x, y, t, nu, _ = variables
        result = call(self.function, x.flatten(), y.flatten(), t, nu)
        try:
            parts = [result] if self.components == 1 else list(result)
            if len(parts) == self.components and not any(map(np.iscomplexobj, parts)):
                return [np.broadcast_to(part, x.size).reshape(x.shape) for part in parts]
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"{self.label}: the function must return {self.components} real value(s), "
            "each a number or an array shaped like x"
        )


class Stacked(Field):
    """Scalar fields as the components of one."""

    def __init__(self, label: str, parts: list[Field]) -> None:
        self.label, self.components, self.parts = label, len(parts), parts

    def _values(self, *variables: Any) -> list[Any]:
        return [part._values(*variables)[0] for part in self.parts]

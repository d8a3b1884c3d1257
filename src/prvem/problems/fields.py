"""Functions of (x, y, z, t, ν), evaluated on arrays of points."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from prvem.arrays import Floats
from prvem.exceptions import InputError, place
from prvem.problems.program import Program

NORMAL = ("nx", "ny", "nz")
VARIABLES = ("x", "y", "z", "t", "nu", "tolerance", *NORMAL)


class Field:
    """A function with `components` values. `degree` bounds its polynomial degree, if it has one.

    `variables` holds those of t, nu and the normal's components that it depends on. One that
    `is_plain` consists of sums, products, sines and cosines, and so has no narrow feature.
    """

    label: str
    components: int
    degree: int | None = None
    variables: frozenset[str] = frozenset()
    is_plain = False

    def evaluate(self, points: Floats, others: dict[str, Any]) -> list[Any]:
        """Each component, as a number or an array. `others` are the variables besides x, y, z."""
        raise NotImplementedError

    def __call__(
        self, points: Floats, t: float, nu: float, tolerance: Any = 0.0, normal: Any = ()
    ) -> Floats:
        """The values (components, ...) at points (d, ...) with a `normal` (d, ...), all finite."""
        values = self.unchecked(points, t, nu, tolerance, normal)
        if not np.isfinite(values).all():
            at = np.flatnonzero(~np.isfinite(values).all(axis=0))[0]
            point, when = points.reshape(len(points), -1)[:, at], f", t = {t:g}" if t else ""
            raise InputError(f"{self.label} is not finite at {place(point)}{when}")
        return values

    def unchecked(
        self, points: Floats, t: float, nu: float, tolerance: Any = 0.0, normal: Any = ()
    ) -> Floats:
        """The values, NaN where the function is not defined."""
        others = dict(zip(VARIABLES[3:], (t, nu, tolerance, *normal, 0.0, 0.0, 0.0), strict=False))
        values = np.empty((self.components, *points.shape[1:]))
        with np.errstate(all="ignore"):
            for index, component in enumerate(self.evaluate(points, others)):
                values[index] = component
        return values


@dataclass
class Formula(Field):
    """A straight-line program. It is plain data, and never becomes Python code.

    The registers start with VARIABLES, and each step adds one. A step is a number, or one of
    program.py's OPERATIONS followed by the registers of its arguments.
    """

    label: str
    steps: list[Any]
    outputs: list[int]
    degree: int | None

    def __post_init__(self) -> None:
        self.components = len(self.outputs)
        operations = [step for step in self.steps if isinstance(step, tuple)]
        self.is_plain = {step[0] for step in operations} <= {"add", "multiply", "sin", "cos"}
        used = {*self.outputs, *(n for step in operations for n in step[1:])}
        self.variables = frozenset(name for n, name in enumerate(VARIABLES) if n > 2 and n in used)

    @cached_property
    def _programs(self) -> dict[tuple[bool, ...], Program]:
        """By which of the variables are arrays."""
        return {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the programs."""
        return Formula, (self.label, self.steps, self.outputs, self.degree)

    def evaluate(self, points: Floats, others: dict[str, Any]) -> list[Any]:
        variables = [*points, *[0.0] * (3 - len(points)), *others.values()]
        vary = tuple(not isinstance(each, float) and np.ndim(each) > 0 for each in variables)
        if vary not in self._programs:
            self._programs[vary] = Program(vary, self.steps, self.outputs)
        return self._programs[vary](variables, points.shape[1:])


def _keywords(function: Callable[..., Any]) -> frozenset[str]:
    """A parameter nx with a default is the user's own, such as a wave number."""
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return frozenset()
    required = {name for name, each in parameters.items() if each.default is each.empty}
    return frozenset({"t", "nu"} & set(parameters) | required & set(NORMAL))


def call(function: Callable[..., Any], coordinates: Iterable[Any], others: dict[str, Any]) -> Any:
    """function(x, y) or function(x, y, z), with the `others` that it has parameters for."""
    return function(*coordinates, **{name: others[name] for name in _keywords(function)})


class PythonFunction(Field):
    """A user's callable, which gets a one-dimensional array for each coordinate."""

    def __init__(self, label: str, components: int, function: Callable[..., Any]) -> None:
        self.label, self.components, self.function = label, components, function
        self.variables = _keywords(function)

    def evaluate(self, points: Floats, others: dict[str, Any]) -> list[Any]:
        x, needed = points[0], self.variables & {*NORMAL}
        normal = {name: np.broadcast_to(others[name], x.shape).flatten() for name in needed}
        result = call(self.function, (axis.flatten() for axis in points), others | normal)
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
        self.variables = frozenset().union(*(part.variables for part in parts))

    def evaluate(self, points: Floats, others: dict[str, Any]) -> list[Any]:
        return [part.evaluate(points, others)[0] for part in self.parts]


class TimesNu(Field):
    """A scalar field, multiplied by nu."""

    def __init__(self, factor: Field) -> None:
        self.label, self.components, self.factor = factor.label, 1, factor
        self.degree, self.variables = factor.degree, factor.variables | {"nu"}

    def evaluate(self, points: Floats, others: dict[str, Any]) -> list[Any]:
        return [others["nu"] * self.factor.evaluate(points, others)[0]]

"""A problem's discrete data over time."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from prvem.arrays import Floats
from prvem.equations.inertia import Inertia
from prvem.problems.fields import VARIABLES, Field, Formula
from prvem.spaces.quadrature import project

_OverTime = Callable[[float], Floats]


def _force(inertia: Inertia, t: float) -> Floats:
    setting = inertia.setting
    given = setting.space.submesh, setting.data.force, t, setting.nu, setting.method.degree
    return inertia.load(project(*given))


class Given:
    """The force's functional, the traction's, and the boundary values (size,), as functions of t.

    Each is integrated only once if its data are one function of time times functions of space.
    `times` are some of the run's. The arrays must not be changed.
    """

    def __init__(self, inertia: Inertia, times: Sequence[float]) -> None:
        setting = inertia.setting
        data, boundary, nu = setting.data, setting.boundary, setting.nu

        def kept(function: _OverTime, fields: list[Field]) -> _OverTime:
            amplitude = _amplitude(fields, nu)
            return _scaled(function, amplitude, times) if amplitude else function

        exact = [data.exact.gradient, data.exact.pressure] if data.exact else []
        loaded = [part.data for part in data.parts if part.kind in ("traction", "pressure")]
        loaded += [
            field for _, field in boundary.velocities if field and boundary.layers.thin.any()
        ]
        self.force = kept(partial(_force, inertia), [data.force])
        self.traction = kept(setting.traction, [f for g in loaded for f in ([g] if g else exact)])
        velocities = [field for _, field in boundary.velocities if field]
        self.velocity = kept(partial(boundary.velocity, nu=nu), velocities)


def _scaled(
    function: _OverTime, amplitude: Callable[[float], float], times: Sequence[float]
) -> _OverTime:
    peak = max(times, key=lambda t: abs(amplitude(t)))
    largest, once = amplitude(peak), cache(partial(function, peak))

    def scaled(t: float) -> Floats:
        ratio = amplitude(t) / largest if largest else np.nan
        return ratio * once() if np.isfinite(ratio) else function(t)

    return scaled


def _amplitude(fields: Sequence[Field], nu: float) -> Callable[[float], float] | None:
    """The function of time that all the fields' components are multiples of, if there is one."""
    if not any("t" in field.variables for field in fields):
        return lambda _: 1.0
    names: dict[Any, int] = {}
    found: dict[tuple[int, ...], Formula] = {}
    for field in fields:
        if not isinstance(field, Formula):
            return None
        factors, numbers = _factors_in_time(field, names)
        for output in field.outputs:
            if (own := factors[output]) is None:
                return None
            if output < len(VARIABLES) or field.steps[output - len(VARIABLES)] != 0:
                key = tuple(sorted(numbers[register] for register in own))
                found[key] = Formula(field.label, field.steps, own, None)
    if len(found) != 1:
        return None
    (formula,) = found.values()
    return lambda t: float(formula.unchecked(np.zeros((3, 1)), t, nu).prod())


def _factors_in_time(
    formula: Formula, names: dict[Any, int]
) -> tuple[list[list[int] | None], list[int]]:
    """For each register, those that are its factors in time (None if it mixes time and space),
    and a number that is the same for the same expression in all formulas with these `names`."""
    in_space = [name not in ("t", "nu") for name in VARIABLES]
    factors: list[list[int] | None] = [[n] * (name == "t") for n, name in enumerate(VARIABLES)]
    numbers = [names.setdefault(name, len(names)) for name in VARIABLES]
    for register, step in enumerate(formula.steps, len(VARIABLES)):
        operation, *arguments = step if isinstance(step, tuple) else (step,)
        numbers.append(names.setdefault((operation, *(numbers[n] for n in arguments)), len(names)))
        in_space.append(any(in_space[n] for n in arguments))
        given = [own for n in arguments if (own := factors[n]) is not None]
        if len(given) < len(arguments):
            factors.append(None)
        elif operation == "multiply" or not any(given):
            factors.append([factor for own in given for factor in own])
        elif not in_space[-1]:
            factors.append([register])
        else:
            is_common = operation == "add" and sorted(given[0]) == sorted(given[1])
            factors.append(given[0] if is_common else None)
    return factors, numbers

"""From a problem's data to fields in d dimensions, and from an exact solution to its force."""

from collections.abc import Mapping
from typing import Any

from prvem.exceptions import InputError, located
from prvem.problems.fields import Field, PythonFunction, Stacked, TimesNu
from prvem.problems.parser import parse
from prvem.problems.symbolic import AXES, NU, NZ, Expression, T, Z, compiled, derivative, number
from prvem.problems.tracing import trace


def _parsed(text: str, d: int, condition: bool = False) -> Expression:
    expression = parse(text, condition)
    if d == 2 and {Z, NZ} & expression.free_symbols:
        raise InputError(f"in {text:.60}: there is no z in two dimensions")
    return expression


def _expressions(label: str, data: Any, components: int, d: int) -> list[Expression]:
    if isinstance(data, list):
        return [_expressions(label, item, 1, d)[0] for item in data]
    with located(label):
        if not callable(data):
            return [_parsed(data, d) if isinstance(data, str) else number(data)]
        if traced := trace(data, components, d):
            return traced
        raise InputError(
            "this function cannot be differentiated; write it with numpy arithmetic or as "
            "formulas, or give force and velocity_gradient as well"
        )


def field(label: str, data: Any, components: int, d: int) -> Field:
    """Formulas, numbers or callables as a field."""
    if callable(data):
        return PythonFunction(label, components, data)
    if isinstance(data, list) and any(map(callable, data)):
        return Stacked(label, [field(label, item, 1, d) for item in data])
    expressions = _expressions(label, data, components, d)
    with located(label):
        return compiled(label, expressions)


def condition(label: str, data: Any, d: int) -> Field:
    """A field that is non-zero where a comparison, or a callable, holds."""
    if callable(data):
        return PythonFunction(label, 1, data)
    with located(label):
        return compiled(label, [_parsed(str(data), d, condition=True)])


def velocity_gradient(velocity: Any, d: int) -> Field:
    """∂x u_1, ∂y u_1, ..., component by component."""
    components = _expressions("velocity", velocity, d, d)
    with located("velocity"):
        slopes = [derivative(u, direction) for u in components for direction in AXES[:d]]
        return compiled("the velocity's gradient", slopes)


def viscosity(data: Any, d: int) -> Field:
    """The whole viscosity: a formula that does not use nu is relative to it."""
    given = field("viscosity", data, 1, d)
    return given if "nu" in given.variables else TimesNu(given)


def manufactured_force(given: Mapping[str, Any], d: int) -> Field:
    """f = [∂t u] - div(2ν ε(u)) + [(u · ∇) u] + α u + 2Ω × u + ∇p, for a checked description."""
    counts = {"velocity": d, "pressure": 1, "viscosity": 1, "resistance": 1, "rotation": 2 * d - 3}
    terms = {key: _expressions(key, given[key], n, d) for key, n in counts.items() if key in given}
    u, (p,), (nu,) = terms["velocity"], terms["pressure"], terms.get("viscosity", [NU])
    nu = nu if NU in nu.free_symbols else NU * nu
    spin, padded = [0, 0, *terms.get("rotation", [0])][-3:], [*u, 0]
    force, axes = [], AXES[:d]
    with located("the force from velocity and pressure"):
        for i, (component, direction) in enumerate(zip(u, axes, strict=True)):
            slopes = [derivative(component, axis) for axis in axes]
            total = derivative(p, direction) - nu * sum(map(derivative, slopes, axes))
            for axis, slope, other in zip(axes, slopes, u, strict=True):
                if (change := derivative(nu, axis)) != 0:
                    total -= change * (slope + derivative(other, direction))
            j, k = (i + 1) % 3, (i + 2) % 3
            total += 2 * (spin[j] * padded[k] - spin[k] * padded[j])
            total += terms.get("resistance", [0])[0] * component
            if given["equations"] == "navier-stokes":
                total += sum(speed * slope for speed, slope in zip(u, slopes, strict=True))
            if "time" in given:
                total += derivative(component, T)
            force.append(total)
        return compiled("the force from velocity and pressure", force)

"""From a problem's data to fields, and from an exact solution to its force."""

from typing import Any

from prvem.exceptions import InputError, located
from prvem.problems.fields import Field, PythonFunction, Stacked
from prvem.problems.parser import parse
from prvem.problems.symbolic import NU, Expression, T, X, Y, compiled, derivative, number
from prvem.problems.tracing import trace


def _expressions(label: str, data: Any, components: int) -> list[Expression]:
    if isinstance(data, list):
        return [_expressions(label, item, 1)[0] for item in data]
    with located(label):
        if not callable(data):
            return [parse(data) if isinstance(data, str) else number(data)]
        if traced := trace(data, components):
            return traced
        raise InputError(
            "this function cannot be differentiated; write it with numpy arithmetic or as "
            "formulas, or give force and velocity_gradient as well"
        )


def field(label: str, data: Any, components: int = 2) -> Field:
    """Formulas, numbers or callables as a field."""
    if callable(data):
        return PythonFunction(label, components, data)
    if isinstance(data, list) and any(map(callable, data)):
        return Stacked(label, [field(label, item, 1) for item in data])
    expressions = _expressions(label, data, components)
    with located(label):
        return compiled(label, expressions)


def condition(label: str, data: Any) -> Field:
    """A field that is non-zero where a comparison, or a callable, holds."""
    if callable(data):
        return PythonFunction(label, 1, data)
    with located(label):
        return compiled(label, [parse(str(data), condition=True)])


def velocity_gradient(velocity: Any) -> Field:
    """∂x u_1, ∂y u_1, ∂x u_2, ∂y u_2."""
    components = _expressions("velocity", velocity, 2)
    with located("velocity"):
        slopes = [derivative(u, direction) for u in components for direction in (X, Y)]
        return compiled("the velocity's gradient", slopes)


def manufactured_force(velocity: Any, pressure: Any, convection: bool, unsteady: bool) -> Field:
    """f = [∂t u] - ν Δu + [(u · ∇) u] + ∇p."""
    u, (p,) = _expressions("velocity", velocity, 2), _expressions("pressure", pressure, 1)
    force = []
    with located("the force from velocity and pressure"):
        for component, direction in zip(u, (X, Y), strict=True):
            dx, dy = derivative(component, X), derivative(component, Y)
            total = derivative(p, direction) - NU * (derivative(dx, X) + derivative(dy, Y))
            if convection:
                total += u[0] * dx + u[1] * dy
            if unsteady:
                total += derivative(component, T)
            force.append(total)
        return compiled("the force from velocity and pressure", force)

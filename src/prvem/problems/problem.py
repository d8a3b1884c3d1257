"""A flow problem:  [∂t u] - ν Δu + [(u · ∇) u] + ∇p = f,  div u = 0."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from prvem.exceptions import located
from prvem.problems import spec
from prvem.problems.fields import Field

Scalar = str | float | Callable[..., Any]
Vector = Sequence[Scalar] | Callable[..., Any]


@dataclass(frozen=True)
class Part:
    """A boundary condition on the mesh's part `name`, or on the edges where `where` holds.

    `data` is the velocity or the traction ν ∂u/∂n - p n; None stands for the exact solution's.
    """

    name: str
    where: Field | None
    is_traction: bool
    data: Field | None


@dataclass(frozen=True)
class Exact:
    """A known solution; `gradient` is ∂x u_1, ∂y u_1, ∂x u_2, ∂y u_2."""

    velocity: Field
    gradient: Field
    pressure: Field


@dataclass(frozen=True)
class Data:
    """A problem as the solver reads it. `steps` is 0 for a steady one."""

    force: Field
    parts: tuple[Part, ...]
    exact: Exact | None
    convection: bool
    initial: Field
    end: float
    steps: int


class Problem:
    """The data of a Stokes or Navier-Stokes problem, independent of any mesh.

    Each function is a formula in x, y, t and nu, a number, or a callable f(x, y) on arrays, which
    also gets `t` and `nu` if it has parameters of these names.

    velocity, pressure  an exact solution; the force, the boundary and initial values follow from it
    force               f; by default from the exact solution, else zero
    boundary            a velocity for the whole boundary, or a mapping from part names to a
                        velocity, "no-slip", "outflow", or a mapping with `velocity`, `traction` or
                        `outflow` and optionally `where`; the rest is no-slip, or the exact velocity
    equations           "stokes" or "navier-stokes"
    nu                  the viscosity of a solve that names none
    time                {"end": T, "steps": n} makes the problem time-dependent
    initial             the velocity at t = 0; by default the exact one, else zero
    velocity_gradient   ∂x u_1, ∂y u_1, ∂x u_2, ∂y u_2, if `velocity` cannot be differentiated
    """

    def __init__(
        self,
        *,
        velocity: Vector | None = None,
        pressure: Scalar | None = None,
        force: Vector | None = None,
        boundary: Vector | Mapping[str, Any] | None = None,
        equations: str = "stokes",
        nu: float = 1.0,
        time: Mapping[str, float] | None = None,
        initial: Vector | None = None,
        velocity_gradient: Vector | None = None,
    ) -> None:
        given = spec.checked({key: value for key, value in locals().items() if key != "self"})
        self.nu: float = given.get("nu", 1.0)
        self._data = _data(given)

    @property
    def has_exact_solution(self) -> bool:
        """Whether errors can be computed."""
        return self._data.exact is not None


def _data(given: dict[str, Any]) -> Data:
    from prvem.problems import derivation  # sympy is slow to import

    convection = given["equations"] == "navier-stokes"
    time = given.get("time", {"end": 0.0, "steps": 0})
    exact = None
    if "velocity" in given:
        exact = Exact(
            derivation.field("velocity", given["velocity"]),
            derivation.field("velocity_gradient", given["velocity_gradient"], 4)
            if "velocity_gradient" in given
            else derivation.velocity_gradient(given["velocity"]),
            derivation.field("pressure", given["pressure"], 1),
        )
    if exact and "force" not in given:
        force = derivation.manufactured_force(
            given["velocity"], given["pressure"], convection, "time" in given
        )
    else:
        force = derivation.field("force", given.get("force", [0, 0]))
    parts = []
    for part in given.get("boundary", []):
        label, kind = f"boundary {part['name']!r}", "traction" if "traction" in part else "velocity"
        where = derivation.condition(f"{label}: where", part["where"]) if "where" in part else None
        data = None if part[kind] == "exact" else derivation.field(f"{label}: {kind}", part[kind])
        parts.append(Part(part["name"], where, kind == "traction", data))
    initial = derivation.field("initial", given.get("initial", given.get("velocity", [0, 0])))
    return Data(force, tuple(parts), exact, convection, initial, time["end"], time["steps"])


def load_problem(source: spec.Source) -> Problem:
    """A built-in problem by name, or one from a YAML file or a mapping with `Problem`'s keys."""
    description = spec.resolve(source)
    with located(source) if spec.is_file(source) else nullcontext():
        return Problem(**description)

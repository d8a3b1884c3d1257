"""A flow problem:  [∂t u] - div σ + [(u · ∇) u] + α u + 2Ω × u = f,  div u = 0."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from prvem.element.names import default_method
from prvem.exceptions import InputError, located
from prvem.problems import spec
from prvem.problems.fields import Field

Scalar = str | float | Callable[..., Any]
Vector = Sequence[Scalar] | Callable[..., Any]


@dataclass(frozen=True)
class Part:
    """A boundary condition on the mesh's part `name`, or on the facets where `where` holds.

    kind    "velocity", "traction", "pressure", "slip" or "periodic"
    data    the value of one of the first three; None stands for the exact solution's
    source  the part that a periodic one is a translate of
    """

    name: str
    where: Field | None
    kind: str
    data: Field | None = None
    source: str = ""


@dataclass(frozen=True)
class Exact:
    """A known solution; `gradient` is ∂x u_1, ∂y u_1, ..., component by component."""

    velocity: Field
    gradient: Field
    pressure: Field


@dataclass(frozen=True)
class Data:
    """A problem as the solver reads it. `end` is 0 for a steady one; else it has `steps` or a
    `tolerance`.

    `viscosity` is the whole of it, if it is not just nu. `stress` and the convection's `form` are
    None if they were left open.
    """

    force: Field
    parts: tuple[Part, ...]
    exact: Exact | None
    convection: bool
    initial: Field
    end: float
    steps: int
    stress: str | None = None
    viscosity: Field | None = None
    resistance: Field | None = None
    rotation: Field | None = None
    tolerance: float = 0.0
    form: str | None = None


class Problem:
    """The data of a Stokes or Navier-Stokes problem, independent of any mesh.

    Each function is a formula in x, y, z, t and nu, a number, or a callable f(x, y) or f(x, y, z)
    on arrays, which also gets `t` and `nu` if it has parameters of these names. The attribute
    `dimension` is 2 or 3, or None if the problem fits meshes of both.

    velocity, pressure  an exact solution; the force, the boundary and initial values follow from it
    force               f; by default from the exact solution, else zero
    boundary            a velocity for the whole boundary, or a mapping from part names to a
                        velocity, "no-slip", "slip", "outflow", or a mapping with one of `velocity`,
                        `traction`, `pressure`, `periodic`, `slip` and `outflow`, and optionally
                        `where`; the rest is no-slip, or the exact velocity. Functions on the
                        boundary may use the outward normal nx, ny, nz.
    equations           "stokes" or "navier-stokes"
    convection          "upwind", the default, or "paper" for the form that the paper sketches
    nu                  the viscosity of a solve that names none
    time                {"end": T, "steps": n} or {"end": T, "tolerance": e} makes the problem
                        time-dependent
    initial             the velocity at t = 0; by default the exact one, else zero
    velocity_gradient   ∂x u_1, ∂y u_1, ..., ∂x u_2, ..., if `velocity` cannot be differentiated
    constants           names for numbers or formulas, which every formula and number may use
    viscosity           one that varies in space; it is multiplied by nu unless it uses nu
    stress              "gradient" for ν ∇u - p, or "symmetric" for ν (∇u + ∇u^T) - p; the latter is
                        the default with `viscosity` or a curved slip wall
    resistance          α ≥ 0 in Brinkman's term α u
    rotation            Ω in the Coriolis term 2Ω × u; a scalar in 2D and a vector in 3D
    """

    def __init__(
        self,
        *,
        velocity: Vector | None = None,
        pressure: Scalar | None = None,
        force: Vector | None = None,
        boundary: Vector | Mapping[str, Any] | None = None,
        equations: str = "stokes",
        nu: float | str = 1.0,
        time: Mapping[str, float] | None = None,
        initial: Vector | None = None,
        velocity_gradient: Vector | None = None,
        constants: Mapping[str, float | str] | None = None,
        viscosity: Scalar | None = None,
        stress: str | None = None,
        resistance: Scalar | None = None,
        rotation: Scalar | Vector | None = None,
        convection: str | None = None,
    ) -> None:
        given = spec.checked({key: value for key, value in locals().items() if key != "self"})
        self.nu: float = given.get("nu", 1.0)
        self.dimension, self._given = spec.dimension(given), given
        self._data = {self.dimension or 2: _data(given, self.dimension or 2)}
        for doubt in spec.doubts(given):
            warnings.warn(doubt, stacklevel=2)

    @property
    def has_exact_solution(self) -> bool:
        """Whether errors can be computed."""
        return "velocity" in self._given


def method_for(problem: Problem, order: int) -> str:
    """The name of the problem's default method."""
    return default_method(order, problem._given)


def data_of(problem: Problem, d: int) -> Data:
    """The problem as the solver reads it on a mesh of dimension d."""
    if problem.dimension not in (None, d):
        raise InputError(
            f"the problem is in {problem.dimension}D, but the mesh in {d}D; on this mesh a vector "
            f"has {d} components, and the coordinates are {', '.join('xyz'[:d])}"
        )
    if d not in problem._data:
        problem._data[d] = _data(problem._given, d)
    return problem._data[d]


def _data(given: dict[str, Any], d: int) -> Data:
    from prvem.problems import derivation  # sympy is slow to import

    def vector(label: str, value: Any) -> Field:
        is_zero = isinstance(value, str) and value == "zero"
        return derivation.field(label, [0] * d if is_zero else value, d, d)

    convection = given["equations"] == "navier-stokes"
    time = given.get("time", {"end": 0.0, "steps": 0})
    exact = None
    if "velocity" in given:
        exact = Exact(
            vector("velocity", given["velocity"]),
            derivation.field("velocity_gradient", given["velocity_gradient"], d * d, d)
            if "velocity_gradient" in given
            else derivation.velocity_gradient(given["velocity"], d),
            derivation.field("pressure", given["pressure"], 1, d),
        )
    if exact and "force" not in given:
        force = derivation.manufactured_force(given, d)
    else:
        force = vector("force", given.get("force", "zero"))
    parts = []
    for part in given.get("boundary", []):
        label, (kind,) = f"boundary {part['name']!r}", part.keys() - {"name", "where"}
        where = (
            derivation.condition(f"{label}: where", part["where"], d) if "where" in part else None
        )
        data, label = None, f"{label}: {kind}"
        if kind in ("velocity", "traction") and part[kind] != "exact":
            data = vector(label, part[kind])
        elif kind == "pressure" and part[kind] != "exact":
            data = derivation.field(label, part[kind], 1, d)
        parts.append(Part(part["name"], where, kind, data, part.get("periodic", "")))
    initial = vector("initial", given.get("initial", given.get("velocity", "zero")))
    terms: dict[str, Any] = {
        key: derivation.field(key, given[key], components, d)
        for key, components in (("resistance", 1), ("rotation", 2 * d - 3))
        if key in given
    }
    if "viscosity" in given:
        terms["viscosity"] = derivation.viscosity(given["viscosity"], d)
    terms["stress"] = "symmetric" if "viscosity" in given else given.get("stress")
    terms |= {"tolerance": time.get("tolerance", 0.0), "form": given.get("convection")}
    end, steps = time["end"], time.get("steps", 0)
    return Data(force, tuple(parts), exact, convection, initial, end, steps, **terms)


def load_problem(source: spec.Source) -> Problem:
    """A built-in problem by name, or one from a YAML file or a mapping with `Problem`'s keys."""
    description = spec.resolve(source)
    with located(source) if spec.is_file(source) else nullcontext():
        return Problem(**description)

"""An experiment, and what its study's figures and pictures ask of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, TypeVar

from prvem.exceptions import InputError, unknown
from prvem.pipeline.digests import slug
from prvem.pipeline.meshes import (
    ListedMesh,
)
from prvem.pipeline.studies.formulas import constant
from prvem.pipeline.studies.spec import (
    ERRORS,
    ESTIMATES,
    MAX_CURVES,
    POSTPROCESSING,
    SIZES,
    Study,
)

Item = TypeVar("Item")


@dataclass(frozen=True)
class Experiment:
    """One problem, solved on every mesh at every order and viscosity with that order's methods.

    An entry with `vary` gives several of one name, each with its values in `parameters`.
    `pictured` holds the (mesh, order, nu) that pictures show.
    """

    name: str
    problem: dict[str, Any]
    builtin: str | None
    sources: tuple[ListedMesh, ...]
    viscosities: tuple[float, ...]
    methods_by_order: dict[int, tuple[str, ...]]
    postprocessing: bool = False
    place: str = ""  # file and key, for messages
    quantities: dict[str, dict[str, Any]] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)
    pictured: frozenset[tuple[str, int, float]] = frozenset()
    estimate: bool = False

    @property
    def slug(self) -> str:
        """The name as used in file names."""
        values = (f"-{key}{value:.15g}" for key, value in self.parameters.items())
        return slug(self.name + "".join(values))

    @property
    def meshes(self) -> tuple[str, ...]:
        """The labels of the meshes, as in errors.csv."""
        return tuple(source.name for source in self.sources)

    @property
    def orders(self) -> tuple[int, ...]:
        return tuple(self.methods_by_order)

    @property
    def methods(self) -> tuple[str, ...]:
        """The methods of all orders."""
        return unique(name for names in self.methods_by_order.values() for name in names)

    @property
    def is_exact(self) -> bool:
        """Whether errors can be measured."""
        return {"velocity", "pressure"} <= self.problem.keys()

    @property
    def columns(self) -> list[str]:
        """The numbers that each of its cases has. A job's time is that of all its methods."""
        timed = all(len(methods) == 1 for methods in self.methods_by_order.values())
        return [
            *SIZES,
            *self.parameters,
            *ERRORS * self.is_exact,
            *POSTPROCESSING * (self.is_exact and self.postprocessing),
            *ESTIMATES * self.estimate,
            *self.quantities,
            *["cpu_seconds"] * timed,
            *["time_step"] * ("steps" in self.problem.get("time", {})),
        ]

    def plain(self, *pictured: tuple[str, int, float]) -> "Experiment":
        """The experiment with nothing recorded but errors and these pictures."""
        nothing: Any = {"postprocessing": False, "estimate": False, "quantities": {}}
        return replace(self, pictured=frozenset(pictured), **nothing)

    def methods_at(self, order: int) -> tuple[str, ...]:
        return self.methods_by_order[order]

    def as_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "slug": self.slug,
            "problem": self.problem,
            "builtin": self.builtin,
            "meshes": list(self.meshes),
            "viscosities": list(self.viscosities),
            "orders": list(self.orders),
            "methods": list(self.methods),
        }


def plot_estimates(experiments: tuple[Experiment, ...], study: Study) -> None:
    """An experiment that has estimates and no errors gets a figure, unless the study has any."""
    if study.figures:
        return
    for each in experiments:
        curves = len(each.viscosities) * sum(map(len, each.methods_by_order.values()))
        curves *= len({mesh.series for mesh in each.sources})
        if each.estimate and not each.is_exact and curves <= MAX_CURVES:
            study.figures[f"estimate_{each.slug}"] = {
                "where": {"experiment": each.name, **each.parameters},
                "y": "velocity_estimate",
                "caption": f"The estimated velocity error for {each.name}.",
                "place": f"{each.place}.estimate",
            }


def with_picture(
    experiments: tuple[Experiment, ...], picture: dict[str, Any]
) -> tuple[Experiment, ...]:
    """Complete the picture's `where` to the last solve that it allows, and mark that solve."""
    cases: list[dict[str, Any]] = [
        {"experiment": each.name, "mesh": mesh, "order": order, "nu": nu, **each.parameters}
        for each in experiments
        for mesh, order, nu in product(each.meshes, each.orders, each.viscosities)
    ]
    for key, value in picture.get("where", {}).items():
        values = unique(case[key] for case in cases if key in case)
        if not values:
            raise InputError(unknown("key", key, unique(key for case in cases for key in case)))
        value = value if isinstance(values[0], str) else constant(value)
        if value not in values:
            raise InputError(unknown(key, value, map(str, values)))
        cases = [case for case in cases if case.get(key) == value]
    picture["where"] = case = cases[-1]
    solve = {(case["mesh"], case["order"], case["nu"])} if picture["of"] == "flow" else set()
    return tuple(
        replace(each, pictured=each.pictured | solve)
        if each.name == case["experiment"] and each.parameters.items() <= case.items()
        else each
        for each in experiments
    )


def unique(items: Iterable[Item]) -> tuple[Item, ...]:
    """Each once, in their order."""
    return tuple(dict.fromkeys(items))

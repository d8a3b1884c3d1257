"""The validated configuration: experiments, the study of them, and where the paper's source is."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, TypeVar

from prvem.element.names import canonical_method, check_order, default_method
from prvem.exceptions import InputError, located, unknown
from prvem.files import StrPath
from prvem.mesh.names import family_dimension
from prvem.pipeline.digests import slug
from prvem.pipeline.meshes import (
    AdaptiveMesh,
    ListedMesh,
    MeshFile,
    labelled_apart,
    locate,
    parse_meshes,
    start_of,
)
from prvem.pipeline.schema import checked
from prvem.pipeline.studies.formulas import constant, method_at
from prvem.pipeline.studies.spec import (
    ERRORS,
    ESTIMATES,
    MAX_CURVES,
    POSTPROCESSING,
    SIZES,
    STUDY_KEYS,
    Study,
    check_column_name,
    checked_quantities,
    read_study,
)
from prvem.problems.spec import as_written, is_file, resolve
from prvem.yamlfile import read_yaml

MAX_SOLVES = 10_000
MAX_NAME_LENGTH = 200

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
        return _unique(name for names in self.methods_by_order.values() for name in names)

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


@dataclass(frozen=True)
class Configuration:
    experiments: tuple[Experiment, ...]
    study: Study
    source: Path | None = None  # the user's copy of the paper's LaTeX source
    extensions: Path | None = None  # replaces config/studies

    def as_dict(self) -> dict[str, Any]:
        return {"experiments": [experiment.as_dict() for experiment in self.experiments]}


def load_configuration(
    files: Sequence[StrPath], overrides: Mapping[str, Any] | None = None
) -> Configuration:
    """The configuration in `files` and then `overrides`; each top-level key replaces the last.

    Snakemake merges files key by key at every depth, which could never remove an experiment.
    A study goes with the experiments that it is about.
    """
    layers = [(str(file), Path(file).parent, read_yaml(file)) for file in files]
    layers.append(("--config", Path(), dict(overrides or {})))
    settings: dict[str, tuple[str, Path, Any]] = {}
    for origin, folder, layer in layers:
        with located(origin):
            given = checked(layer)
        if "experiments" in given:
            settings = {key: each for key, each in settings.items() if key not in STUDY_KEYS}
        settings |= {key: (origin, folder, value) for key, value in given.items()}
    if "experiments" not in settings:
        raise InputError(f"{files[-1]}: the key 'experiments' is missing")
    paths = {key: _path(key, *settings[key]) for key in ("source", "extensions") if key in settings}
    experiments, study = _experiments(*settings["experiments"]), read_study(settings)
    _plot_estimates(experiments, study)
    for picture in study.pictures.values():
        with located(picture["place"]):
            experiments = _pictured(experiments, picture)
    return Configuration(experiments, study, **paths)


def _plot_estimates(experiments: tuple[Experiment, ...], study: Study) -> None:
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


def _pictured(
    experiments: tuple[Experiment, ...], picture: dict[str, Any]
) -> tuple[Experiment, ...]:
    """Complete the picture's `where` to the last solve that it allows, and mark that solve."""
    cases: list[dict[str, Any]] = [
        {"experiment": each.name, "mesh": mesh, "order": order, "nu": nu, **each.parameters}
        for each in experiments
        for mesh, order, nu in product(each.meshes, each.orders, each.viscosities)
    ]
    for key, value in picture.get("where", {}).items():
        values = _unique(case[key] for case in cases if key in case)
        if not values:
            raise InputError(unknown("key", key, _unique(key for case in cases for key in case)))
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


def _unique(items: Iterable[Item]) -> tuple[Item, ...]:
    return tuple(dict.fromkeys(items))


def _path(key: str, origin: str, folder: Path, written: str) -> Path:
    path = locate(written, folder)
    if path is None:
        raise InputError(f"{origin}: {key}: there is no {written!r} in {folder.absolute()}")
    return path


def _experiments(origin: str, folder: Path, entries: dict[str, Any]) -> tuple[Experiment, ...]:
    with located(f"{origin}: experiments"):
        _check_names(entries)
    experiments = [
        variant
        for name, entry in entries.items()
        for variant in _variants(name, entry, folder, f"{origin}: experiments.{name}")
    ]
    parameters = {name for each in experiments for name in each.parameters}
    if both := parameters & {name for each in experiments for name in each.quantities}:
        raise InputError(f"{origin}: experiments: {min(both)!r} is both varied and a quantity")
    solves = sum(
        len(each.sources) * len(each.orders) * len(each.viscosities) for each in experiments
    )
    if solves > MAX_SOLVES:
        raise InputError(f"{origin}: experiments: {solves:,} solves; the limit is {MAX_SOLVES:,}")
    starts = {start_of(mesh) for each in experiments for mesh in each.sources}
    labelled: Mapping[Any, MeshFile] = labelled_apart(
        {m for m in starts if isinstance(m, MeshFile)}
    )

    def relabelled(mesh: ListedMesh) -> ListedMesh:
        start = labelled.get(start_of(mesh), start_of(mesh))
        return replace(mesh, start=start) if isinstance(mesh, AdaptiveMesh) else start

    return tuple(replace(e, sources=tuple(map(relabelled, e.sources))) for e in experiments)


def _check_names(names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if len(name) > MAX_NAME_LENGTH:
            raise InputError(f"the name {name[:20]!r}... is over {MAX_NAME_LENGTH} characters long")
        if not name.isprintable() or not name[:1].strip() or name[0] in "=+-@":
            raise InputError(
                f"the name {name!r} must be one line that does not start with a space or =+-@"
            )
        if (other := seen.setdefault(name.casefold(), name)) != name:
            raise InputError(f"the names {other!r} and {name!r} differ only in letter case")


def _variants(name: str, entry: dict[str, Any], folder: Path, place: str) -> Iterator[Experiment]:
    """The experiment with each combination of the values in `vary`."""
    experiment = _experiment(name, entry, folder, place)
    varied = {path: _unique(values) for path, values in entry.get("vary", {}).items()}
    stated: Mapping[str, Any] = experiment.problem
    if any(path.startswith("constants.") for path in varied):  # which `resolve` has written out
        source = entry.get("problem", name)
        stated = as_written((is_file(source) and locate(source, folder)) or source)
        stated = {**stated, "convection": experiment.problem.get("convection")}
    with located(f"{place}.vary"):
        names = [check_column_name(path.rpartition(".")[2]) for path in varied]
        if len(set(names)) < len(names):
            raise InputError("the keys must end in different words, which name their columns")
        if prod(map(len, varied.values())) > MAX_SOLVES:
            raise InputError(f"more than the limit of {MAX_SOLVES:,} solves")
        for values in product(*varied.values()):
            problem = deepcopy(dict(stated))
            for path, value in zip(varied, values, strict=True):
                *outer, key = path.split(".")
                inner = problem
                for step in outer:
                    if not isinstance(inner := inner.get(step), dict):  # type: ignore[assignment]
                        raise InputError(f"{path}: the problem has no mapping {step!r}")
                if outer == ["constants"] and key not in inner:
                    raise InputError(unknown("constant", key, inner))
                inner[key] = value
            parameters = dict(zip(names, values, strict=True))
            changes: Any = {"problem": resolve(problem), "builtin": None} if varied else {}
            yield replace(experiment, parameters=parameters, **changes)


def _experiment(name: str, entry: dict[str, Any], folder: Path, place: str) -> Experiment:
    with located(f"{place}.problem"):
        problem, builtin = _problem(entry.get("problem", name), folder)
    if "convection" in entry:
        with located(f"{place}.convection"):
            problem, builtin = resolve(problem | {"convection": entry["convection"]}), None
    with located(f"{place}.meshes"):
        sources = _unique(mesh for item in entry["meshes"] for mesh in parse_meshes(item, folder))
    with located(f"{place}.order"):
        orders = _unique(entry.get("order", [2]))
        generated = (mesh for mesh in map(start_of, sources) if not isinstance(mesh, MeshFile))
        dimension = max((family_dimension(mesh.family) for mesh in generated), default=2)
        for order in orders:
            check_order(order, dimension)
    with located(f"{place}.methods"):
        methods = _methods(entry.get("methods", {}), orders, problem)
    viscosities = _unique(entry.get("viscosities", [problem.get("nu", 1.0)]))
    postprocessing = entry.get("postprocessing", False)
    quantities = checked_quantities(entry.get("quantities", {}), "time" in problem, place)
    adaptive = [mesh for mesh in sources if isinstance(mesh, AdaptiveMesh)]
    if adaptive and any(each.get("over_time", "final") != "final" for each in quantities.values()):
        raise InputError(f"{place}: adaptive meshes serve the end time alone, so not over_time")
    if len({(mesh.start, mesh.round) for mesh in adaptive}) < len(adaptive):
        raise InputError(f"{place}.meshes: list the rounds of one mesh in one item")
    experiment = Experiment(
        name, problem, builtin, sources, viscosities, methods, postprocessing, place, quantities
    )
    return replace(experiment, estimate=bool(adaptive) or entry.get("estimate", False))


def _problem(entry: str | dict[str, Any], folder: Path) -> tuple[dict[str, Any], str | None]:
    """The problem's mapping, and its name if it is a built-in one."""
    if isinstance(entry, dict):
        return resolve(entry), None
    if is_file(entry):
        return resolve(locate(entry, folder) or entry), None
    return resolve(entry), entry.strip().lower()


def _methods(
    entry: list[str] | dict[str, list[str]], orders: tuple[int, ...], problem: dict[str, Any]
) -> dict[int, tuple[str, ...]]:
    by_order = entry if isinstance(entry, dict) else {str(order): entry for order in orders}
    if strays := by_order.keys() - {str(order) for order in orders}:
        raise InputError(f"{min(strays)!r} is not one of the experiment's orders, {list(orders)}")
    return {
        order: _unique(
            canonical_method(method_at(name, order), order)
            for name in by_order.get(str(order), [default_method(order, problem)])
        )
        for order in orders
    }

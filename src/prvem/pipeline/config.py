"""The validated configuration: experiments, the study of them, and where the paper's source is."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from prvem.element.names import canonical_method, check_order, default_method
from prvem.exceptions import InputError, located, unknown
from prvem.files import StrPath
from prvem.mesh.names import family_dimension
from prvem.pipeline.experiment import Experiment, plot_estimates, unique, with_picture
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
from prvem.pipeline.studies.formulas import method_at
from prvem.pipeline.studies.spec import (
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
    plot_estimates(experiments, study)
    for picture in study.pictures.values():
        with located(picture["place"]):
            experiments = with_picture(experiments, picture)
    return Configuration(experiments, study, **paths)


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
    varied = {path: unique(values) for path, values in entry.get("vary", {}).items()}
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
        sources = unique(mesh for item in entry["meshes"] for mesh in parse_meshes(item, folder))
    with located(f"{place}.order"):
        orders = unique(entry.get("order", [2]))
        generated = (mesh for mesh in map(start_of, sources) if not isinstance(mesh, MeshFile))
        dimension = max((family_dimension(mesh.family) for mesh in generated), default=2)
        for order in orders:
            check_order(order, dimension)
    with located(f"{place}.methods"):
        methods = _methods(entry.get("methods", {}), orders, problem)
    viscosities = unique(entry.get("viscosities", [problem.get("nu", 1.0)]))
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
        order: unique(
            canonical_method(method_at(name, order), order)
            for name in by_order.get(str(order), [default_method(order, problem)])
        )
        for order in orders
    }

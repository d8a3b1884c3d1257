"""The validated configuration: experiments, and where the paper's source is."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from prvem.element.names import canonical_method, check_order, default_method
from prvem.exceptions import InputError, located
from prvem.files import StrPath
from prvem.pipeline.digests import slug
from prvem.pipeline.meshes import MeshFile, MeshSource, labelled_apart, locate, parse_meshes
from prvem.pipeline.schema import checked
from prvem.problems.spec import is_file, resolve
from prvem.yamlfile import read_yaml

MAX_SOLVES = 10_000
MAX_NAME_LENGTH = 200

Item = TypeVar("Item")


@dataclass(frozen=True)
class Experiment:
    """One problem, solved on every mesh at every order and viscosity with that order's methods."""

    name: str
    problem: dict[str, Any]
    builtin: str | None
    sources: tuple[MeshSource, ...]
    viscosities: tuple[float, ...]
    methods_by_order: dict[int, tuple[str, ...]]
    postprocessing: bool = False
    place: str = ""  # file and key, for messages

    @property
    def slug(self) -> str:
        """The name as used in file names."""
        return slug(self.name)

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
    source: Path | None = None  # the user's copy of the paper's LaTeX source
    extensions: Path | None = None  # replaces config/extensions.yaml

    def as_dict(self) -> dict[str, Any]:
        return {"experiments": [experiment.as_dict() for experiment in self.experiments]}


def load_configuration(
    files: Sequence[StrPath], overrides: Mapping[str, Any] | None = None
) -> Configuration:
    """The configuration in `files` and then `overrides`; each top-level key replaces the last.

    Snakemake merges files key by key at every depth, which could never remove an experiment.
    """
    layers = [(str(file), Path(file).parent, read_yaml(file)) for file in files]
    layers.append(("--config", Path(), dict(overrides or {})))
    settings: dict[str, tuple[str, Path, Any]] = {}
    for origin, folder, layer in layers:
        with located(origin):
            settings |= {key: (origin, folder, value) for key, value in checked(layer).items()}
    if "experiments" not in settings:
        raise InputError(f"{files[-1]}: the key 'experiments' is missing")
    paths = {key: _path(key, *settings[key]) for key in ("source", "extensions") if key in settings}
    return Configuration(_experiments(*settings["experiments"]), **paths)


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
        _experiment(name, entry, folder, f"{origin}: experiments.{name}")
        for name, entry in entries.items()
    ]
    solves = sum(
        len(each.sources) * len(each.orders) * len(each.viscosities) for each in experiments
    )
    if solves > MAX_SOLVES:
        raise InputError(f"{origin}: experiments: {solves:,} solves; the limit is {MAX_SOLVES:,}")
    files = {mesh for each in experiments for mesh in each.sources if isinstance(mesh, MeshFile)}
    labelled: Mapping[Any, MeshSource] = labelled_apart(files)
    return tuple(
        replace(each, sources=tuple(labelled.get(mesh, mesh) for mesh in each.sources))
        for each in experiments
    )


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


def _experiment(name: str, entry: dict[str, Any], folder: Path, place: str) -> Experiment:
    with located(f"{place}.problem"):
        problem, builtin = _problem(entry.get("problem", name), folder)
    with located(f"{place}.meshes"):
        sources = _unique(mesh for item in entry["meshes"] for mesh in parse_meshes(item, folder))
    with located(f"{place}.order"):
        orders = _unique(entry.get("order", [2]))
        for order in orders:
            check_order(order)
    with located(f"{place}.methods"):
        methods = _methods(entry.get("methods", {}), orders)
    viscosities = _unique(entry.get("viscosities", [problem.get("nu", 1.0)]))
    postprocessing = entry.get("postprocessing", False)
    return Experiment(name, problem, builtin, sources, viscosities, methods, postprocessing, place)


def _problem(entry: str | dict[str, Any], folder: Path) -> tuple[dict[str, Any], str | None]:
    """The problem's mapping, and its name if it is a built-in one."""
    if isinstance(entry, dict):
        return resolve(entry), None
    if is_file(entry):
        return resolve(locate(entry, folder) or entry), None
    return resolve(entry), entry.strip().lower()


def _methods(
    entry: list[str] | dict[str, list[str]], orders: tuple[int, ...]
) -> dict[int, tuple[str, ...]]:
    by_order = entry if isinstance(entry, dict) else {str(order): entry for order in orders}
    if strays := by_order.keys() - {str(order) for order in orders}:
        raise InputError(f"{min(strays)!r} is not one of the experiment's orders, {list(orders)}")
    return {
        order: _unique(
            canonical_method(name, order)
            for name in by_order.get(str(order), [default_method(order)])
        )
        for order in orders
    }

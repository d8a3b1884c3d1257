"""What a configuration states about its experiments, checked as far as it can be without them.

The Snakefile imports this on every run, so it imports nothing heavy.
"""

import keyword
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from prvem.exceptions import InputError, located
from prvem.pipeline.meshes import locate
from prvem.pipeline.studies.formulas import FUNCTIONS, constant

Item = dict[str, Any]  # as the schema describes it, with its file and key under "place"
Settings = Mapping[str, tuple[str, Path, Any]]  # key: origin, folder, value

MAX_CURVES = 24  # in one figure
NAMED = ("numbers", "figures", "pictures", "tables")
STUDY_KEYS = ("title", "position", "text", "published", "claims", *NAMED)

KEYS = ("experiment", "family", "mesh", "order", "nu", "method")  # with those in `vary`
SIZES = ("order", "nu", "ndof", "cells", "dimension")
ERRORS = ("velocity_error", "pressure_error", "velocity_rate", "pressure_rate")
ESTIMATES = ("velocity_estimate", "relative_velocity_estimate")
POSTPROCESSING = (
    "best_error",
    *(f"{kind}_{norm}" for kind in ("projection", "rt", "bdm") for norm in ("error", "divergence")),
)
_RESERVED = {
    *(*KEYS, *SIZES, *ERRORS, *ESTIMATES, *POSTPROCESSING, *FUNCTIONS, *keyword.kwlist),
    *("k", "d", "pi", "cpu_seconds", "time_step", "series", "control", "study", "case"),
    *("velocity_round_off", "pressure_round_off"),
    *("quantity", "value", "source", "tolerance", "relative_tolerance"),
}

# What a claim can state, and the keys that go with it.
STATEMENTS = {
    "rate": {"within", "against", "levels"},
    "grows_like": {"within"},
    "independent_of": {"within", "round_off"},
    "equals": {"within"},
    "at_least": {"at_most"},
    "at_most": set(),
}


@dataclass(frozen=True)
class Study:
    """Claims and published values of single experiments are here too, restricted to those."""

    place: str = ""
    title: str = ""
    position: float = 0
    text: list[str] = field(default_factory=list)
    published: list[Item] = field(default_factory=list)
    claims: list[Item] = field(default_factory=list)
    numbers: dict[str, Item] = field(default_factory=dict)
    figures: dict[str, Item] = field(default_factory=dict)
    pictures: dict[str, Item] = field(default_factory=dict)
    tables: dict[str, Item] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return any(getattr(self, key) for key in ("text", "published", "claims", *NAMED))

    @property
    def stems(self) -> list[str]:
        """The names of the files of its figures, pictures and tables."""
        return [*self.figures, *self.pictures, *self.tables]


def read_study(settings: Settings) -> Study:
    """The study in a configuration's settings, which have passed the schema."""
    origin, folder, experiments = settings["experiments"]
    given = {key: settings[key][2] for key in ("title", "position", "text") if key in settings}
    for key in NAMED:
        place, _, items = settings.get(key, (origin, folder, {}))
        default = {"of": "flow"} if key == "pictures" else {}
        given[key] = {
            name: default | item | {"place": f"{place}: {key}.{name}"}
            for name, item in items.items()
        }
    study = Study(origin, **given)
    for name, entry in experiments.items():
        place, own = f"{origin}: experiments.{name}.", {"experiment": name}
        study.published.extend(_published(f"{place}published", folder, entry.get("published"), own))
        study.claims.extend(_claims(f"{place}claims", entry.get("claims"), own))
    place, folder, files = settings.get("published", (origin, folder, []))
    study.published.extend(_published(f"{place}: published", folder, files, {}))
    place, _, claims = settings.get("claims", (origin, folder, []))
    study.claims.extend(_claims(f"{place}: claims", claims, {}))

    named = [*study.numbers, *(claim["name"] for claim in study.claims if "name" in claim)]
    for names in (named, [stem.lower() for stem in ("macros", *study.stems)]):
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"{origin}: the name {twice[0]!r} is taken twice")
    return study


def _published(place: str, folder: Path, items: list[Item] | None, own: Item) -> list[Item]:
    found = []
    for item in items or []:
        path = locate(item["file"], folder) if item["file"].isprintable() else None
        if path is None or not path.is_file():
            raise InputError(f"{place}: there is no file {item['file']!r} in {folder.absolute()}")
        found.append(own | item | {"file": str(path), "place": place})
    return found


def _claims(place: str, claims: list[Item] | None, own: Item) -> list[Item]:
    found = []
    for number, claim in enumerate(claims or [], start=1):
        with located(here := f"{place}.{number}"):
            statement = next((key for key in STATEMENTS if key in claim), None)
            if statement is None:
                raise InputError(f"a claim needs one of the keys {', '.join(STATEMENTS)}")
            special = set(STATEMENTS).union(*STATEMENTS.values())
            if strays := (claim.keys() & special) - {statement, *STATEMENTS[statement]}:
                raise InputError(f"{min(strays)} does not go with {statement}")
            if statement == "equals" and "within" not in claim:
                raise InputError("equals needs a tolerance, such as within: 0.5% or within: 1e-6")
        where = own | claim.get("where", {})
        found.append(claim | {"statement": statement, "where": where, "place": here})
    return found


def check_column_name(name: str) -> str:
    """Refuse a name that cannot be that of a new column."""
    if name in _RESERVED or not (name.isascii() and name.isidentifier()):
        hint = "; use the key viscosities" * (name == "nu")
        raise InputError(f"the name {name!r} is not free for a column{hint}")
    return name


def checked_quantities(quantities: dict[str, Item], in_time: bool, place: str) -> dict[str, Item]:
    """An experiment's quantities, with a number for each scale."""
    checked = {}
    for name, quantity in quantities.items():
        with located(f"{place}.quantities.{name}"):
            check_column_name(name)
            _check_form(quantity, in_time)
            checked[name] = quantity | {"scale": constant(quantity.get("scale", 1))}
            if "zero" in quantity:
                checked[name]["zero"] = int(quantity["zero"])
    return checked


def _check_form(quantity: Item, in_time: bool) -> None:
    of, keys = quantity["of"], quantity.keys() - {"of", "scale", "over_time"}
    if of == "kinetic_energy":
        if keys:
            raise InputError(f"{of} does not take the key {min(keys)}")
        forms: list[tuple[str, ...]] = [()]
    elif of == "flux" or of.startswith("force"):
        forms = [("part",), ()] if of == "flux" else [("part",)]
    elif of.startswith("torque"):
        forms = [("part",), ("part", "at")]
    else:
        forms = [("at",), ("at", "minus"), ("along", "take"), ("along", "zero")]
        keys -= {"kind"} if of.startswith(("velocity", "speed")) else set()
    if keys not in map(set, forms):
        choices = "; or ".join(" and ".join(form) for form in forms if form)
        raise InputError(f"{of} takes the keys: {choices}")
    if "over_time" in quantity and not in_time:
        raise InputError("over_time needs a time-dependent problem")
    if "along" in quantity and quantity["along"][0] == quantity["along"][1]:
        raise InputError("along needs two different points")
    is_place = "zero" in quantity or quantity.get("take", "").startswith("where_")
    if "take" in quantity and not is_place and constant(quantity.get("scale", 1)) < 0:
        raise InputError("a negative scale would swap least and greatest; take the other one")

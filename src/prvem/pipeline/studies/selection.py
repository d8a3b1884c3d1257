"""Picking cases from the table of results, and computing with their columns.

Selected rows carry a label for each key, in the column "@" + key. Grouping and joining go by
labels, so PRVEM<k-1> is one method through all orders.
"""

import ast
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from prvem.element.names import canonical_method
from prvem.exceptions import InputError, unknown
from prvem.pipeline.figures.text import compact, method_label
from prvem.pipeline.studies.formulas import constant, method_at, parsed, walk
from prvem.pipeline.studies.spec import KEYS
from prvem.pipeline.table_job import logarithm

FINEST = "finest"
SYMBOLS = {"order": "k", "nu": "ν"}
_ALIASES = {"k": "order", "d": "dimension"}
_WORDS = ("experiment", "family", "mesh", "method")


def labelled(given: Any) -> list[tuple[str | None, Any]]:
    """One value, a list of them or a mapping from labels to them, as (label or None, value)."""
    if isinstance(given, Mapping):
        return list(given.items())
    return [(None, value) for value in (given if isinstance(given, list) else [given])]


def titled(formulas: Any) -> dict[str, str]:
    """Formulas by their labels."""
    return {label or text.replace("_", " "): text for label, text in labelled(formulas)}


def groups(
    rows: pd.DataFrame, keys: Sequence[str]
) -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
    """The rows of each combination of labels, in the order in which each key's labels appear."""
    ranks = [pd.factorize(rows[f"@{key}"])[0] for key in keys] or [np.zeros(len(rows), dtype=int)]
    labels = rows[[f"@{key}" for key in keys]].to_numpy()
    for _, places in sorted(rows.groupby(ranks).indices.items()):
        yield dict(zip(keys, labels[places[0]], strict=True)), rows.iloc[places]


def in_words(labels: Mapping[str, str]) -> str:
    """PRVEM₁, k = 2, ν = 1."""
    return ", ".join(
        label if key in (*_WORDS, "quantity") else f"{SYMBOLS.get(key, key)} = {label}"
        for key, label in labels.items()
        if label
    )


def same_method(rows: pd.DataFrame, pattern: str) -> pd.Series:
    """Which rows have the method that a name or a pattern such as PRVEM<k-1> gives."""

    def spelled(order: int) -> str:
        try:
            return canonical_method(method_at(pattern, order), order)
        except InputError:
            return ""

    return rows["method"] == rows["order"].map({k: spelled(k) for k in rows["order"].unique()})


@dataclass(frozen=True)
class Cases:
    """`frame` is the table of solved cases, and `columns` names those that each experiment has."""

    frame: pd.DataFrame
    parameters: Sequence[str]
    columns: Mapping[str, Sequence[str]]

    def __post_init__(self) -> None:
        """A column that no method gave, such as HHO's `bdm_error`, is there and has no values."""
        for name in {name for names in self.columns.values() for name in names} - {*self.frame}:
            self.frame[name] = float("nan")

    @property
    def keys(self) -> list[str]:
        return [*KEYS, *self.parameters]

    def check_keys(self, keys: Sequence[str], *more: str) -> None:
        for key in keys:
            if key not in (*self.keys, *more):
                raise InputError(unknown("key", key, [*self.keys, *more]))

    def select(self, where: Mapping[str, Any]) -> pd.DataFrame:
        """The rows that `where` allows, labelled. A value that selects nothing is a mistake."""
        self.check_keys(list(where))
        rows = self.frame.assign(family=self.frame["series"])
        for key in self.keys:
            default = {"method": method_label}.get(key, str) if key in _WORDS else _number_label
            rows[f"@{key}"] = rows[key].map(default)
        rows["@series"] = rows["series"]
        for key in (key for key in self.keys if key in where and where[key] != FINEST):
            parts = [self._having(rows, key, *item) for item in labelled(where[key])]
            rows = pd.concat(parts, ignore_index=True).drop_duplicates(self._labels())
        if finest := [key for key in where if where[key] == FINEST]:
            if finest != ["mesh"]:
                raise InputError(f"only a mesh can be the {FINEST}")
            rows = pd.concat([sequence.tail(1) for sequence in self.sequences(rows)])
        return rows.sort_index()

    def _labels(self) -> list[str]:
        return [f"@{key}" for key in self.keys]

    def _having(self, rows: pd.DataFrame, key: str, label: str | None, value: Any) -> pd.DataFrame:
        if key == "method":
            chosen = same_method(rows, str(value))
            label = label or (value if "<" in str(value) else None)
        elif key == "family":  # voronoi stands for voronoi-seed7 too
            chosen = (rows[key] + "-").str.startswith(f"{value}-")
        else:
            chosen = rows[key] == (str(value) if key in _WORDS else constant(value))
        if not chosen.any():
            raise InputError(unknown(key, value, map(str, rows[key].dropna().unique())))
        return rows[chosen].assign(**{f"@{key}": label} if label else {})

    def others(self, *along: str) -> list[str]:
        """The keys that stay fixed while those in `along` change."""
        if "mesh" in along:
            return [key for key in (*self.keys, "series") if key not in along]
        return [key for key in self.keys if key not in along]

    def sequences(self, rows: pd.DataFrame, along: str = "mesh") -> Iterator[pd.DataFrame]:
        """The rows that differ in the key `along` alone, each from coarse to fine."""
        for _, group in groups(rows, self.others(along)):
            by = {"mesh": "ndof"}.get(along, along)
            yield group if by in _WORDS else group.sort_values(by, kind="stable")

    def case_of(self, rows: pd.DataFrame) -> str:
        """The last row's case, in words."""
        keys = [key for key in self.keys if key != "family"]
        labels = {key: rows[f"@{key}"].iloc[-1] for key in keys}
        return in_words(labels | {"method": method_label(rows["method"].iloc[-1])})

    def column(self, rows: pd.DataFrame, name: str) -> pd.Series:
        name = _ALIASES.get(name, name)
        for experiment in rows["experiment"].unique():
            if name not in (present := self.columns[experiment]):
                reason = _REASONS.get(name) or _REASONS.get(name.rpartition("_")[0])
                reason = reason or unknown("column", name, present)
                raise InputError(f"{experiment} has no {name}: {reason}")
        return rows[name].astype(float)

    def values(self, rows: pd.DataFrame, formula: str | float) -> pd.Series:
        """A formula's value in each row. `min` and `max` run over all of these rows."""

        def value(node: ast.expr) -> pd.Series:
            return walk(
                node, lambda name: self.column(rows, name), call, lambda n: pd.Series(n, rows.index)
            )

        def call(name: str, arguments: list[ast.expr]) -> pd.Series:
            if name == "rate":
                rates = pd.Series(math.nan, rows.index)
                formula, against, *_ = *map(ast.unparse, arguments), "mesh"
                for sequence, rate in self.rates(rows, formula, against):
                    rates[sequence.index] = math.nan if rate is None else rate
                return rates
            inner = value(arguments[0])
            if name in ("min", "max"):
                return pd.Series(getattr(inner, name)(skipna=False), rows.index)
            if name == "log":
                return logarithm(inner)
            return inner.abs() if name == "abs" else inner**0.5

        with np.errstate(all="ignore"):
            return value(parsed(str(formula)))

    def rates(
        self,
        rows: pd.DataFrame,
        formula: str,
        against: str = "mesh",
        levels: int = 2,
        values: pd.Series | None = None,
    ) -> Iterator[tuple[pd.DataFrame, float | None]]:
        """Each sequence with the slope over its last `levels` rows above round-off, if it has them.

        The slope is against h = ndof^(-1/d), or against the inverse of a varied parameter.
        """
        if against not in ("mesh", *self.parameters):
            raise InputError(unknown("key for a rate", against, ["mesh", *self.parameters]))
        values = self.values(rows, formula) if values is None else values
        floors = rows.get(formula.replace("_error", "_round_off")) if "_error" in formula else None
        size = self.values(rows, "ndof^(1/d)" if against == "mesh" else against)
        for sequence in self.sequences(rows, against):
            index = sequence.index
            if floors is not None:
                index = index[~(values[index] <= floors[index])]
            x, y = (logarithm(each[index[-levels:]]).to_numpy() for each in (size, values))
            if len(x) < levels or np.ptp(x) == 0:
                yield sequence, None
            else:
                x = x - x.mean()
                yield sequence, float(-(x @ (y - y[0])) / (x @ x))


def _number_label(value: float) -> str:
    if math.isnan(value):
        return ""
    return compact(value, 12) if not 1e-3 <= abs(value) < 1e5 else f"{value:.12g}"


_NO_POSTPROCESSING = "that needs an exact solution and postprocessing: true"
_REASONS = {
    **dict.fromkeys(("velocity_estimate", "relative_velocity_estimate"), "add estimate: true"),
    "cpu": "the methods of an experiment share their time; give each method an experiment",
    **dict.fromkeys(("projection", "rt", "bdm", "best"), _NO_POSTPROCESSING),
}

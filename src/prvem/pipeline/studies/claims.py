"""A study's claims, each judged by the worst of its cases. docs/studies.md states the rules."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from prvem.exceptions import InputError, located
from prvem.pipeline.audit.records import (
    FAIL,
    Claim,
    Threshold,
    at_least,
    at_most,
    between,
    judge,
    within,
)
from prvem.pipeline.studies.formulas import names_in
from prvem.pipeline.studies.selection import FINEST, SYMBOLS, Cases, groups, in_words, titled
from prvem.pipeline.studies.sheet import share
from prvem.pipeline.studies.spec import Item
from prvem.pipeline.studies.words import filled
from prvem.pipeline.table_job import logarithm

DEFAULT_WITHIN = {"rate": 0.15, "grows_like": 0.01, "independent_of": 1e-6}

Case = tuple[Any, float | None]  # the index of a row, and the measure there if there is one


def _where(claim: Item) -> Item:
    on_finest = claim["statement"] == "equals" and "once" not in claim
    return ({"mesh": FINEST} if on_finest else {}) | claim["where"]


def _rows(cases: Cases, claim: Item, where: Item, formula: str) -> pd.DataFrame:
    """The claim's rows, with the formula in the column "="."""
    rows = cases.select(where)
    rows["="] = cases.values(rows, formula)
    if "once" not in claim:
        return rows
    holds, firsts = cases.values(rows, claim["once"]) > 0, []
    for sequence in cases.sequences(rows):
        lasting = sequence[holds[sequence.index][::-1].cummin()[::-1]]
        firsts.append(
            lasting.head(1) if len(lasting) else sequence.tail(1).assign(**{"=": math.nan})
        )
    return pd.concat(firsts)


def _shared_keys(cases: Cases, claim: Item, rows: pd.DataFrame, *changing: str) -> list[str]:
    """The keys in which cases must agree to be compared while those in `changing` differ."""
    free = set(changing)
    if "once" in claim or _where(claim).get("mesh") == FINEST:
        free.add("mesh")
        if not (rows.groupby("experiment")["series"].nunique() > 1).any():
            free.add("family")
    if (rows.groupby([f"@{key}" for key in changing])["method"].nunique() == 1).all():
        free.add("method")  # as where each order has its default
    if "family" in changing or "mesh" in changing:
        free |= {"family", "mesh"}
    if "experiment" in changing:  # each may vary a parameter that the other lacks
        free |= {name for name in cases.parameters if rows[name].isna().any()}
    return [key for key in cases.keys if key not in free]


def _relative(cases: Cases, claim: Item, rows: pd.DataFrame, formula: str) -> pd.DataFrame:
    others = _rows(cases, claim, _where(claim) | claim["relative_to"], formula)
    keys = _shared_keys(cases, claim, pd.concat([rows, others]), *claim["relative_to"])
    labels = [f"@{key}" for key in keys]
    below = others[[*labels, "="]].rename(columns={"=": "/"}).assign(found=True)
    joined = rows.assign(row=rows.index).merge(below, "left", on=labels).set_index("row")
    for fault, wrong in (
        ("no", joined["found"].isna()),
        ("more than one", joined.index.duplicated()),
    ):
        if wrong.any():
            raise InputError(f"relative_to gives {fault} case for {cases.case_of(joined[wrong])}")
    return rows.assign(**{"=": joined["="] / joined["/"]})


def _growth(cases: Cases, claim: Item, rows: pd.DataFrame) -> Iterator[Case]:
    keys = names_in(claim["grows_like"])
    if len(keys) != 1 or not keys <= {"nu", *cases.parameters}:
        raise InputError("grows_like takes a formula of nu or of one varied key, such as 1/nu")
    law = logarithm(cases.values(rows, claim["grows_like"]))
    for sequence in cases.sequences(rows, *keys):
        exponents = logarithm(sequence["="]).diff() / law[sequence.index].diff()
        if len(sequence) < 2:
            yield sequence.index[0], None
        yield from exponents.iloc[1:].items()


def _changes(cases: Cases, claim: Item, rows: pd.DataFrame) -> Iterator[Case]:
    key, tolerance = claim["independent_of"], _within(claim)[0]
    cases.check_keys([key])
    if claim.get("round_off") and not tolerance:
        raise InputError("round_off needs a tolerance above 0")
    allowance = claim["round_off"] / tolerance if claim.get("round_off") else 0.0
    labels = [f"@{other}" for other in _shared_keys(cases, claim, rows, key)]
    alike = rows.assign(all=0).groupby(["all", *labels])
    first, alone = (
        alike["="].transform("first", skipna=False),
        alike[f"@{key}"].transform("nunique") < 2,
    )
    changes = ((rows["="] - first).abs() / (first.abs() + allowance)).mask(rows["="] == first, 0.0)
    yield from ((row, None) for row in rows.index[alone])
    yield from changes[~alone & (alike.cumcount() > 0)].items()


def _measures(cases: Cases, claim: Item, rows: pd.DataFrame, formula: str) -> Iterator[Case]:
    statement = claim["statement"]
    if statement == "rate":
        plain = formula if "relative_to" not in claim else ""  # a ratio has no known round-off
        against, levels = claim.get("against", "mesh"), int(claim.get("levels", 2))
        rates = cases.rates(rows, plain, against, levels, rows["="])
        return ((sequence.index[-1], rate) for sequence, rate in rates)
    if statement in ("grows_like", "independent_of"):
        return (_growth if statement == "grows_like" else _changes)(cases, claim, rows)
    return iter(rows["="].items())


def _within(claim: Item) -> tuple[float, bool]:
    with located("within"):
        return share(claim.get("within", DEFAULT_WITHIN.get(claim["statement"], 0)))


def _thresholds(cases: Cases, claim: Item, rows: pd.DataFrame) -> dict[Any, Threshold]:
    """Each row's threshold, which may depend on its order or any other column."""

    def targets(key: str) -> list[float]:
        values = cases.values(rows, claim[key]).tolist()
        if not all(map(math.isfinite, values)):
            raise InputError(f"{key}: {claim[key]!r} is not a finite number")
        return values

    statement, (tolerance, relative) = claim["statement"], _within(claim)
    if statement == "independent_of":
        listed = [at_most(tolerance)] * len(rows)
    elif statement == "grows_like":
        listed = [within(tolerance, 1)] * len(rows)
    elif statement in ("rate", "equals"):
        listed = [within(tolerance, target, relative) for target in targets(statement)]
    elif statement == "at_least" and "at_most" in claim:
        listed = list(map(between, targets("at_least"), targets("at_most")))
    else:
        listed = list(map(at_least if statement == "at_least" else at_most, targets(statement)))
    return dict(zip(rows.index, listed, strict=True))


def _words(claim: Item, quantity: str) -> tuple[str, str]:
    """What a claim states and what it measures, for one that does not say."""
    if "relative_to" in claim:
        others = ", ".join(f"{key} {value}" for key, value in claim["relative_to"].items())
        quantity += f" over that of {others}"
    if "once" in claim:
        quantity += f", once {claim['once']},"
    statement, said = claim["statement"], claim[claim["statement"]]
    if statement == "rate":
        what = "finest meshes" if claim.get("against", "mesh") == "mesh" else "last values"
        return (
            f"{quantity} converges with order {said}",
            f"rate over the {claim.get('levels', 2)} {what} above round-off",
        )
    if statement == "grows_like":
        return f"{quantity} grows like {said}", f"exponent of {said} between successive cases"
    if statement == "independent_of":
        return f"{quantity} does not depend on {SYMBOLS.get(said, said)}", "relative change"
    keys = [key for key in ("equals", "at_least", "at_most") if key in claim]
    bounds = " and ".join(f"{key.replace('_', ' ')} {claim[key]}" for key in keys)
    return f"{quantity} {'is ' * (statement != 'equals')}{bounds}", quantity


def _worst(cases: Cases, claim: Item, rows: pd.DataFrame, formulas: dict[str, str]) -> Claim:
    """The worst case. One that cannot be measured keeps the claim from passing."""
    thresholds = _thresholds(cases, claim, rows)
    measures = [
        measure
        for title, part in groups(rows, ["quantity"])
        for measure in _measures(cases, claim, part, formulas[title["quantity"]])
    ]
    judged = [(thresholds[row].badness(value), row) for row, value in measures if value is not None]
    unmeasured = [row for row, value in measures if value is None]
    if judged:
        (_, value), row = max(reversed(judged), key=lambda each: each[0])  # a rate's finest mesh
        found = judge("", [value], thresholds[row], "")
    if not judged or (unmeasured and found.verdict != FAIL):
        row = unmeasured[0]
        found = judge("", [], thresholds[row], "")
    case = rows.loc[[row]]
    quantity = f"{case['@quantity'].iloc[0]}, " * (rows["@quantity"].nunique() > 1)
    return replace(found, case=quantity + cases.case_of(case))


def check_claim(cases: Cases, claim: Item) -> Iterator[tuple[dict[str, str], Claim]]:
    """A verdict for each combination of the labels in `for_each`, with those labels."""
    formulas, parts = titled(claim.get("quantity", "velocity_error")), []
    cases.check_keys(claim.get("for_each", []), "quantity")
    for title, formula in formulas.items():
        rows = _rows(cases, claim, _where(claim), formula)
        rows = _relative(cases, claim, rows, formula) if "relative_to" in claim else rows
        parts.append(rows.assign(**{"@quantity": title}))
    for labels, rows in groups(pd.concat(parts, ignore_index=True), claim.get("for_each", [])):
        statement, measure = _words(claim, " and ".join(rows["@quantity"].unique()))
        about = {
            key: " and ".join(rows[f"@{key}"].unique())
            for key in cases.keys
            if key in (*claim["where"], *labels)
        }
        text = ": ".join(filter(None, [in_words(about), statement]))
        yield (
            labels,
            replace(
                _worst(cases, claim, rows, formulas),
                claim=filled(claim["claim"], labels) if "claim" in claim else text,
                measure=claim.get("measure", measure),
            ),
        )

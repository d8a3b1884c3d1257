"""All that a study states, evaluated on its cases. This draws and writes nothing."""

import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from prvem.exceptions import located
from prvem.pipeline.audit.account import Audit
from prvem.pipeline.audit.records import MATCH, PASS, Claim, Entry
from prvem.pipeline.digests import slug
from prvem.pipeline.figures.chart import Chart
from prvem.pipeline.figures.table import Table
from prvem.pipeline.figures.text import shortest, tex_text
from prvem.pipeline.studies.claims import check_claim
from prvem.pipeline.studies.displays import chart_of, one_value, shown, table_of
from prvem.pipeline.studies.references import audit_values, joined, read_published
from prvem.pipeline.studies.selection import Cases
from prvem.pipeline.studies.spec import Study
from prvem.pipeline.studies.words import filled
from prvem.pipeline.table_job import Solves, varied

_DEFINITIONS = r"""\providecommand{\defineresult}[2]{%
  \expandafter\def\csname result:#1\endcsname{#2}}
\providecommand{\result}[1]{%
  \ifcsname result:#1\endcsname\csname result:#1\endcsname
  \else\errmessage{No result is named #1}\fi}
"""


@dataclass
class Findings:
    """`numbers` are the named numbers and claims, as text. Charts and tables go by their stem."""

    entries: list[Entry] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    numbers: dict[str, str] = field(default_factory=dict)
    prose: list[str] = field(default_factory=list)
    charts: dict[str, Chart] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)


def evaluate(name: str, study: Study, cases: Cases) -> Findings:
    """The findings of the study called `name`."""
    found, values = Findings(), read_published(cases, study.published)
    pairs = joined(cases, values)
    found.entries = [replace(entry, study=name) for entry in audit_values(cases, values, pairs)]
    for claim in study.claims:
        with located(claim["place"]):
            for labels, judged in check_claim(cases, claim):
                found.claims.append(replace(judged, study=name))
                if "name" in claim:
                    key = " ".join([claim["name"], *(_word(label) for label in labels.values())])
                    found.numbers |= {key: judged.shown or "–", f"{key} verdict": judged.verdict}
    for key, number in study.numbers.items():
        with located(number["place"]):
            value = one_value(cases, cases.select(number.get("where", {})), number["value"])
            digits = int(number.get("digits", 3))
            found.numbers[key] = shown(value, number["value"], digits, prose=True)
    with located(f"{study.place}: text"):
        found.prose = [filled(paragraph, found.numbers) for paragraph in study.text]
    for stem, figure in study.figures.items():
        with located(figure["place"]):
            found.charts[stem] = chart_of(cases, figure, values, pairs)
    for stem, table in study.tables.items():
        with located(table["place"]):
            found.tables[stem] = table_of(cases, table)
    return found


def rehearse(study: Study, solves: Solves, columns: Mapping[str, Sequence[str]]) -> None:
    """Evaluate a study on made-up numbers, so that its mistakes show before anything is solved."""
    names = {name for listed in columns.values() for name in listed}
    records = [
        dict.fromkeys(names - set(varied(solves)), 2.0 + index)
        | {key: solve[key] for key in ("experiment", "mesh", "series", "order", "nu")}
        | {"method": method, "dimension": 2, **solve["parameters"]}
        for index, solve in enumerate(solves)
        for method in solve["methods"]
    ]
    with warnings.catch_warnings(action="ignore"):  # the job itself gives them
        evaluate("", study, Cases(pd.DataFrame(records), varied(solves), columns))


def _word(label: str) -> str:
    """A label as part of a macro's name: PRVEM1 for PRVEM₁, 1e-4 for 10⁻⁴."""
    label = re.sub("·?10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])", lambda found: "e" if "·" in found[0] else "1e", label)
    label = unicodedata.normalize("NFKC", label).replace("−", "-")
    return label if re.fullmatch(r"[\w.-]+", label, re.ASCII) else slug(label)


def macros(found: Findings, cases: Cases) -> str:
    r"""TeX that defines \result{name} for the named numbers, the tallies and each case's values."""
    audit = Audit(found.entries, found.claims)
    texts = found.numbers | {
        "study headline": audit.tally,
        "study claims": str(len(audit.claims)),
        "study claims that hold": str(len(audit.claims_having(PASS))),
        "study values": str(len(audit.entries)),
        "study values that match": str(len(audit.having(MATCH))),
    }
    for row in cases.frame.to_dict("records"):
        columns = cases.columns[row["experiment"]]
        numbers = {"k": "order", "nu": "nu"} | {p: p for p in cases.parameters if p in columns}
        settings = [f"{symbol}={shortest(row[key])}" for symbol, key in numbers.items()]
        case = " ".join([slug(row["experiment"]), slug(row["mesh"]), *settings, row["method"]])
        for name in columns:
            if name not in (*cases.keys, "cpu_seconds", "dimension"):
                digits = 3 if name.endswith(("_error", "_divergence")) else 6
                texts[f"{case} {name}"] = shown(row[name], name, digits, prose=True)
    lines = (f"\\defineresult{{{name}}}{{{tex_text(text)}}}\n" for name, text in texts.items())
    return _DEFINITIONS + "".join(lines)

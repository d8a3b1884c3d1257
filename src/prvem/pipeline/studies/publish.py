"""The job that checks the studies and writes their figures, tables and part of the report."""

import csv
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from prvem.files import read_text, write_text
from prvem.mesh import generate_mesh
from prvem.pipeline.audit.account import Audit, claims_table, entries_table
from prvem.pipeline.audit.records import MATCH, PASS, write_claims, write_entries
from prvem.pipeline.figures.draw import save_chart
from prvem.pipeline.figures.flow import Fields, save_flow_picture
from prvem.pipeline.figures.results import read_results
from prvem.pipeline.figures.table import markdown_table, tex_table
from prvem.pipeline.job import run
from prvem.pipeline.report.html import Picture, Section, extend_report
from prvem.pipeline.studies import navier_stokes, orders
from prvem.pipeline.studies.parts import Findings, Part


def parts_of(found: Findings, references: Path) -> list[Part]:
    return [
        orders.convergence(found),
        orders.robustness(found),
        orders.postprocessing(found),
        orders.cost(found),
        navier_stokes.potential_flow(found),
        navier_stokes.kovasznay(found),
        navier_stokes.references(found, references),
        navier_stokes.unsteady(found),
    ]


def _pictures(part: Part, folder: Path) -> Iterator[Picture]:
    for stem, (chart, caption) in part.charts.items():
        if any(series.visible for series in chart.series):
            save_chart(chart, folder / stem)
            yield Picture(folder / f"{stem}.png", caption)
    for flow in part.flows:
        fields = Fields.load(flow["fields"], generate_mesh(**flow["mesh"]))
        save_flow_picture(fields, folder / flow["name"], shared_scale=False)
        caption = f"{flow['name']}: velocity and pressure."
        yield Picture(folder / f"{flow['name']}.png", caption, wide=flow["problem"] == "cylinder")


def _markdown(part: Part) -> str:
    tables = [*part.tables.values()]
    tables += [entries_table(part.entries)] if part.entries else []
    tables += [claims_table(part.claims)] if part.claims else []
    blocks = [f"{table.caption}\n\n{markdown_table(table)}".strip() for table in tables]
    return "\n\n".join([f"## {part.title}", *part.prose, *blocks])


def publish(flow_files: list[str], root: str, folder_name: str, report: str) -> None:
    """Record every verdict; another job fails on them."""
    folder = Path(folder_name)
    flows: list[dict[str, Any]] = [
        json.loads(read_text(file)) | {"fields": Path(file).with_suffix(".npz")}
        for file in flow_files
    ]
    measures = list(csv.DictReader(read_text(folder / "measures.csv").splitlines()))
    found = Findings(read_results(folder / "errors.csv"), measures, flows)
    parts = parts_of(found, Path(root, "paper", "references.csv"))

    sections = []
    for part in parts:
        for stem, table in part.tables.items():
            write_text(folder / "tex" / f"{stem}.tex", tex_table(table))
        pictures, tables = list(_pictures(part, folder / "tex")), list(part.tables.values())
        sections.append(
            Section(part.title, part.prose, pictures, tables, part.claims, part.entries)
        )
    extend_report(report, folder / "report.html", sections)

    audit = Audit(
        [e for part in parts for e in part.entries], [c for part in parts for c in part.claims]
    )
    write_entries(folder / "audit.csv", audit.entries)
    write_claims(folder / "claims.csv", audit.claims)
    headline = (
        f"{len(audit.claims_having(PASS))} of {len(audit.claims)} claims hold, and "
        f"{len(audit.having(MATCH))} of {len(audit.entries)} reference values match."
    )
    write_text(
        folder / "audit.md",
        "\n\n".join(["# Beyond the paper", headline, *map(_markdown, parts)]) + "\n",
    )
    lines = [*audit.failures(), f"details: {folder}/report.html, {folder}/audit.md"]
    write_text(
        folder / "summary.txt",
        f"Beyond the paper. {headline}\n" + "".join(f"  {line}\n" for line in lines),
    )


if __name__ == "__main__":
    run(publish)

"""The jobs that write a study's findings, and gather the studies into the extensions.

Both record every verdict and fail on none; `prvem.pipeline.audit.jobs.verdict` does that.
"""

import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from prvem.files import atomic, write_text
from prvem.pipeline.audit.account import Audit
from prvem.pipeline.audit.records import write_claims, write_entries
from prvem.pipeline.figures.layout import METHODS_SHOWN
from prvem.pipeline.figures.table import tex_table
from prvem.pipeline.report.html import extend_report, render
from prvem.pipeline.report.section import Picture, Section
from prvem.pipeline.studies.findings import Findings, evaluate, macros
from prvem.pipeline.studies.selection import Cases, in_words
from prvem.pipeline.studies.spec import Item, Study
from prvem.pipeline.table_job import solved_cases, varied, write_table


def _charts(study: Study, found: Findings, folder: Path) -> Iterator[Picture]:
    for stem, chart in found.charts.items():
        from prvem.pipeline.figures.draw import save_chart

        if any(y < 0 for series in chart.series for _, y in series.points):
            warnings.warn(f"{stem}: its logarithmic axis hides values below 0", stacklevel=1)
        save_chart(chart, folder / stem)
        yield Picture(folder / f"{stem}.png", study.figures[stem].get("caption", stem))


def _picture(picture: Item, job: dict[str, Any], stem: Path) -> Picture:
    from prvem.pipeline.figures.flow import Fields, save_flow_picture
    from prvem.pipeline.figures.meshes import save_mesh_picture
    from prvem.pipeline.packed import mesh_of

    where, solves = picture["where"], job["solves"]
    solve = next(each for each in solves if where.items() <= (each | each["parameters"]).items())
    mesh = mesh_of(solve, job["meshes"][solve["mesh"]])
    if picture["of"] == "mesh":
        save_mesh_picture(mesh, stem)
        return Picture(f"{stem}.png", picture.get("caption", solve["mesh"]), mesh.dimension == 3)
    fields = Fields.load(solve["file"], solve["methods"][:METHODS_SHOWN], mesh, solve["suffix"])
    save_flow_picture(fields, stem, shared_scale=False)
    case = in_words({k: v if isinstance(v, str) else f"{v:g}" for k, v in where.items()})
    case += ", halfway along z" * (mesh.dimension == 3)
    x0, x1, y0, y1 = fields.extent
    wide = len(fields.methods) > 1 or x1 - x0 > 2 * (y1 - y0)
    return Picture(f"{stem}.png", picture.get("caption", f"{case}: velocity and pressure."), wide)


def _write_audit(audit: Audit, folder: Path, heading: str, markdown: str) -> None:
    write_entries(folder / "audit.csv", audit.entries)
    write_claims(folder / "claims.csv", audit.claims)
    write_text(folder / "audit.md", markdown)
    heading = f"{heading}. {audit.tally} See {folder}/report.html"
    write_text(folder / "summary.txt", audit.summary(heading))


def publish(job: dict[str, Any]) -> None:
    """Write a study's figures, tables, macros and section; if it stands `alone`, its report too."""
    folder, study, solves = Path(job["folder"]), Study(**job["study"]), job["solves"]
    cases = Cases(solved_cases(solves), varied(solves), job["columns"])
    found, tex = evaluate(job["name"], study, cases), folder / "tex"
    pictures = list(_charts(study, found, tex))
    pictures += [_picture(picture, job, tex / stem) for stem, picture in study.pictures.items()]
    for stem, table in found.tables.items():
        write_text(tex / f"{stem}.tex", tex_table(table))
    write_text(tex / "macros.tex", macros(found, cases))
    title = study.title or job["name"] * job["alone"]
    tables = list(found.tables.values())
    section = Section(title, found.prose, pictures, tables, found.claims, found.entries)
    section.write(folder / "section.json")
    if job["alone"]:
        for kind in ("errors", "measures"):
            write_table(cases.frame, cases.parameters, folder / f"{kind}.csv")
        audit = Audit(found.entries, found.claims)
        _write_audit(audit, folder, f"Study {job['name']}", section.markdown())
        write_text(folder / "report.html", render("study.html", section=section, audit=audit))


def gather(job: dict[str, Any]) -> None:
    """The studies' tables and figures in one folder, and their sections in the paper's report."""
    folder, studies = Path(job["folder"]), job["studies"]
    for name in ("errors.csv", "measures.csv"):
        tables = [pd.read_csv(Path(s, name), dtype=str, na_filter=False) for s in studies.values()]
        table = pd.concat(tables, keys=list(studies), names=["study"])
        table = table.assign(study=table.index.get_level_values("study"))
        write_text(folder / name, table.to_csv(index=False, lineterminator="\n"))
    for copy, original in job["copies"].items():
        with atomic(copy) as scratch:
            shutil.copyfile(original, scratch)
    sections = [Section.read(Path(study, "section.json")) for study in studies.values()]
    extend_report(job["report"], folder / "report.html", sections)
    audit = Audit([e for s in sections for e in s.entries], [c for s in sections for c in s.claims])
    parts = [f"# Beyond the paper\n\n{audit.tally}\n", *(each.markdown() for each in sections)]
    _write_audit(audit, folder, "Beyond the paper", "\n".join(parts))

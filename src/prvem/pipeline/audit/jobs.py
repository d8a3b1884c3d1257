"""The audit's jobs. `audit` records what it finds, and only `verdict` fails on it."""

from pathlib import Path
from typing import Any

from prvem.exceptions import PrvemError
from prvem.files import write_text
from prvem.pipeline.audit.account import Audit
from prvem.pipeline.audit.evidence import Evidence
from prvem.pipeline.audit.records import (
    FAIL,
    read_claims,
    read_entries,
    write_claims,
    write_entries,
)
from prvem.pipeline.figures.layout import Sweep, exhibits
from prvem.pipeline.figures.results import read_results


def meshes(job: dict[str, Any], root: str) -> None:
    """Compare the generated meshes with the printed ones, in a table and in pictures."""
    from prvem.mesh import read_mesh
    from prvem.pipeline.audit.meshes import audit_mesh
    from prvem.pipeline.audit.overlays import save_overlaid_mesh

    entries = []
    for name, file in job["meshes"].items():
        printed, computed = read_mesh(Path(root, "meshes", f"{name}.off")), read_mesh(file)
        entries.append(audit_mesh(name, printed, computed))
        save_overlaid_mesh(computed, printed, Path(job["folder"], f"mesh_{name}"))
    write_entries(job["entries"], entries)


def audit(job: dict[str, Any], root: str) -> None:
    """Write audit.csv, claims.csv, audit.md and the summary, with the findings of any study."""
    from prvem.pipeline.audit.claims import check_claims
    from prvem.pipeline.audit.numbers import audit_numbers, read_published
    from prvem.pipeline.report.section import Section

    sweeps = [Sweep(**fields) for fields in job["sweeps"]]
    evidence = Evidence(sweeps, read_results(job["errors"]), read_results(job["controls"]))
    published = read_published(Path(root, "paper", "published.csv"))
    entries = [*read_entries(job["meshes"]), *audit_numbers(published, evidence)]
    own = Section.read(job["study"]) if job.get("study") else Section("")
    found = Audit([*entries, *own.entries], [*check_claims(evidence, published), *own.claims])
    write_entries(job["audit"], found.entries)
    write_claims(job["claims"], found.claims)
    write_text(job["account"], found.markdown(own.markdown() if job.get("study") else ""))
    write_text(job["summary"], found.summary())


def overlays(job: dict[str, Any]) -> None:
    """Draw the plots that have published points again, with those points."""
    from prvem.pipeline.audit.overlays import overlaid_chart
    from prvem.pipeline.figures.draw import save_chart

    results, entries = read_results(job["errors"]), read_entries(job["audit"])
    for fields in job["sweeps"]:
        for exhibit in exhibits(Sweep(**fields)):
            if exhibit.is_overlaid:
                chart = overlaid_chart(exhibit, results, entries)
                save_chart(chart, Path(job["folder"], exhibit.stem), [".png"])


def verdict(job: dict[str, Any], output: str) -> None:
    """Write the verdict if nothing failed. Otherwise it stays missing, and every run fails."""
    entries = read_entries(job["audit"]) if job.get("audit") else []
    found = Audit(entries, read_claims(job["claims"]))
    if found.outcome == FAIL:
        first, *others = found.failures()
        raise PrvemError(first + f" (and {len(others)} more)" * bool(others))
    write_text(output, found.outcome + "\n")

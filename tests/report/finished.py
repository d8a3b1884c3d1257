"""A results folder as a run would leave it, with ideal errors and in one process."""

import csv
import json
import shutil
from dataclasses import asdict, replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from audit.ideal import CONTROLS, RESULTS, ROOT

from prvem.mesh import generate_mesh, write_mesh
from prvem.pipeline.audit import jobs as audit_jobs
from prvem.pipeline.config import load_configuration
from prvem.pipeline.figures import jobs as figure_jobs
from prvem.pipeline.figures.results import select
from prvem.pipeline.plan import PRINTED_MESHES, Plan
from prvem.pipeline.report import fields
from prvem.pipeline.report.material import Material
from prvem.pipeline.report.publication import Publication
from prvem.yamlfile import read_yaml

HOSTILE = r"""<script>alert(1)</script> \input{/x} $5 & 50% #1_^~ "é" ]] 流"""

needs_tex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex and pdftotext",
)


def _write_rows(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, asdict(rows[0]))
        writer.writeheader()
        writer.writerows(map(asdict, rows))


def finish(folder):
    """The paper's experiments and one with a hostile name; returns the material for reports."""
    experiments = read_yaml(ROOT / "config" / "config.yaml")["experiments"]
    own = {"problem": "vorticity", "meshes": ["T0", "T1"], "order": 3, "methods": ["PRVEM-BDM3"]}
    configuration = load_configuration([], {"experiments": experiments | {HOSTILE: own}})
    plan = Plan(str(folder), configuration.experiments, PRINTED_MESHES)
    publication = Publication(plan)

    for mesh in PRINTED_MESHES:
        write_mesh(plan.mesh_file(mesh), generate_mesh(**mesh.recipe()))
    borrowed = select(RESULTS, experiment="vorticity", nu=1.0, method="PRVEM1")[:2]
    rows = [replace(row, experiment=HOSTILE, order=3, method="PRVEM-BDM3") for row in borrowed]
    _write_rows(folder / "errors.csv", [*RESULTS, *rows])
    _write_rows(folder / "controls.csv", CONTROLS)
    for file in publication.flows:
        wildcards = SimpleNamespace(flow=Path(file).stem)
        fields.sample(json.loads(publication.fields_job(wildcards)), file)
    figure_jobs.pictures(json.loads(publication.pictures_job()))
    figure_jobs.plots(json.loads(publication.plots_job()))
    audit_jobs.meshes(json.loads(publication.mesh_audit_job()), ROOT)
    audit_jobs.audit(json.loads(publication.audit_job()), ROOT)
    audit_jobs.overlays(json.loads(publication.overlays_job()))
    return Material.read(json.loads(publication.document_job()))

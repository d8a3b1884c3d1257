"""A results folder as a run would leave it, with ideal errors and in one process."""

import csv
import json
import shutil
from contextlib import chdir
from dataclasses import asdict, replace
from importlib import import_module

import pytest
from audit.ideal import CONTROLS, RESULTS, ROOT

from prvem.mesh import generate_mesh, write_mesh
from prvem.pipeline.config import load_configuration
from prvem.pipeline.figures.results import select
from prvem.pipeline.plan import PRINTED_MESHES, Plan
from prvem.pipeline.report.material import Material
from prvem.pipeline.report.publication import Publication
from prvem.pipeline.store import Stored
from prvem.yamlfile import read_yaml

HOSTILE = r"""<script>alert(1)</script> \input{/x} $5 & 50% #1_^~ "é" ]] 流"""

needs_tex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex and pdftotext",
)


def _write_rows(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(asdict(rows[0]))[:-1], extrasaction="ignore")
        writer.writeheader()
        writer.writerows(map(asdict, rows))


def _perform(job, *arguments):
    module, name = job.call.split(":")
    description = json.loads(json.dumps(job.description))
    getattr(import_module(f"prvem.pipeline.{module}"), name)(description, *arguments)


def finish(folder):
    """The paper's experiments and one with a hostile name; returns the material for reports."""
    experiments = read_yaml(ROOT / "config" / "config.yaml")["experiments"]
    own = {"problem": "vorticity", "meshes": ["T0", "T1"], "order": 3, "methods": ["PRVEM-BDM3"]}
    configuration = load_configuration([], {"experiments": experiments | {HOSTILE: own}})
    plan = Plan(str(folder), configuration.experiments, PRINTED_MESHES)
    publication = Publication(plan, ROOT)

    borrowed = select(RESULTS, experiment="vorticity", nu=1.0, method="PRVEM1")[:2]
    rows = [replace(row, experiment=HOSTILE, order=3, method="PRVEM-BDM3") for row in borrowed]
    _write_rows(folder / "errors.csv", [*RESULTS, *rows])
    _write_rows(folder / "controls.csv", CONTROLS)
    with chdir(folder):  # the store's paths are relative
        for mesh in PRINTED_MESHES:
            write_mesh(plan.mesh_file(mesh), generate_mesh(**mesh.recipe()))
        for job in publication.jobs():
            if isinstance(job, Stored):
                _perform(replace(job, description=job.description | {"limit": None}), job.file)
            elif job.name == "html_report":
                return Material.read(job.description)
            else:
                _perform(job, *job.arguments)

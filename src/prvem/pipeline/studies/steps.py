"""The steps that publish studies: a configuration's own, and those of the extensions.

The Snakefile imports this on every run, so it imports nothing heavy.
"""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from prvem.exceptions import InputError, located
from prvem.pipeline.config import load_configuration
from prvem.pipeline.figures.layout import PICTURE
from prvem.pipeline.jobs import described, stored_jobs
from prvem.pipeline.meshes import start_of
from prvem.pipeline.plan import Plan
from prvem.pipeline.steps import Step
from prvem.pipeline.store import RESULTS, Stored
from prvem.pipeline.studies.spec import Study

EXTENSIONS = f"{RESULTS}/extensions"
TABLES = ("errors.csv", "measures.csv")
ACCOUNTS = ("audit.csv", "claims.csv", "audit.md", "summary.txt", "report.html")


@dataclass
class PlannedStudy:
    """A study of the plan's experiments, with its files in `folder`."""

    name: str
    study: Study
    plan: Plan
    folder: str

    @property
    def section(self) -> str:
        return f"{self.folder}/section.json"

    @property
    def exhibits(self) -> list[str]:
        """The names of the files of its figures, pictures and tables."""
        study, drawn = self.study, (*PICTURE, ".dat")
        suffixes = dict.fromkeys(study.figures, drawn) | dict.fromkeys(study.tables, (".tex",))
        for stem, picture in study.pictures.items():
            suffixes[stem] = drawn if picture["of"] == "mesh" else (".png",)
        return [stem + suffix for stem, listed in suffixes.items() for suffix in listed]

    @cached_property
    def _solves(self) -> list[dict[str, Any]]:
        return [described(self.plan, solve) for solve in self.plan.solves]

    @property
    def _columns(self) -> dict[str, list[str]]:
        return {each.name: each.columns for each in self.plan.experiments}

    def rehearse(self) -> None:
        """Before any solve, find what would fail afterwards. Only then is pandas needed."""
        pending = {case["experiment"] for case in self._solves if not Path(case["file"]).exists()}
        if pending:
            from prvem import load_problem
            from prvem.pipeline.studies.findings import rehearse

            for each in self.plan.experiments:
                if each.name in pending and not each.builtin:
                    with located(f"{each.place}.problem"):
                        load_problem(each.problem)
            rehearse(self.study, self._solves, self._columns)

    def step(self, name: str, alone: bool) -> Step:
        """A study that stands `alone` gets tables, an audit and a report of its own."""
        description = {
            "name": self.name,
            "folder": self.folder,
            "alone": alone,
            "study": asdict(self.study),
            "solves": self._solves,
            "columns": self._columns,
            "meshes": {
                s.mesh.name: self.plan.mesh_file(start_of(s.mesh)) for s in self.plan.solves
            },
        }
        files = [f"tex/{name}" for name in (*self.exhibits, "macros.tex")]
        files += [*TABLES, *ACCOUNTS] if alone else []
        solves = dict.fromkeys(case["file"] for case in self._solves)
        return Step(
            name,
            "studies.publish:publish",
            description,
            inputs=[*solves, *dict.fromkeys(map(self.plan.mesh_file, self.plan.meshes))],
            reads=[item["file"] for item in self.study.published],
            outputs=[self.section, *(f"{self.folder}/{file}" for file in files)],
            more=self.rehearse,
            shows=f"{self.folder}/summary.txt" if alone else "",
        )

    def jobs(self) -> list[Stored | Step]:
        """All that it takes to run the study alone."""
        return [
            *stored_jobs(self.plan),
            self.step(f"publish_{self.name}", alone=True),
            _verdict(f"verdict_{self.name}", self.folder),
        ]


def _verdict(name: str, folder: str) -> Step:
    findings = {key: f"{folder}/{key}.csv" for key in ("audit", "claims")}
    file, inputs = f"{folder}/verdict.txt", list(findings.values())
    return Step(name, "audit.jobs:verdict", findings, [file], [file], inputs, priority=-1)


def find_studies(path: Path, environment: str = "") -> list[PlannedStudy]:
    """The study in a file, or those in a folder, by their `position` and name."""
    files = sorted(path.glob("[!.]*.y*ml")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path}: holds no .yaml file")
    studies: dict[str, PlannedStudy] = {}
    stems: dict[str, Path] = {}
    for file in files:
        name = re.sub(r"\W", "_", file.stem, flags=re.ASCII)[:60].lower()  # a part of rules' names
        if name in studies:
            raise InputError(f"{file}: another study is called {name} too")
        configuration, folder = load_configuration([file]), f"{RESULTS}/studies/{name}"
        plan = Plan(folder, configuration.experiments, (), environment)
        studies[name] = PlannedStudy(name, configuration.study, plan, folder)
        for stem in configuration.study.stems:
            if (other := stems.setdefault(stem.lower(), file)) != file:
                raise InputError(f"{file}: the name {stem!r} is taken by {other}")
    return sorted(studies.values(), key=lambda each: each.study.position)


def gathering(studies: Sequence[PlannedStudy], report: str) -> list[Step]:
    """The steps that join the studies with each other and with the paper's `report`."""
    copies = {
        f"{EXTENSIONS}/tex/{name}": f"{each.folder}/tex/{name}"
        for each in studies
        for name in each.exhibits
    }
    folders = {each.name: each.folder for each in studies}
    parts = [
        f"{folder}/{name}" for folder in folders.values() for name in (*TABLES, "section.json")
    ]
    gather = Step(
        "gather_studies",
        "studies.publish:gather",
        {"folder": EXTENSIONS, "studies": folders, "copies": copies, "report": report},
        inputs=[report, *parts, *copies.values()],
        outputs=[*(f"{EXTENSIONS}/{name}" for name in (*TABLES, *ACCOUNTS)), *copies],
        shows=f"{EXTENSIONS}/summary.txt",
    )
    return [gather, _verdict("extensions_verdict", EXTENSIONS)]

"""The finished results that the HTML report and the PDFs are set from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prvem.pipeline.audit.account import Audit
from prvem.pipeline.audit.records import read_claims, read_entries
from prvem.pipeline.figures.layout import Exhibit, Study, exhibits
from prvem.pipeline.figures.results import Result, read_results
from prvem.pipeline.report.section import Section


@dataclass(frozen=True)
class Material:
    """`meshes`, `flows` and `experiments` are as `Publication` describes them."""

    folder: Path
    studies: list[Study]
    results: list[Result]
    controls: list[Result]
    audit: Audit
    meshes: list[dict[str, str]]
    flows: list[dict[str, Any]]
    experiments: list[dict[str, Any]]
    benchmarks: list[str] | None = None  # the records of this configuration's meshes and solves
    stated: Section | None = None  # the findings of the configuration's own study

    @classmethod
    def read(cls, job: dict[str, Any]) -> "Material":
        folder = Path(job["folder"])
        return cls(
            folder,
            [Study(**fields) for fields in job["studies"]],
            read_results(folder / "errors.csv"),
            read_results(folder / "controls.csv"),
            Audit(read_entries(folder / "audit.csv"), read_claims(folder / "claims.csv")),
            job["meshes"],
            job["flows"],
            job["experiments"],
            job["benchmarks"],
            Section.read(job["study"]) if job.get("study") else None,
        )

    def published(self, name: str) -> list[Exhibit]:
        """The exhibits of one of the paper's experiments; none if it was not run as published."""
        studies = (study for study in self.studies if study.as_published and study.name == name)
        return [exhibit for study in studies for exhibit in exhibits(study)]

    @property
    def own_studies(self) -> list[Study]:
        """The studies that are not the paper's."""
        return [study for study in self.studies if not study.as_published]

    def own_meshes(self, study: Study) -> list[dict[str, str]]:
        """The pictures of a study's meshes."""
        return [mesh for mesh in self.meshes if mesh["name"] in study.meshes]

    def flows_of(self, study: Study) -> list[dict[str, Any]]:
        """The study's flow picture, if it has one. It belongs to an experiment's last order."""
        last = [other for other in self.studies if other.name == study.name][-1]
        shown = study.as_published or (study is last and not study.exact)
        return [flow for flow in self.flows if shown and flow["experiment"] == study.name]

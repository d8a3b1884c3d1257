"""The finished results that the HTML report and the PDFs are set from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prvem.pipeline.audit.account import Audit
from prvem.pipeline.audit.records import read_claims, read_entries
from prvem.pipeline.figures.layout import Exhibit, Sweep, exhibits
from prvem.pipeline.figures.results import Result, read_results
from prvem.pipeline.report.section import Section


@dataclass(frozen=True)
class Material:
    """`meshes`, `flows` and `experiments` are as `Publication` describes them."""

    folder: Path
    sweeps: list[Sweep]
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
            [Sweep(**fields) for fields in job["sweeps"]],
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
        sweeps = (sweep for sweep in self.sweeps if sweep.as_published and sweep.name == name)
        return [exhibit for sweep in sweeps for exhibit in exhibits(sweep)]

    @property
    def own_sweeps(self) -> list[Sweep]:
        """The sweeps that are not the paper's."""
        return [sweep for sweep in self.sweeps if not sweep.as_published]

    def own_meshes(self, sweep: Sweep) -> list[dict[str, str]]:
        """The pictures of a sweep's meshes."""
        return [mesh for mesh in self.meshes if mesh["name"] in sweep.meshes]

    def flows_of(self, sweep: Sweep) -> list[dict[str, Any]]:
        """The sweep's flow picture, if it has one. It belongs to an experiment's last order."""
        last = [other for other in self.sweeps if other.name == sweep.name][-1]
        shown = sweep.as_published or (sweep is last and not sweep.exact)
        return [flow for flow in self.flows if shown and flow["experiment"] == sweep.name]

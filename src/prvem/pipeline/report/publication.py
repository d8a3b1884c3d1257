"""The files that a plan's results are published in, and the descriptions of the jobs for them.

The Snakefile imports this on every run, so it imports nothing heavy.
"""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any

from prvem.exceptions import InputError
from prvem.pipeline.config import Experiment
from prvem.pipeline.digests import digest, digest_of, file_digest
from prvem.pipeline.figures.layout import (
    PAPER_ORDER,
    PAPER_VISCOSITIES,
    PICTURE,
    SUFFIXES,
    Exhibit,
    Study,
    exhibits,
)
from prvem.pipeline.figures.text import compact
from prvem.pipeline.meshes import MeshSource
from prvem.pipeline.plan import PRINTED_MESHES, SOLVE_LIBRARIES, SOLVE_SOURCES, Plan, Solve
from prvem.pipeline.sizes import Needs, solve_needs

MESHES_SHOWN = 3  # of each experiment, as in the paper
METHODS_SHOWN = 3
# Experiment: caption. CVEM stands beside PRVEM1 on T2 at nu = 1e-4.
PAPER_FLOWS = {
    "hydrostatic": "The hydrostatic problem on T2 at ν = 10⁻⁴. The exact velocity is zero, so any "
    "flow is spurious. Both methods are drawn on the same scale.",
    "vorticity": "The vorticity problem on T2 at ν = 10⁻⁴. The exact flow is a single vortex. Each "
    "method has its own scale of speed.",
}


def _is_published(experiment: Experiment) -> bool:
    return experiment.name == experiment.builtin and experiment.name in PAPER_VISCOSITIES


def _has_exact_solution(experiment: Experiment) -> bool:
    return {"velocity", "pressure"} <= experiment.problem.keys()


def _mesh_series(experiment: Experiment) -> dict[str, list[str]]:
    """The meshes of each curve by the name of their series, which is "" for the main one."""
    series: dict[str, list[str]] = {}
    for mesh in experiment.sources:
        series.setdefault(mesh.series, []).append(mesh.name)
    if _is_published(experiment):
        return {"" if name == "paper" else name: meshes for name, meshes in series.items()}
    if len(series) in (1, len(experiment.sources)):
        return {"": list(experiment.meshes)}
    return series


def studies_of(experiments: tuple[Experiment, ...]) -> list[Study]:
    """A study for each experiment, order and series of meshes."""
    return [
        Study(
            experiment.name,
            # No slug holds a dot, so the stems are unique.
            experiment.slug + f".k{order}" * (order != PAPER_ORDER) + f".{series}" * bool(series),
            order,
            meshes,
            list(experiment.viscosities),
            list(experiment.methods_at(order)),
            _has_exact_solution(experiment),
            _is_published(experiment) and order == PAPER_ORDER and not series,
            series,
        )
        for experiment in experiments
        for order in experiment.orders
        for series, meshes in _mesh_series(experiment).items()
    ]


@dataclass
class Publication:
    """Everything downstream of the plan's errors.csv."""

    plan: Plan

    def file(self, name: str) -> str:
        return f"{self.plan.folder}/{name}"

    @cached_property
    def studies(self) -> list[Study]:
        return studies_of(self.plan.experiments)

    @cached_property
    def exhibits(self) -> list[Exhibit]:
        return [exhibit for study in self.studies for exhibit in exhibits(study)]

    @cached_property
    def meshes(self) -> list[MeshSource]:
        """The meshes that get a picture."""
        first = (m for each in self.plan.experiments for m in each.sources[:MESHES_SHOWN])
        return list({mesh.slug: mesh for mesh in (*PRINTED_MESHES, *first)}.values())

    @cached_property
    def flows(self) -> dict[str, Solve]:
        """The solves for the flow pictures by their file, which is named like any solve's.

        Beside the paper's two there is one for each experiment that has no errors to plot.
        """
        solves = []
        for each in self.plan.experiments:
            if _is_published(each) and each.name in PAPER_FLOWS:
                solves.append(Solve(each, PRINTED_MESHES[2], PAPER_ORDER, 1e-4, ("CVEM", "PRVEM1")))
            elif not _has_exact_solution(each):
                order = each.orders[-1]
                methods = each.methods_at(order)[:METHODS_SHOWN]
                solves.append(Solve(each, each.sources[-1], order, each.viscosities[-1], methods))
        code = digest(
            *SOLVE_SOURCES, "pipeline/report/fields.py", libraries=SOLVE_LIBRARIES, drawing=False
        )
        keys = [digest_of(self._sampling(s), self.plan.mesh_digest(s.mesh), code) for s in solves]
        return {
            self.file(f"fields/{solve.experiment.slug}_{key}.npz"): solve
            for solve, key in zip(solves, keys, strict=True)
        }

    @staticmethod
    def _sampling(solve: Solve) -> dict[str, Any]:
        plain = replace(solve, experiment=replace(solve.experiment, postprocessing=False))
        return plain.settings() | {"methods": solve.methods}

    def _flow(self, wildcards: Any) -> Solve:
        return self.flows[self.file(f"fields/{wildcards.flow}.npz")]

    def flow_counts_file(self, wildcards: Any) -> str:
        return self.plan.counts_file(self._flow(wildcards).mesh)

    def flow_needs(self, wildcards: Any) -> Needs:
        solve = self._flow(wildcards)
        return solve_needs(self.plan.counts(solve.mesh), solve.order, solve.experiment.problem)

    # The outputs of the rules.

    @property
    def mesh_files(self) -> list[str]:
        meshes = [*self.meshes, *(solve.mesh for solve in self.flows.values())]
        return list(dict.fromkeys(map(self.plan.mesh_file, meshes)))

    @property
    def printed_mesh_files(self) -> dict[str, str]:
        return {mesh.name: self.plan.mesh_file(mesh) for mesh in PRINTED_MESHES}

    @property
    def picture_files(self) -> list[str]:
        names = [f"mesh_{mesh.slug}{end}" for mesh in self.meshes for end in (*PICTURE, ".dat")]
        names += [f"legend{end}" for end in PICTURE]
        flows = [f"{flow['stem']}.png" for flow in self._flows()]
        return [*(self.file(f"tex/{name}") for name in names), *flows]

    @property
    def exhibit_files(self) -> list[str]:
        return [self.file(f"tex/{e.stem}{end}") for e in self.exhibits for end in SUFFIXES[e.kind]]

    @property
    def overlay_files(self) -> list[str]:
        overlaid = (exhibit for exhibit in self.exhibits if exhibit.has_published_points)
        return [self.file(f"figures/{exhibit.stem}.png") for exhibit in overlaid]

    @property
    def mesh_overlay_files(self) -> list[str]:
        return [self.file(f"figures/mesh_{mesh.name}.png") for mesh in PRINTED_MESHES]

    def captioned(self, files: list[str], report: Callable[..., str]) -> list[str]:
        """The files, those for `snakemake --report` marked by Snakemake's function `report`."""
        marked = []
        for file in files:
            path = PurePosixPath(file)
            kind = path.stem.partition("_")[0]
            if path.parent.name == "figures" and kind != "flow":
                kind, category = "overlay", "Ours with the published points"
            elif path.parent.name in ("figures", "tex"):
                category = "Figures" if path.suffix == ".png" else "Tables"
            else:
                category = "Audit"
            shown = ".tex" if kind in ("velocity", "pressure") else ".png"
            if category == "Audit" or path.suffix == shown:
                caption = f"../captions/{kind}.rst"
                file = report(file, caption, category, labels={"name": path.name})
            marked.append(file)
        return marked

    # The descriptions of the jobs.

    def _flows(self) -> list[dict[str, Any]]:
        return [
            {
                "file": file,
                "mesh": self.plan.mesh_file(solve.mesh),
                "stem": self.file(f"figures/flow_{solve.experiment.slug}"),
                "experiment": (name := solve.experiment.name),
                "shared_scale": name != "vorticity" or not _is_published(solve.experiment),
                "caption": PAPER_FLOWS[name]
                if _is_published(solve.experiment)
                else f"{name} on {solve.mesh.name}, k = {solve.order}, ν = {compact(solve.nu)}.",
            }
            for file, solve in self.flows.items()
        ]

    def _meshes(self) -> list[dict[str, str]]:
        return [
            {
                "name": mesh.name,
                "file": self.plan.mesh_file(mesh),
                "stem": self.file(f"tex/mesh_{mesh.slug}"),
            }
            for mesh in self.meshes
        ]

    def _job(self, **more: Any) -> str:
        studies = [asdict(study) for study in self.studies]
        return json.dumps({"studies": studies, "errors": self.file("errors.csv")} | more)

    def fields_job(self, wildcards: Any) -> str:
        solve = self._flow(wildcards)
        return json.dumps(self._sampling(solve) | {"recipe": solve.mesh.recipe()})

    def pictures_job(self) -> str:
        legend = self.file("tex/legend")
        return json.dumps({"meshes": self._meshes(), "legend": legend, "flows": self._flows()})

    def plots_job(self) -> str:
        return self._job(folder=self.file("tex"))

    def mesh_audit_job(self) -> str:
        files = {"folder": self.file("figures"), "entries": self.file("meshes/audit.csv")}
        return json.dumps({"meshes": self.printed_mesh_files} | files)

    def audit_job(self) -> str:
        return self._job(
            controls=self.file("controls.csv"),
            meshes=self.file("meshes/audit.csv"),
            account=self.file("audit.md"),
            summary=self.file("summary.txt"),
            **self._findings(),
        )

    def overlays_job(self) -> str:
        return self._job(folder=self.file("figures"), **self._findings())

    def verdict_job(self) -> str:
        return json.dumps(self._findings())

    def document_job(self) -> str:
        """For the HTML report and both PDFs."""
        return self._job(
            folder=self.plan.folder,
            meshes=self._meshes(),
            flows=self._flows(),
            experiments=[experiment.as_dict() for experiment in self.plan.experiments],
        )

    def _findings(self) -> dict[str, str]:
        return {"audit": self.file("audit.csv"), "claims": self.file("claims.csv")}


def source_digest(source: Path | None, results: Path) -> str:
    """The content of the user's copy of the paper. The walk stops where unpacking would refuse."""
    from prvem.pipeline.report.unpack import MAX_FILES, source_files

    if source is None:
        raise InputError("rebuilt.pdf needs the paper's LaTeX source: add --config source=PATH")
    if source.resolve().is_relative_to(results.resolve()):  # before Snakemake clears any output
        raise InputError(
            f"{source}: lies among the results, which are overwritten; move it elsewhere"
        )
    files = islice(source_files(source, results), MAX_FILES + 1) if source.is_dir() else [source]
    return digest_of([(str(f.relative_to(source)), file_digest(f)) for f in files if f.is_file()])

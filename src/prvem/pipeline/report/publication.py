"""The files that a plan's results are published in, and the steps that write them.

The Snakefile imports this on every run, so it imports nothing heavy.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any

from prvem.exceptions import InputError
from prvem.pipeline.digests import digest_of, file_digest
from prvem.pipeline.figures.layout import (
    METHODS_SHOWN,
    PAPER_ORDER,
    PICTURE,
    SUFFIXES,
    Exhibit,
    Sweep,
    exhibits,
)
from prvem.pipeline.figures.sweeps import is_published, sweeps_of
from prvem.pipeline.figures.text import compact
from prvem.pipeline.jobs import solving_job
from prvem.pipeline.meshes import MeshSource, start_of
from prvem.pipeline.origin import commit
from prvem.pipeline.plan import PRINTED_MESHES, Plan, Solve
from prvem.pipeline.steps import Step, outputs_of, staged
from prvem.pipeline.store import Stored, benchmark_file
from prvem.pipeline.studies.spec import Study
from prvem.pipeline.studies.steps import PlannedStudy

MESHES_SHOWN = 3  # of each experiment, as in the paper
# Experiment: caption. CVEM stands beside PRVEM1 on T2 at nu = 1e-4.
PAPER_FLOWS = {
    "hydrostatic": "The hydrostatic problem on T2 at ν = 10⁻⁴. The exact velocity is zero, so any "
    "flow is spurious. Both methods are drawn on the same scale.",
    "vorticity": "The vorticity problem on T2 at ν = 10⁻⁴. The exact flow is a single vortex. Each "
    "method has its own scale of speed.",
}


@dataclass
class Publication:
    """Everything downstream of the plan's errors.csv. `root` is the folder of the Snakefile."""

    plan: Plan
    root: Path
    study: Study = field(default_factory=Study)

    def file(self, name: str) -> str:
        return f"{self.plan.folder}/{name}"

    @cached_property
    def sweeps(self) -> list[Sweep]:
        return sweeps_of(self.plan.experiments, self.study.published)

    @cached_property
    def exhibits(self) -> list[Exhibit]:
        return [exhibit for sweep in self.sweeps for exhibit in exhibits(sweep)]

    @cached_property
    def meshes(self) -> list[MeshSource]:
        """The meshes that get a picture."""
        first = (start_of(m) for each in self.plan.experiments for m in each.sources[:MESHES_SHOWN])
        return list({mesh.slug: mesh for mesh in (*PRINTED_MESHES, *first)}.values())

    @cached_property
    def flows(self) -> list[Solve]:
        """The solves in the flow pictures.

        Beside the paper's two there is the last of each experiment that has no errors to plot.
        """
        last = {solve.experiment.name: solve for solve in self.plan.solves}
        solves = []
        for name, solve in last.items():
            if is_published(solve.experiment) and name in PAPER_FLOWS:
                mesh = PRINTED_MESHES[2]
                pictured = solve.experiment.plain((mesh.name, PAPER_ORDER, 1e-4))
                solves.append(Solve(pictured, mesh, PAPER_ORDER, 1e-4, ("CVEM", "PRVEM1")))
            elif not solve.experiment.is_exact:
                solves.append(solve)
        return solves

    @cached_property
    def stated(self) -> PlannedStudy | None:
        """The configuration's own study, if it states anything."""
        planned = PlannedStudy("own", self.study, self.plan, self.file("study"))
        return planned if self.study else None

    # The outputs of the rules.

    @property
    def mesh_files(self) -> list[str]:
        meshes = [*self.meshes, *(start_of(solve.mesh) for solve in self.flows)]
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
        overlaid = (exhibit for exhibit in self.exhibits if exhibit.is_overlaid)
        return [self.file(f"figures/{exhibit.stem}.png") for exhibit in overlaid]

    @property
    def mesh_overlay_files(self) -> list[str]:
        return [self.file(f"figures/mesh_{mesh.name}.png") for mesh in PRINTED_MESHES]

    # The descriptions of the jobs.

    def _flows(self) -> list[dict[str, Any]]:
        return [
            {
                "file": self.plan.solve_file(solve),
                "methods": solve.methods[:METHODS_SHOWN],
                "mesh": self.plan.mesh_file(start_of(solve.mesh)),
                "suffix": solve.suffix,
                "stem": self.file(f"figures/flow_{solve.experiment.slug}"),
                "experiment": (name := solve.experiment.name),
                "shared_scale": name != "vorticity" or not is_published(solve.experiment),
                "caption": PAPER_FLOWS[name]
                if is_published(solve.experiment)
                else f"{name} on {solve.mesh.name}, k = {solve.order}, ν = {compact(solve.nu)}.",
            }
            for solve in self.flows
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

    def _job(self, **more: Any) -> dict[str, Any]:
        sweeps = [asdict(sweep) for sweep in self.sweeps]
        stated = self.stated and self.stated.section
        return {"sweeps": sweeps, "errors": self.file("errors.csv"), "study": stated} | more

    def _document(self) -> dict[str, Any]:
        """For the HTML report and both PDFs."""
        solves = [*self.plan.solves, *self.plan.controls, *self.flows]
        stored = [*map(self.plan.mesh_file, self.plan.meshes), *map(self.plan.solve_file, solves)]
        return self._job(
            folder=self.plan.folder,
            meshes=self._meshes(),
            flows=self._flows(),
            experiments=[experiment.as_dict() for experiment in self.plan.experiments],
            benchmarks=sorted(set(map(benchmark_file, stored))),
        )

    def _findings(self) -> dict[str, str]:
        return {"audit": self.file("audit.csv"), "claims": self.file("claims.csv")}

    @property
    def _evidence(self) -> list[str]:
        tables = [self.file("errors.csv"), self.file("controls.csv")]
        return [*self._findings().values(), *tables, *outputs_of(self._study_steps)]

    @cached_property
    def _study_steps(self) -> list[Step]:
        return [self.stated.step("study", alone=False)] if self.stated else []

    def _tex_files(self, suffix: str) -> list[str]:
        return [file for file in self.picture_files + self.exhibit_files if file.endswith(suffix)]

    # The steps.

    def jobs(self) -> list[Stored | Step]:
        """Those of the default target."""
        root, findings = str(self.root), self._findings()
        errors, controls = self.file("errors.csv"), self.file("controls.csv")
        meshes, figures = self.file("meshes/audit.csv"), self.file("figures")
        account, summary, page = map(self.file, ("audit.md", "summary.txt", "report.html"))
        overlays = [*self.overlay_files, *self.mesh_overlay_files]
        return [
            *(solving_job(self.plan, solve) for solve in self.flows),
            *self._study_steps,
            Step(
                "pictures",
                "figures.jobs:pictures",
                {
                    "meshes": self._meshes(),
                    "legend": self.file("tex/legend"),
                    "flows": self._flows(),
                },
                inputs=[*self.mesh_files, *map(self.plan.solve_file, self.flows)],
                outputs=self.picture_files,
                priority=10**8,
                local=False,
            ),
            Step(
                "figures",
                "figures.jobs:plots",
                self._job(folder=self.file("tex")),
                inputs=[errors],
                outputs=self.exhibit_files,
            ),
            Step(
                "audit_meshes",
                "audit.jobs:meshes",
                {"meshes": self.printed_mesh_files, "folder": figures, "entries": meshes},
                arguments=[root],
                inputs=list(self.printed_mesh_files.values()),
                reads=[f"{root}/meshes/{name}.off" for name in self.printed_mesh_files],
                outputs=[meshes, *self.mesh_overlay_files],
                priority=10**8,
            ),
            # Records every verdict and never fails on one, so that the report is written.
            Step(
                "audit",
                "audit.jobs:audit",
                self._job(
                    controls=controls, meshes=meshes, account=account, summary=summary, **findings
                ),
                arguments=[root],
                inputs=[errors, controls, meshes, *outputs_of(self._study_steps)],
                reads=[f"{root}/paper/published.csv"],
                outputs=[*findings.values(), account, summary],
                shows=summary,
            ),
            Step(
                "overlays",
                "audit.jobs:overlays",
                self._job(folder=figures, **findings),
                inputs=[errors, findings["audit"]],
                outputs=self.overlay_files,
            ),
            Step(
                "html_report",
                "report.jobs:page",
                self._document(),
                arguments=[root, page],
                inputs=[*self._evidence, *overlays, *self._tex_files(".png")],
                outputs=[page],
                more=lambda: commit(self.root),
            ),
            # Fails on a mismatch or a failed claim, once all that explains it is written.
            Step(
                "verdict",
                "audit.jobs:verdict",
                findings,
                arguments=[self.file("verdict.txt")],
                inputs=[*findings.values(), page],
                outputs=[self.file("verdict.txt")],
                priority=-1,
            ),
        ]

    def pdf_steps(self, source: Path | None) -> list[Step]:
        """The last needs `source`, the user's copy of the paper."""
        template, found = str(self.root / "paper/reproduction.tex"), self.file("paper/.tex-found")

        def pdf(name: str, given: Path | None, **more: Any) -> Step:
            folder = self.file(f"paper/{name}")
            return Step(
                f"{name}_pdf",
                f"report.jobs:{name}",
                self._document(),
                arguments=[str(given), staged(folder), f"{folder}.pdf"],
                inputs=[found, *self._evidence, *self._tex_files(".tex")],
                outputs=[f"{folder}.pdf"],
                folders=[folder],
                **more,
            )

        return [
            # Runs first, so that a missing TeX is reported while the solves have hardly begun.
            Step(
                "tex_installation",
                "report.tex:check_installation",
                template,
                arguments=[found],
                outputs=[found],
                priority=10**10,
            ),
            pdf("reproduction", self.root, reads=[template]),
            pdf("rebuilt", source, more=lambda: source_digest(source, Path(self.plan.folder))),
        ]


def captioned(files: Sequence[str], report: Callable[..., str]) -> list[str]:
    """The files, those for `snakemake --report` marked by Snakemake's function `report`."""
    marked = []
    for file in files:
        path = PurePosixPath(file)
        kind, category = path.stem.partition("_")[0], ""
        if path.parent.name == "tex" and len(path.parts) > 3:  # a study's, under any name
            kind, category = "study", "Studies" * (path.suffix == ".png")
        elif path.parent.name == "figures" and kind != "flow":
            kind, category = "overlay", "Ours with the published points"
        elif path.parent.name in ("figures", "tex"):
            if path.suffix == (".tex" if kind in ("velocity", "pressure") else ".png"):
                category = "Figures" if path.suffix == ".png" else "Tables"
        elif kind in ("audit", "claims", "report") and path.parent.name != "meshes":
            category = "Audit"
        if category:
            file = report(file, f"../captions/{kind}.rst", category, labels={"name": path.name})
        marked.append(file)
    return marked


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

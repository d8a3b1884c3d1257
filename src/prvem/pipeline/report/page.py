"""What results/report.html shows."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from prvem.pipeline.audit.account import MEANINGS
from prvem.pipeline.audit.records import EXPLAINED, Entry
from prvem.pipeline.figures.exhibits import caption_of, table_of
from prvem.pipeline.figures.layout import PRINTED_MESHES, Exhibit, Sweep, exhibits
from prvem.pipeline.figures.text import compact, method_label, scientific
from prvem.pipeline.report import provenance
from prvem.pipeline.report.html import render
from prvem.pipeline.report.material import Material
from prvem.pipeline.report.section import Picture, Section

PAPER_FIGURES = {
    "hydrostatic": ("Figure 6.2: the hydrostatic problem", ""),
    "vorticity": (
        "Figure 6.3 and Table 6.1: the vorticity problem",
        "The paper's source holds no data for these curves, so the claims below check them.",
    ),
    "potential2": (
        "Figure 6.4: the potential flow with s = 2",
        "The paper's source holds no data for these curves, so the claims below check them.",
    ),
    "potential3": ("Figure 6.5: the potential flow with s = 3", ""),
}
# These rules run after the report, so their files describe an earlier run.
LATER_RULES = ("html_report", "verdict", "tex_installation", "reproduction_pdf", "rebuilt_pdf")


@dataclass(frozen=True)
class Grid:
    """The entries of one figure or table: a row a method, a column a mesh or viscosity."""

    title: str
    columns: list[str]
    rows: dict[str, dict[str, Entry]]


def digit_grids(entries: list[Entry]) -> list[Grid]:
    """The numbers, arranged as in the paper."""
    grouped: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.quantity != "mesh":
            grouped[f"{entry.source}, {entry.quantity.replace('_', ' ')}"].append(entry)
    grids = []
    for title, group in grouped.items():
        by_viscosity = len({entry.nu for entry in group}) > 1
        columns = [compact(entry.nu or 0, 1) if by_viscosity else entry.mesh for entry in group]
        rows: dict[str, dict[str, Entry]] = defaultdict(dict)
        for column, entry in zip(columns, group, strict=True):
            rows[method_label(entry.method) or "all"][column] = entry
        title += " against ν" if by_viscosity else f" at ν = {compact(group[0].nu or 0)}"
        grids.append(Grid(title, list(dict.fromkeys(columns)), dict(rows)))
    return grids


def _section(
    material: Material, title: str, prose: list[str], shown: list[Exhibit], more: list[Picture]
) -> Section:
    plots = [
        Picture(
            material.folder / ("figures" if e.is_overlaid else "tex") / f"{e.stem}.png",
            caption_of(e),
        )
        for e in shown
        if e.is_plot
    ]
    tables = [table_of(exhibit, material.results)[0] for exhibit in shown if exhibit.is_table]
    return Section(title, prose, [*plots, *more], tables)


def _flow_pictures(material: Material, sweep: Sweep) -> list[Picture]:
    return [Picture(f"{f['stem']}.png", f["caption"], True) for f in material.flows_of(sweep)]


def _paper_sections(material: Material) -> list[Section]:
    meshes = [
        Picture(material.folder / f"figures/mesh_{name}.png", name) for name in PRINTED_MESHES
    ]
    sections = [Section("Figure 6.1: the meshes", pictures=meshes)]
    for name, (title, remark) in PAPER_FIGURES.items():
        shown = material.published(name)
        prose = [remark] * bool(remark) if shown else ["Not run in this configuration."]
        sections.append(_section(material, title, prose, shown, []))
    return sections


def _own_section(material: Material, sweep: Sweep) -> Section:
    meshes = [Picture(f"{mesh['stem']}.png", mesh["name"]) for mesh in material.own_meshes(sweep)]
    prose = [] if sweep.exact else ["The problem has no exact solution, so there are no errors."]
    pictures = [*_flow_pictures(material, sweep), *meshes]
    return _section(material, sweep.title, prose, list(exhibits(sweep)), pictures)


def report_page(material: Material, root: Path) -> str:
    """The page; `root` is the folder of the Snakefile."""
    published = [sweep for sweep in material.sweeps if sweep.as_published]
    return render(
        "report.html",
        whole=material.audit,
        audit=material.audit.paper,
        stated=material.stated,
        meanings=MEANINGS,
        scientific=scientific,
        explained=material.audit.having(EXPLAINED),
        grids=digit_grids(list(material.audit.paper.entries)),
        figures=_paper_sections(material),
        flows=[picture for sweep in published for picture in _flow_pictures(material, sweep)],
        own=[_own_section(material, sweep) for sweep in material.own_sweeps],
        provenance=[
            provenance.environment(root),
            provenance.configuration(material.experiments),
            provenance.costs(material.folder / "benchmarks", LATER_RULES, material.benchmarks),
        ],
    )

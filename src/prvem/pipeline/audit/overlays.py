"""Our plots and meshes with the published points laid over them."""

from collections.abc import Sequence
from dataclasses import replace

from prvem.files import StrPath
from prvem.mesh import Mesh
from prvem.pipeline.audit.records import NOT_RUN, Entry
from prvem.pipeline.figures.chart import Chart, vertical_limits
from prvem.pipeline.figures.draw import RING_COLOUR
from prvem.pipeline.figures.exhibits import chart_of, results_of
from prvem.pipeline.figures.export import house_style, save_previews
from prvem.pipeline.figures.layout import Exhibit
from prvem.pipeline.figures.meshes import mesh_figure
from prvem.pipeline.figures.results import Result


def overlaid_chart(exhibit: Exhibit, results: Sequence[Result], entries: Sequence[Entry]) -> Chart:
    """The exhibit's chart with a ring at each published point whose case was run."""
    sweep, chart = exhibit.sweep, chart_of(exhibit, results)
    rows = results_of(sweep, results)
    ndof = {(row.mesh, row.method): row.ndof for row in rows}
    published = [
        (entry.nu or 0.0, (entry.mesh, entry.method), float(entry.published))
        for entry in entries
        if (entry.experiment, entry.quantity) == (sweep.name, "velocity_error")
        and entry.verdict != NOT_RUN
        and (entry.mesh, entry.method) in ndof
        and (entry.variant == sweep.variant if entry.study else sweep.as_published)
        and float(entry.published) > 0
    ]
    if exhibit.nu is None:
        rings = [(nu, error) for nu, (mesh, _), error in published if mesh == sweep.meshes[-1]]
        return replace(chart, rings=rings)
    ours = [row.velocity_error or 0.0 for row in rows]
    return replace(
        chart,
        rings=[(ndof[case], error) for nu, case, error in published if nu == exhibit.nu],
        ylimits=vertical_limits([*ours, *(error for *_, error in published)]),
    )


def save_overlaid_mesh(computed: Mesh, printed: Mesh, stem: StrPath) -> None:
    """Write a .png of our mesh with a ring at each printed vertex."""
    with house_style():
        figure = mesh_figure(computed)
        size = 15 * len(printed.vertices) ** -0.3
        figure.axes[0].plot(*printed.vertices.T, "o", ms=size, mfc="none", mec=RING_COLOUR, mew=0.7)
        save_previews(figure, stem, [".png"])

"""The jobs that draw: `pictures` needs no errors, and `plots` needs nothing else."""

from pathlib import Path
from typing import Any

from prvem.files import write_text
from prvem.pipeline.figures.chart import method_series
from prvem.pipeline.figures.draw import save_chart, save_legend
from prvem.pipeline.figures.exhibits import chart_of, table_of
from prvem.pipeline.figures.export import sibling
from prvem.pipeline.figures.layout import PAPER_METHODS, Sweep, exhibits
from prvem.pipeline.figures.results import read_results
from prvem.pipeline.figures.table import tex_table


def pictures(job: dict[str, Any]) -> None:
    """The meshes, the paper's legend and the flow pictures."""
    from prvem.mesh import read_mesh
    from prvem.pipeline.figures.flow import Fields, save_flow_picture
    from prvem.pipeline.figures.meshes import save_mesh_picture
    from prvem.pipeline.packed import mesh_of

    for mesh in job["meshes"]:
        save_mesh_picture(read_mesh(mesh["file"]), mesh["stem"])
    save_legend([method_series(method, []) for method in PAPER_METHODS], job["legend"])
    for flow in job["flows"]:
        mesh = mesh_of(flow, flow["mesh"])
        fields = Fields.load(flow["file"], flow["methods"], mesh, flow["suffix"])
        save_flow_picture(fields, flow["stem"], flow["shared_scale"])


def plots(job: dict[str, Any]) -> None:
    """Every exhibit of every sweep."""
    results = read_results(job["errors"])
    for sweep in (Sweep(**fields) for fields in job["sweeps"]):
        for exhibit in exhibits(sweep):
            stem = Path(job["folder"], exhibit.stem)
            if exhibit.is_plot:
                save_chart(chart_of(exhibit, results), stem)
            elif exhibit.is_table:
                table, data = table_of(exhibit, results)
                write_text(sibling(stem, ".tex"), tex_table(table))
                write_text(sibling(stem, ".dat"), data)
            else:
                save_legend([method_series(method, []) for method in sweep.methods], stem)

"""Draws overview.png from a finished run: `envs/run python docs/images/overview.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from prvem.mesh import load_mesh
from prvem.pipeline.audit.overlays import overlaid_chart
from prvem.pipeline.audit.records import read_entries
from prvem.pipeline.figures.draw import draw_chart
from prvem.pipeline.figures.export import house_style, save_previews
from prvem.pipeline.figures.flow import Fields, draw_velocity
from prvem.pipeline.figures.layout import PAPER_METHODS, PAPER_VISCOSITIES, Exhibit, Study
from prvem.pipeline.figures.results import read_results

results = Path("results")
viscosities = list(PAPER_VISCOSITIES["hydrostatic"])
study = Study("hydrostatic", "hydrostatic", 2, ["T2"], viscosities, list(PAPER_METHODS))
chart = overlaid_chart(
    Exhibit("viscosity", study),
    read_results(results / "errors.csv"),
    read_entries(results / "audit.csv"),
)
fields = Fields.load(next(results.glob("fields/hydrostatic_*.npz")), load_mesh("T2"))

with house_style():
    figure = Figure(figsize=(10, 3.7))
    draw_chart(figure.add_axes((0.085, 0.14, 0.3, 0.7)), chart)
    for index, left in enumerate((0.43, 0.715)):
        axes = figure.add_axes((left, 0.14, 0.26, 0.7))
        draw_velocity(axes, fields, index, float(np.max(fields.speed)))
    figure.text(0.7, 0.055, "The computed velocity of a fluid at rest, ν = 10⁻⁴", ha="center")
    save_previews(figure, Path(__file__).with_suffix(""), [".png"], dpi=100)

"""Draws overview.png from a finished run: `envs/run python docs/images/overview.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from prvem.mesh import load_mesh
from prvem.pipeline.audit.overlays import overlaid_chart
from prvem.pipeline.audit.records import read_entries
from prvem.pipeline.config import load_configuration
from prvem.pipeline.figures.draw import draw_chart
from prvem.pipeline.figures.export import house_style, save_previews
from prvem.pipeline.figures.flow import Fields, draw_velocity
from prvem.pipeline.figures.results import read_results
from prvem.pipeline.plan import Plan
from prvem.pipeline.report.publication import Publication

results = Path("results")
plan = Plan("results", load_configuration(["config/config.yaml"]).experiments)
publication = Publication(plan, Path())
rows, entries = read_results(results / "errors.csv"), read_entries(results / "audit.csv")
chart = overlaid_chart(publication.exhibits[0], rows, entries)
at_rest = publication.flows[0]
fields = Fields.load(plan.solve_file(at_rest), at_rest.methods, load_mesh("T2"))

with house_style():
    figure = Figure(figsize=(10, 3.7))
    draw_chart(figure.add_axes((0.085, 0.14, 0.3, 0.7)), chart)
    for index, left in enumerate((0.43, 0.715)):
        axes = figure.add_axes((left, 0.14, 0.26, 0.7))
        draw_velocity(axes, fields, index, float(np.max(fields.speed)))
    figure.text(0.7, 0.055, "The computed velocity of a fluid at rest, ν = 10⁻⁴", ha="center")
    save_previews(figure, Path(__file__).with_suffix(""), [".png"], dpi=100)

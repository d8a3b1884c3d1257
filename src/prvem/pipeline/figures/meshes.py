"""Mesh pictures, as in the paper's Figure 6.1."""

import math

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from prvem.arrays import Floats
from prvem.files import StrPath, write_text
from prvem.mesh import Mesh
from prvem.mesh.ragged import taken
from prvem.pipeline.figures.export import house_style, save_previews, save_tex, sibling
from prvem.pipeline.figures.table import data_table
from prvem.pipeline.figures.text import power_of_ten

MAX_EDGES = 4000  # TeX runs out of memory not far above this
MAX_ASPECT = 6
DARK_BLUE = (0.0, 0.0, 0.7)


def edge_patch(segments: Floats, colour: str | tuple[float, ...], width: float) -> PathPatch:
    """Line segments (n, 2, 2) as one artist."""
    codes = np.tile([Path.MOVETO, Path.LINETO], len(segments))
    return PathPatch(Path(segments.reshape(-1, 2), codes), fill=False, ec=colour, lw=width)


def drawn_segments(mesh: Mesh) -> Floats:
    """(n, 2, d) the mesh's edges, or only those on its boundary if there are over MAX_EDGES."""
    if len(mesh.edges) <= MAX_EDGES:
        return mesh.vertices[mesh.edges]
    outer = mesh.boundary_facets
    if mesh.dimension == 3:
        outer = np.unique(taken(mesh.facet_offsets, mesh.facet_edges, outer)[1])
    return mesh.vertices[mesh.edges[outer]]


def _frame(vertices: Floats) -> tuple[Floats, float, list[str]]:
    """An origin (2,), a unit and the axis labels for coordinates that TeX's arithmetic can hold."""
    low, size = vertices.min(axis=0), np.ptp(vertices, axis=0)
    origin = np.where(np.abs(low) > 50 * size, low, 0.0)
    exponent = 0 if 0.05 <= size.max() <= 500 else math.floor(math.log10(size.max()))
    labels = []
    for name, shift in zip("xy", origin, strict=True):
        label = f"${name}$" + f" {'−' if shift > 0 else '+'} {abs(shift):.12g}" * bool(shift)
        label = f"({label})" if shift and exponent else label
        labels.append(label + f" / {power_of_ten(exponent)}" * bool(exponent))
    return origin, 10.0**exponent, labels


def mesh_figure(mesh: Mesh) -> Figure:
    """A figure of the mesh in its true proportions, up to a ratio of MAX_ASPECT."""
    origin, unit, (xlabel, ylabel) = _frame(mesh.vertices)
    segments = (drawn_segments(mesh) - origin) / unit
    low, high = segments.min(axis=(0, 1)), segments.max(axis=(0, 1))
    margin = 0.06 * (high - low).min()
    low, high = low - margin, high + margin
    box = 2.4 * np.maximum((high - low) / (high - low).max(), 1 / MAX_ASPECT)
    size = box + np.array([0.8, 0.7])
    figure = Figure(figsize=tuple(size))
    axes = figure.add_axes(tuple(np.divide([0.65, 0.5, *box], [*size, *size])))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=xlabel, ylabel=ylabel)
    axes.locator_params(nbins=3, steps=[1, 2, 5, 10])
    axes.spines[["top", "right"]].set_visible(False)
    axes.add_artist(edge_patch(segments, DARK_BLUE, 0.625))
    if len(segments) < len(mesh.edges):
        note = f"{mesh.n_cells} cells"
        axes.text(0.5, 0.5, note, transform=axes.transAxes, ha="center", va="center")
    return figure


def _save_solid(mesh: Mesh, stem: StrPath) -> None:
    """A cut-away view is beyond pgfplots, so the .tex file includes the .pdf."""
    from prvem.mesh.plotting import picture

    with house_style(), rc_context({"savefig.bbox": "tight"}):
        save_previews(picture(mesh), stem, dpi=80)
    name = sibling(stem, ".pdf").name
    write_text(sibling(stem, ".tex"), rf"\includegraphics[width=\linewidth]{{{name}}}%" + "\n")


def _save_flat(mesh: Mesh, stem: StrPath) -> None:
    with house_style():
        figure = mesh_figure(mesh)
        save_previews(figure, stem)
        box = np.array(figure.axes[0].bbox.size)
        width, height = box / box.max()
        side = r"min(140pt,\linewidth-42pt)"
        options = [f"width={{{width:.4f}*{side}}}", f"height={{{height:.4f}*{side}}}"]
        options += ["scale only axis", "axis x line*=bottom", "axis y line*=left"]
        save_tex(figure, stem, options)


def save_mesh_picture(mesh: Mesh, stem: StrPath) -> None:
    """Write a mesh as .tex, .pdf and .png, and the edges of `drawn_segments` as .dat."""
    (_save_flat if mesh.dimension == 2 else _save_solid)(mesh, stem)
    names = [axis + end for end in "01" for axis in "xyz"[: mesh.dimension]]
    rows = drawn_segments(mesh).reshape(-1, len(names)).tolist()
    write_text(sibling(stem, ".dat"), data_table(names, rows))

"""The picture of `prvem mesh --plot`: the cells, with the named boundaries in colour."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from mpl_toolkits.mplot3d.axes3d import Axes3D

from prvem.arrays import Flags, Floats, Ints
from prvem.mesh.core import Mesh
from prvem.mesh.ragged import rows_of

_INSIDE, _UNNAMED = "#f3ecdc", "0.7"
_ELEVATION, _AZIMUTH = 24, 35  # in degrees, with y upwards and the azimuth from z towards x


def picture(mesh: Mesh) -> Figure:
    """A 2D mesh whole. A 3D mesh with its nearest corner cut away, and whole from the far side."""
    return _flat(mesh) if mesh.dimension == 2 else _cut_away(mesh)


def _parts(mesh: Mesh, unnamed_colour: str) -> list[tuple[str, Ints, str]]:
    """The name, facets and colour of each part of the boundary."""
    parts = [(name, part, f"C{i}") for i, (name, part) in enumerate(mesh.boundaries.items())]
    unnamed = mesh.boundary_facets
    for _, facets, _ in parts:
        unnamed = np.setdiff1d(unnamed, facets)
    return parts + [("(unnamed)", unnamed, unnamed_colour)] * bool(len(unnamed))


def _legend(figure: Figure, handles: list[Artist], names: list[str], gap: float) -> None:
    legend = figure.axes[-1].legend(handles, names, loc="upper left", bbox_to_anchor=(1 + gap, 1))
    for label in legend.get_texts():
        label.set_parse_math(False)


def _flat(mesh: Mesh) -> Figure:
    figure = Figure(figsize=(8, 8))
    axes = figure.add_subplot(xlabel="x", ylabel="y", aspect="equal")
    # One line with breaks draws far faster than a collection of edges.
    x, y = (column[mesh.edges[:, [0, 1, 1]]] for column in mesh.vertices.T)
    x[:, 2] = np.nan
    width = min(0.8, 20 / mesh.n_cells**0.5)
    for start in range(0, len(x), 5000):
        rows = slice(start, start + 5000)
        axes.plot(x[rows].ravel(), y[rows].ravel(), color="0.25", linewidth=width)

    parts = _parts(mesh, "black")
    handles: list[Artist] = [
        axes.add_collection(
            LineCollection(list(mesh.vertices[mesh.edges[edges]]), colors=colour, zorder=3)
        )
        for _, edges, colour in parts
    ]
    if mesh.boundaries:
        _legend(figure, handles, [name for name, _, _ in parts], 0.01)
    axes.margins(0.02)
    return figure


def _cut_away(mesh: Mesh) -> Figure:
    parts = _parts(mesh, _UNNAMED)
    colours = np.tile(to_rgb(_INSIDE), (mesh.n_facets, 1))
    for _, facets, colour in parts:
        colours[facets] = 0.45 + 0.55 * np.array(to_rgb(colour))
    # Each cut is short of the median, so that it runs through cells and not along a part's side.
    centroids = mesh.geometry.centroids
    cuts = np.quantile(centroids, 0.4, axis=0) - 1e-6 * np.ptp(mesh.vertices, axis=0)
    kept = (centroids < cuts).any(axis=1)
    whole = np.ones(mesh.n_cells, dtype=bool)

    figure = Figure(figsize=(13, 6.5))
    views = [("cut away", kept if kept.any() else whole, 1), ("from the far side", whole, -1)]
    for place, (title, cells, side) in enumerate(views, 1):
        axes = figure.add_subplot(1, 2, place, projection="3d", proj_type="ortho")
        axes.set_title(title, pad=20)
        _draw(axes, mesh, cells, colours, side)
    if mesh.boundaries:
        handles: list[Artist] = [Patch(facecolor=colours[facets[0]]) for _, facets, _ in parts]
        _legend(figure, handles, [name for name, _, _ in parts], 0.08)
    return figure


def _draw(axes: Axes3D, mesh: Mesh, cells: Flags, colours: Floats, side: int) -> None:
    """The surface of some cells, seen from the corner (side, side, side)."""
    up, around = np.radians([_ELEVATION, _AZIMUTH])
    eye = side * np.array([np.cos(up) * np.sin(around), np.sin(up), np.cos(up) * np.cos(around)])
    low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
    aspect = np.maximum(high - low, (high - low).max() / 4)  # a thin domain is drawn thicker
    normals = mesh.geometry.normals * (high - low) / aspect
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    shown = cells[rows_of(mesh.offsets)]
    shown &= (np.bincount(mesh.cell_facets, shown)[mesh.cell_facets] == 1) & (normals @ eye > 0)
    facets = mesh.cell_facets[shown]
    light = 0.72 + 0.28 * (normals[shown] @ (side * np.array([0.15, 0.85, 0.5]))).clip(-0.5, 1)
    surface = Poly3DCollection(
        [mesh.vertices[loop] for loop in mesh.facets(facets)],
        facecolors=colours[facets] * light[:, None],
        edgecolors="0.2",
        linewidths=min(0.7, 15 / len(facets) ** 0.5),
    )
    axes.add_collection(surface, autolim=False)
    axes.set(xlabel="x", ylabel="y", zlabel="z")
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    axes.view_init(side * _ELEVATION, _AZIMUTH + 90 * (1 - side), vertical_axis="y")
    axes.set_box_aspect(aspect)
    for axis, length in zip("xyz", aspect / aspect.max(), strict=True):
        axes.locator_params(axis, nbins=max(1, round(5 * length)))

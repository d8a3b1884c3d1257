"""Pictures of a solution."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from prvem.arrays import Floats, Ints
from prvem.element import simplex
from prvem.files import PICTURES, StrPath, atomic, check_output
from prvem.mesh.core import Mesh
from prvem.solution.flow import Flow
from prvem.solution.plot_streamlines import draw_streamlines

_FACETS = 40_000  # about how many flat triangles stand in for the polynomials
_CELLS_OUTLINED = 5_000


def _lattice(divisions: int) -> tuple[Floats, Ints]:
    """The points and small triangles of a uniformly divided reference triangle."""
    number = {(i, j): n for n, (i, j) in enumerate(map(tuple, simplex.exponents(2, divisions)))}
    upward = [((i, j), (i + 1, j), (i, j + 1)) for i, j in number if i + j < divisions]
    downward = [
        ((i + 1, j), (i + 1, j + 1), (i, j + 1)) for i, j in number if i + j < divisions - 1
    ]
    facets = [[number[corner] for corner in facet] for facet in upward + downward]
    return simplex.exponents(2, divisions) / divisions, np.array(facets)


def _draw_shares(axes: Axes, mesh: Mesh, shares: Floats) -> PolyCollection:
    largest = shares.max() or 1.0
    cells = PolyCollection(
        [mesh.vertices[cell] for cell in mesh.cells],
        array=np.maximum(shares, 1e-4 * largest),
        norm=LogNorm(min(max(shares.min(), 1e-4 * largest), largest / 10), largest),
        cmap="magma_r",
        edgecolor="0.3",
        linewidth=0.2 * (mesh.n_cells <= _CELLS_OUTLINED),
        rasterized=mesh.n_cells > _CELLS_OUTLINED,
    )
    axes.add_collection(cells)
    return cells


def plot_flow(solution: Flow, path: StrPath | None = None, shares: Floats | None = None) -> Figure:
    """The speed with streamlines, the pressure with the mesh, and any `shares` of the error."""
    if path is not None:
        check_output(path, PICTURES)
    mesh, submesh = solution.space.mesh, solution.space.submesh
    count = len(submesh.volumes)
    points, facets = _lattice(int(np.clip(np.sqrt(_FACETS / count), 1, 12)))
    x, y = submesh.points(slice(None), points).reshape(2, -1)
    surface = Triangulation(
        x, y, (facets + len(points) * np.arange(count)[:, None, None]).reshape(-1, 3)
    )
    velocity, degree = solution.velocity_pieces("projection")
    speed = np.linalg.norm(velocity @ simplex.basis(degree, points).T, axis=1)
    pressure = solution.pressure_pieces[:, 0] @ simplex.basis(degree - 1, points).T

    width, height = np.ptp(mesh.vertices, axis=0)
    wide = width > 1.8 * height
    panels = 2 if shares is None else 3
    size = (
        (9, panels * (0.85 + 7.5 * max(height / width, 0.1)))
        if wide
        else (5.5 * panels, 0.9 + 4 * min(height / width, 1.7))
    )
    figure = Figure(figsize=size)
    figure.set_layout_engine("compressed", h_pad=0.1)
    flow, force, *others = figure.subplots(panels, 1) if wide else figure.subplots(1, panels)
    when = f", t = {solution.state.time:g}" if solution.state.time else ""
    figure.suptitle(
        f"{solution.setting.method.name}, order {degree}, ν = {solution.setting.nu:g}{when}"
    )
    for axes, title, values, colours in (
        (flow, "speed", speed, "viridis"),
        (force, "pressure", pressure, "coolwarm"),
    ):
        # A singular corner would otherwise take up the whole range of colours.
        weights = np.broadcast_to(submesh.volumes[:, None], values.shape)
        bulk = np.quantile(values, [0.005, 0.995], weights=weights, method="inverted_cdf")
        clipped = axes is force and np.ptp(values) > 3 * np.ptp(bulk) > 0
        low, high = bulk if clipped else (values.min(), values.max())
        picture = axes.tripcolor(
            surface,
            values.ravel(),
            shading="gouraud",
            cmap=colours,
            vmin=low,
            vmax=high,
            rasterized=True,
        )
        figure.colorbar(
            picture,
            ax=axes,
            extend="both" if clipped else "neither",
            aspect=10 if wide else 20,
            pad=0.02,
        )
        axes.set(title=title, aspect="equal", xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    draw_streamlines(flow, solution, surface, points)
    if shares is not None:
        cells = _draw_shares(others[0], mesh, shares)
        figure.colorbar(cells, ax=others[0], aspect=10 if wide else 20, pad=0.02)
        limits = {"xlim": flow.get_xlim(), "ylim": flow.get_ylim()}
        others[0].set(title="estimated velocity error of each cell", aspect="equal", **limits)
    if mesh.n_cells <= _CELLS_OUTLINED:
        outlines = [mesh.vertices[cell] for cell in mesh.cells]
        force.add_collection(
            PolyCollection(outlines, facecolor="none", edgecolor="0.3", linewidth=0.2)
        )
    if path is not None:
        with atomic(path) as scratch:
            figure.savefig(scratch, dpi=130, bbox_inches="tight")
    return figure

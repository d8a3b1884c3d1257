"""Pictures of a solution."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from prvem.arrays import Floats, Ints
from prvem.element import simplex
from prvem.files import PICTURES, StrPath, atomic, check_output
from prvem.solution.flow import Flow

_FACETS = 20_000  # about how many flat triangles stand in for the polynomials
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


def _streamlines(axes: Axes, solution: Flow) -> None:
    low, size = (
        solution.space.mesh.vertices.min(axis=0),
        np.ptp(solution.space.mesh.vertices, axis=0),
    )
    shares = np.maximum(size / size.max(), 0.1)
    x, y = (np.linspace(a, a + b, int(300 * c)) for a, b, c in zip(low, size, shares, strict=True))
    grid = np.stack(np.meshgrid(x, y), axis=2)
    pieces, degree = solution.velocity_pieces("projection")
    velocity = solution.space.submesh.evaluate(pieces, degree, grid.reshape(-1, 2), np.nan)
    velocity = velocity.reshape(grid.shape)
    scale = np.nanmax(np.abs(velocity), initial=0)
    if scale > 0:
        u, v = np.ma.masked_invalid(np.moveaxis(velocity, 2, 0) / scale)
        density = (1.3, 1.3 * max(shares[1] / shares[0], 0.5) if shares[0] == 1 else 1.3)
        axes.streamplot(x, y, u, v, density=density, color="white", linewidth=0.6, arrowsize=0.7)


def plot_flow(solution: Flow, path: StrPath | None = None) -> Figure:
    """The speed of Π∇ u_h with streamlines, and the pressure with the mesh."""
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
    size = (
        (9, 1.7 + 15 * max(height / width, 0.1))
        if wide
        else (11, 0.9 + 4 * min(height / width, 1.7))
    )
    figure = Figure(figsize=size)
    figure.set_layout_engine("compressed", h_pad=0.1)
    flow, force = figure.subplots(2, 1) if wide else figure.subplots(1, 2)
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
    _streamlines(flow, solution)
    if mesh.n_cells <= _CELLS_OUTLINED:
        outlines = [mesh.vertices[cell] for cell in mesh.cells]
        force.add_collection(
            PolyCollection(outlines, facecolor="none", edgecolor="0.3", linewidth=0.2)
        )
    if path is not None:
        with atomic(path) as scratch:
            figure.savefig(scratch, dpi=130, bbox_inches="tight")
    return figure

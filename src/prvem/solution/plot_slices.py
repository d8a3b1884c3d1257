"""The picture of a flow in three dimensions: slices through the middle of its domain."""

import numpy as np
from matplotlib.figure import Figure

from prvem.arrays import Floats
from prvem.files import PICTURES, StrPath, atomic, check_output
from prvem.solution.flow import Flow

_PIXELS = 120  # along a slice's longer side
_PLANES = ((0, 1, 2), (0, 2, 1), (2, 1, 0))  # the axes across, upward and normal


def _sliced(
    flow: Flow, plane: tuple[int, int, int], shares: Floats | None
) -> tuple[Floats, Floats, float, Floats]:
    """The raster's coordinates and level, and (u, v, w, p, share) on it, (5, rows, columns)."""
    space, (across, upward, normal) = flow.space, plane
    low, size = space.mesh.vertices.min(axis=0), np.ptp(space.mesh.vertices, axis=0)
    counts = np.maximum(_PIXELS * size / size[[across, upward]].max(), _PIXELS / 3).astype(int)
    x, y = (low[a] + size[a] * (np.arange(counts[a]) + 0.5) / counts[a] for a in (across, upward))
    # The median of the volume lies in the domain, which the middle of its box may not.
    centres = space.submesh.points(slice(None), np.full((1, 3), 0.25))[normal, :, 0]
    level = low[normal] + size[normal] / 2
    if not np.quantile(centres, 0.1) <= level <= np.quantile(centres, 0.9):
        level = np.quantile(centres, 0.5, weights=space.submesh.volumes, method="inverted_cdf")
    points = np.full((len(y), len(x), 3), level + 1e-6 * size[normal])  # off any faces there
    points[..., across], points[..., upward] = np.meshgrid(x, y)
    velocity, degree = flow.velocity_pieces("projection")
    scalars = np.zeros_like(velocity[:, :2])
    scalars[:, :1, : space.pressures] = flow.pressure_pieces
    scalars[:, 1, 0] = 0 if shares is None else shares[space.submesh.cells]
    pieces = np.concatenate([velocity, scalars], axis=1)
    values = space.submesh.evaluate(pieces, degree, points.reshape(-1, 3), np.nan)
    return x, y, float(level), values.T.reshape(5, len(y), len(x))


def plot_slices(flow: Flow, path: StrPath | None = None, shares: Floats | None = None) -> Figure:
    """The speed with the streamlines within each slice, the pressure, and the error's `shares`."""
    if path is not None:
        check_output(path, PICTURES)
    slices = [_sliced(flow, plane, shares) for plane in _PLANES]
    speeds = [np.linalg.norm(values[:3], axis=0) for *_, values in slices]
    rows = [("speed", speeds, "viridis"), ("pressure", [s[3][3] for s in slices], "coolwarm")]
    if shares is not None:
        rows.append(("estimated error of each cell", [s[3][4] for s in slices], "magma_r"))
    figure = Figure(figsize=(12, 3.5 * len(rows)), layout="constrained")
    when = f", t = {flow.state.time:g}" if flow.state.time else ""
    setting = flow.setting
    figure.suptitle(f"{setting.method.name}, order {flow.space.order}, ν = {setting.nu:g}{when}")
    grid = figure.subplots(len(rows), 3)
    for row, (title, fields, colours) in zip(grid, rows, strict=True):
        # A singular edge would otherwise take up the whole range of colours.
        every = np.concatenate(fields, axis=None)
        whole, bulk = np.nanquantile(every, [[0, 1], [0.01, 0.99]])
        clipped = title == "pressure" and np.ptp(whole) > 3 * np.ptp(bulk) > 0
        low, high = bulk if clipped else whole
        for axes, plane, (x, y, level, _), field in zip(row, _PLANES, slices, fields, strict=True):
            across, upward, normal = ("xyz"[axis] for axis in plane)
            picture = axes.pcolormesh(
                x, y, field, cmap=colours, vmin=low, vmax=high, rasterized=True
            )
            aspect = "equal" if 0.2 < np.ptp(y) / np.ptp(x) < 5 else "auto"
            axes.set(title=f"{normal} = {level:.3g}", xlabel=across, ylabel=upward, aspect=aspect)
            axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
        figure.colorbar(picture, ax=row, label=title, extend="both" if clipped else "neither")
    fastest = np.nanmax(np.concatenate(speeds, axis=None))
    for axes, plane, (x, y, _, values) in zip(grid[0], _PLANES, slices, strict=True):
        within = np.ma.masked_invalid(values[list(plane[:2])])
        if abs(within).max() > 0.02 * fastest:  # else the lines would follow the error
            style = {"color": "white", "linewidth": 0.6, "arrowsize": 0.7}
            axes.streamplot(x, y, *(within / fastest), **style)
    if path is not None:
        with atomic(path) as scratch:
            figure.savefig(scratch, dpi=110)
    return figure

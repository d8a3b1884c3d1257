"""Pictures of sampled velocity and pressure fields, the methods side by side."""

import base64
import io
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from prvem.arrays import Floats
from prvem.files import StrPath
from prvem.mesh import Mesh
from prvem.pipeline.figures.export import house_style, save_previews
from prvem.pipeline.figures.meshes import drawn_segments, edge_patch
from prvem.pipeline.figures.text import compact, method_label

# Light throughout, so that black arrows show.
SPEED_COLOURS = LinearSegmentedColormap.from_list(
    "speed", ["#ffffff", "#fee391", "#fe9929", "#e34a33"]
)
ARROWS = 18  # along the side of a square


@dataclass(frozen=True)
class Fields:
    """Solutions at the centres of a raster over `extent` = (x0, x1, y0, y1); nan outside.

    `velocity` is (methods, rows, columns, d), `pressure` (methods, rows, columns), and `edges`
    (n, 2, 2) are the lines of the mesh.
    """

    methods: list[str]
    extent: tuple[float, float, float, float]
    velocity: Floats
    pressure: Floats
    edges: Floats

    @classmethod
    def load(cls, solve: StrPath, methods: Sequence[str], mesh: Mesh, suffix: str = "") -> "Fields":
        """Read the rasters of some methods from a solve's file; `suffix` picks a round."""
        records = json.loads(Path(solve).read_bytes())["methods"]
        pictures = (records[method + suffix]["picture"] for method in methods)
        rasters = [np.load(io.BytesIO(base64.b64decode(picture))) for picture in pictures]
        shared = mesh.dimension == 2 and not (suffix and len(methods) > 1)
        return cls(
            list(methods),
            tuple(rasters[0]["extent"].tolist()),
            np.array([raster["velocity"] for raster in rasters], dtype=float),
            np.array([raster["pressure"] for raster in rasters], dtype=float),
            drawn_segments(mesh) if shared else np.empty((0, 2, 2)),
        )

    @property
    def speed(self) -> Floats:
        return np.linalg.norm(self.velocity, axis=-1)


def draw_velocity(axes: Axes, fields: Fields, index: int, top: float) -> AxesImage:
    """Colour for the speed and arrows for the velocity, both on a scale that ends at `top`."""
    speed, (x0, x1, y0, y1) = fields.speed[index], fields.extent
    image = axes.imshow(
        speed, cmap=SPEED_COLOURS, vmin=0, vmax=top, extent=fields.extent, origin="lower"
    )
    axes.add_artist(edge_patch(fields.edges, (0.0, 0.0, 0.0, 0.25), 0.4))
    step = max(1, round(speed.size**0.5 / ARROWS))
    rows, columns = np.mgrid[step // 2 : speed.shape[0] : step, step // 2 : speed.shape[1] : step]
    arrows = fields.velocity[index, rows, columns, :2] / top
    x = x0 + (columns + 0.5) * (x1 - x0) / speed.shape[1]
    y = y0 + (rows + 0.5) * (y1 - y0) / speed.shape[0]
    length = 1.6 * step * (x1 - x0) / speed.shape[1]
    u, v = np.moveaxis(np.ma.masked_invalid(arrows * length), -1, 0)
    axes.quiver(
        x,
        y,
        u,
        v,
        angles="xy",
        scale_units="xy",
        scale=1,
        minlength=0,
        units="inches",
        width=0.012,
        zorder=2,
    )
    title = f"{method_label(fields.methods[index])}: speed"
    if len(fields.methods) > 1:
        title += f" up to {compact(np.nanmax(speed), 2)}"
    axes.set(xticks=[], yticks=[])
    axes.set_title(title, fontsize=10, y=1.0)
    return image


def _draw_pressure(axes: Axes, fields: Fields, index: int) -> AxesImage:
    bulk, peak = np.nanquantile(np.abs(fields.pressure), [0.99, 1])
    top = float(bulk if peak > 3 * bulk > 0 else peak) or 1.0  # a singular corner may saturate
    axes.set(xticks=[], yticks=[])
    axes.set_title(f"{method_label(fields.methods[index])}: pressure", fontsize=10, y=1.0)
    return axes.imshow(
        fields.pressure[index], "RdBu_r", vmin=-top, vmax=top, extent=fields.extent, origin="lower"
    )


def save_flow_picture(fields: Fields, stem: StrPath, shared_scale: bool) -> None:
    """Write a .png with the velocities in one row and the pressures in another."""
    count, (x0, x1, y0, y1) = len(fields.methods), fields.extent
    width = 2.4 if count > 1 else 4.8
    height = width * float(np.clip((y1 - y0) / (x1 - x0), 0.2, 1.5))
    stretch = height / width * (x1 - x0) / (y1 - y0)
    is_stretched = stretch > 1.5
    margin = 0.3 if is_stretched else 0.1
    size = np.array([count * (width + 0.85) + margin, 2 * (height + 0.4) + 0.1])
    peaks = np.nanmax(fields.speed, axis=(1, 2))
    with house_style():
        figure = Figure(figsize=tuple(size))
        for index, row in np.ndindex(count, 2):
            left, bottom = margin + index * (width + 0.85), 0.1 + (1 - row) * (height + 0.4)
            axes, bar = (
                figure.add_axes(tuple(np.divide([x, bottom, across, height], [*size, *size])))
                for x, across in ((left, width), (left + width + 0.06, 0.1))
            )
            top = float(peaks.max() if shared_scale else peaks[index]) or 1.0
            image = (
                _draw_pressure(axes, fields, index)
                if row
                else draw_velocity(axes, fields, index, top)
            )
            if is_stretched:
                axes.set_aspect(stretch)
                axes.set_ylabel(f"y × {stretch:.2g}", fontsize=8)
            figure.colorbar(image, cax=bar, format="%g").ax.tick_params(labelsize=8)
            bar.locator_params(nbins=4)
        save_previews(figure, stem, [".png"])

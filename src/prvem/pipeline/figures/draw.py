"""Log-log plots and their legend, in the paper's style."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from prvem.arrays import Floats
from prvem.files import StrPath, write_text
from prvem.pipeline.figures.chart import SPARE_STYLES, Chart, Series, log_limits, vertical_limits
from prvem.pipeline.figures.export import house_style, save_previews, save_tex, sibling
from prvem.pipeline.figures.slopes import along, place_triangle
from prvem.pipeline.figures.text import power_of_ten

LEGEND_COLUMNS = 4
RING_COLOUR = "#007a3d"
NOTE_AREA = np.mgrid[0.62:1:12j, 0.86:1:5j].reshape(2, -1).T
# As large as in the paper, but never wider than the box that it stands in.
_TEX_SIZE = ["scale only axis", r"width={min(166pt,\linewidth-54pt)}", "height=138pt"]
_TEX_LEGEND = "legend style={/tikz/every even column/.append style={column sep=1em}}"


def _plot(axes: Axes, curves: Sequence[Series]) -> None:
    taken = [series.style for series in curves]
    spares = cycle([style for style in SPARE_STYLES if style not in taken] or SPARE_STYLES)
    for series in curves:
        style = series.style or next(spares)
        axes.plot(
            *np.reshape(series.visible, (-1, 2)).T,
            color=style.colour,
            marker=style.marker,
            markersize=style.size,
            markerfacecolor="white" if style.hollow else "auto",
            linestyle=":" if style.hollow else "--",
            label=series.label,
        )


def _legend(axes: Axes, columns: int, where: str, height: float) -> None:
    axes.legend(
        loc=where,  # type: ignore[call-overload]
        bbox_to_anchor=(0.5, height),
        ncols=columns,
        fontsize=7.5,
        columnspacing=0.9,
        handlelength=1.6,
        handletextpad=0.4,
        borderaxespad=0,
    ).get_frame().set_linewidth(0.6)


def _set_decades(axis: Axis, limits: tuple[float, float], most: int) -> None:
    low, high = math.ceil(math.log10(limits[0])), math.floor(math.log10(limits[1]))
    step = max(1, math.ceil((high - low + 1) / most))
    axis.set_major_locator(FixedLocator([10.0**n for n in range(low, high + 1) if n % step == 0]))
    axis.set_major_formatter(FuncFormatter(lambda y, _: power_of_ten(round(math.log10(y)))))
    axis.set_minor_locator(NullLocator())


def _draw_note(axes: Axes, note: str, obstacles: Floats) -> Floats:
    """Box the note at the upper right, or at the left if that is clearer; return its area."""
    right, left = (
        np.sum((x > 0.55) & (obstacles[:, 1] > 0.84))
        for x in (obstacles[:, 0], 1 - obstacles[:, 0])
    )
    x, side = (0.96, "right") if right <= left else (0.04, "left")
    box = {"boxstyle": "square,pad=0.3", "fc": "white", "ec": "black"}
    axes.text(x, 0.96, note, transform=axes.transAxes, ha=side, va="top", bbox=box)
    return NOTE_AREA if side == "right" else np.abs(NOTE_AREA - np.array([1, 0]))


def _annotate(axes: Axes, chart: Chart) -> None:
    """Draw the note and the slope triangles where the curves leave room."""
    origin, top = np.log10([axes.get_xlim(), axes.get_ylim()]).T
    span = top - origin
    curves = [
        (np.log10(np.reshape(sorted(series.visible), (-1, 2))) - origin) / span
        for series in chart.series
    ]
    obstacles = [along(curve) for curve in curves]
    if chart.note:
        obstacles.append(_draw_note(axes, chart.note, np.concatenate(obstacles)))
    for slope in chart.slopes:
        if len(curves[slope.series]) < 2:
            continue
        gradient = slope.order * chart.h_power * span[0] / span[1]
        triangle = place_triangle(curves[slope.series], gradient, np.concatenate(obstacles))
        obstacles.append(triangle.covered())
        axes.add_patch(
            Polygon(10 ** (origin + span * triangle.corners), fc="white", ec="black", zorder=1.5)
        )
        middles = (triangle.corners[0] + triangle.corners[1:]) / 2
        places = middles + np.diag(triangle.outwards * [0.028, 0.04])
        for (x, y), text in zip(10 ** (origin + span * places), (slope.order, 1), strict=True):
            axes.text(x, y, f"{text:g}", fontsize=7.5, ha="center", va="center")


def _with_room_for_a_note(
    logs: Floats, xlimits: tuple[float, float], ylimits: tuple[float, float]
) -> tuple[float, float]:
    """A higher top, if there are points in both upper corners."""
    origin, top = np.log10([xlimits, ylimits]).T
    x, y = ((logs - origin) / (top - origin)).T
    high = x[y > 0.84]
    is_blocked = (high > 0.55).any() and (high < 0.45).any()
    return ylimits[0], ylimits[1] * (ylimits[1] / ylimits[0]) ** (0.2 * is_blocked)


def draw_chart(axes: Axes, chart: Chart) -> None:
    """Draw a chart into `axes`, with the legend above them."""
    points = [point for series in chart.series for point in series.visible] + list(chart.rings)
    xlimits = log_limits((x for x, _ in points), below=0.1, above=0.1)
    ylimits = chart.ylimits or vertical_limits(y for _, y in points)
    if chart.note and not chart.ylimits and points:
        ylimits = _with_room_for_a_note(np.log10(points), xlimits, ylimits)
    axes.set(xscale="log", yscale="log", xlim=xlimits, ylim=ylimits)
    axes.set(xlabel=chart.xlabel, ylabel=chart.ylabel)
    _set_decades(axes.xaxis, xlimits, most=6)
    _set_decades(axes.yaxis, ylimits, most=11)
    axes.tick_params(top=True, right=True)
    axes.grid(True)
    _plot(axes, chart.series)
    if chart.rings:
        x, y = np.transpose(chart.rings)
        axes.plot(x, y, "o", ms=9, mfc="none", mec=RING_COLOUR, mew=0.8, label="published")
    _annotate(axes, chart)
    _legend(axes, _legend_columns(chart), "lower center", 1.03)


def _legend_labels(chart: Chart) -> list[str]:
    return [series.label for series in chart.series] + ["published"] * bool(chart.rings)


def _legend_columns(chart: Chart) -> int:
    """As many as fit above the axes."""
    labels = _legend_labels(chart)
    return max(1, min(len(labels), 46 // (5 + max(map(len, labels), default=0))))


def chart_figure(chart: Chart) -> Figure:
    """A figure of one chart. Its margins are fixed, since a layout engine would draw it twice."""
    rows = math.ceil(len(_legend_labels(chart)) / _legend_columns(chart))
    width, height = 4.2, 3.25 + 0.2 * rows
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0.82 / width, 0.5 / height, 3.1 / width, 2.55 / height))
    draw_chart(axes, chart)
    axes.xaxis.set_label_coords(0.5, -0.1)
    axes.yaxis.set_label_coords(-0.16, 0.5)
    return figure


def save_chart(
    chart: Chart, stem: StrPath, suffixes: Sequence[str] = (".tex", ".pdf", ".png", ".dat")
) -> None:
    """Draw a chart once and write it beside `stem`: any of .tex, .pdf, .png, .svg and .dat."""
    with house_style():
        figure = chart_figure(chart)
        save_previews(figure, stem, [s for s in suffixes if s not in (".tex", ".dat")])
        if ".tex" in suffixes:
            (axes,) = figure.axes
            ticks = []
            for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
                decades = ",".join(str(round(math.log10(t))) for t in axis.get_majorticklocs())
                ticks.append(f"{name}tickten={{{decades}}}")
                axis.set_major_formatter(FuncFormatter(lambda *_: ""))  # pgfplots labels them
            legend = axes.get_legend()
            if chart.legend_apart and legend:
                legend.remove()
            else:
                ticks.append(r"legend style={font=\footnotesize}, legend columns=2")
            save_tex(figure, stem, [*_TEX_SIZE, *ticks])
    if ".dat" in suffixes:
        write_text(sibling(stem, ".dat"), chart.data())


def save_legend(curves: Sequence[Series], stem: StrPath) -> None:
    """Write the curves' legend alone, as .tex, .pdf and .png."""
    columns = min(len(curves), LEGEND_COLUMNS)
    with house_style():
        figure = Figure(figsize=(5.2, 0.15 + 0.2 * math.ceil(len(curves) / columns)))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[])
        axes.set_axis_off()
        # A curve needs a point to be exported; this one lies outside the axes.
        _plot(axes, [Series(series.label, [(2, 2)], series.style) for series in curves])
        _legend(axes, columns, "center", 0.5)
        save_previews(figure, stem)
        save_tex(figure, stem, ["scale only axis", "width=10pt", "height=10pt", _TEX_LEGEND])

"""What a log-log plot shows, apart from how it is drawn."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from prvem.pipeline.figures.table import data_table
from prvem.pipeline.figures.text import method_label

Point = tuple[float, float]

MAGENTA = "#ec008c"  # xcolor's, which is a printer's ink and not the screen's magenta
ORANGE = (1.0, 0.5, 0.0)


@dataclass(frozen=True)
class Style:
    """A matplotlib colour and marker, and the marker's diameter in points."""

    colour: str | tuple[float, float, float]
    marker: str
    size: float = 4.0
    hollow: bool = False


PAPER_STYLES = {
    "CVEM": Style("black", "o"),
    "EVEM": Style("blue", "s"),
    "PRVEM1": Style(ORANGE, "^", 5.6),
    "PRVEM0": Style(MAGENTA, "d", 5.6),
}
FURTHER_STYLES = {
    "PRVEM2": Style("#009e73", "v", 5.6),
    "PRVEM3": Style("#7b3294", "p", 5.0),
    "PRVEM4": Style("#8c510a", "<", 5.6),
    "PRVEM-BDM1": Style("#999933", ">", 5.6),
    "PRVEM-BDM2": Style("#0099cc", "x", 5.6),
    "PRVEM-BDM3": Style("#cc0000", "+", 6.4),
    "PRVEM-BDM4": Style("#004d40", "*", 6.4),
    "PRVEM-BDM5": Style("#777777", "s"),
}
STYLES = PAPER_STYLES | FURTHER_STYLES
SPARE_STYLES = (*STYLES.values(), *(replace(style, hollow=True) for style in STYLES.values()))


def method_style(method: str) -> Style | None:
    """An HHO method is drawn like its virtual twin, but with hollow marks and a dotted line."""
    twin = "CVEM" if method == "HHO" else method.replace("HHO", "VEM")
    return replace(STYLES[twin], hollow=twin != method) if twin in STYLES else None


@dataclass(frozen=True)
class Series:
    """A curve. Without a style it takes one that no other curve has."""

    label: str
    points: Sequence[Point]
    style: Style | None = None

    @property
    def visible(self) -> list[Point]:
        """The points that logarithmic axes can show."""
        return [(x, y) for x, y in self.points if 0 < x < math.inf and 0 < y < math.inf]


def method_series(method: str, points: Sequence[Point]) -> Series:
    """A curve with the name, colour and mark that the method has in every figure."""
    return Series(method_label(method), points, method_style(method))


@dataclass(frozen=True)
class Slope:
    """A triangle beside the curve numbered `series`, showing y ~ h^order."""

    series: int
    order: float


@dataclass(frozen=True)
class Chart:
    """A log-log plot. In labels, text between dollar signs is TeX mathematics: see `literal`.

    Slope triangles take h = x^h_power: -1/d if x counts unknowns, 1 if x is a mesh or step size.
    `note` stands in a box at the upper right. `rings` circle published points. The TeX form has
    the legend above the axes, unless `legend_apart`; the previews always have it.
    """

    series: Sequence[Series]
    xlabel: str
    ylabel: str
    note: str = ""
    slopes: Sequence[Slope] = ()
    h_power: float = -0.5
    ylimits: tuple[float, float] | None = None
    rings: Sequence[Point] = ()
    legend_apart: bool = False

    def data(self) -> str:
        """A plain table: a row for each x, a column for each curve."""
        curves = [dict(series.points) for series in self.series]
        abscissas = dict.fromkeys(x for curve in curves for x in curve)
        names = [self.xlabel, *(series.label for series in self.series)]
        return data_table(
            [unicodedata.normalize("NFKC", name) for name in names],
            ([x, *(curve.get(x) for curve in curves)] for x in abscissas),
        )


def log_limits(values: Iterable[float], below: float, above: float) -> tuple[float, float]:
    """Axis limits around the positive values, with margins as shares of their span."""
    decades = [math.log10(value) for value in values if 0 < value < math.inf] or [0.0]
    low, high = min(decades), max(decades)
    span = max(high - low, 1.0)
    low, high = low - below * span, high + above * span
    while math.floor(high) - math.ceil(low) < 1:  # an axis needs two labelled powers of ten
        under, over = math.ceil(low) - 1, math.floor(high) + 1
        low, high = (under - 0.05, high) if low - under < over - high else (low, over + 0.05)
    return float(f"{10**low:.3g}"), float(f"{10**high:.3g}")


def vertical_limits(values: Iterable[float]) -> tuple[float, float]:
    """Limits with room for the boxed note above the curves and a triangle below."""
    return log_limits(values, below=0.08, above=0.1)

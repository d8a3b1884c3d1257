"""One matplotlib figure, saved as pgfplots code and as previews, always with the same bytes."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.colors import same_color, to_rgb
from matplotlib.figure import Figure

from prvem.exceptions import PrvemError
from prvem.files import StrPath, atomic, write_text
from prvem.pipeline.figures.chart import MAGENTA
from prvem.pipeline.figures.text import tex_label

TEXT_SIZE = 10.0
_STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Serif",
    "font.size": TEXT_SIZE,
    "mathtext.fontset": "dejavuserif",
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.color": (0.75, 0.75, 0.75),
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.0,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "legend.fancybox": False,
    "legend.edgecolor": "black",
    "legend.framealpha": 1.0,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "svg.hashsalt": "prvem",
}
_UNDATED: dict[str, dict[str, Any]] = {
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None, "Creator": None},
    ".png": {},
}


@contextmanager
def house_style() -> Iterator[None]:
    """Our matplotlib settings, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


def sibling(stem: StrPath, suffix: str) -> Path:
    """`stem` with a suffix added; a stem may hold dots, as in nu=0.0001."""
    return Path(f"{stem}{suffix}")


def save_previews(
    figure: Figure, stem: StrPath, suffixes: Sequence[str] = (".pdf", ".png"), dpi: int = 160
) -> None:
    """Save the figure as .pdf, .png or .svg beside `stem`."""
    for suffix in suffixes:
        image = io.BytesIO()
        figure.savefig(image, format=suffix[1:], dpi=dpi, metadata=_UNDATED[suffix])
        with atomic(sibling(stem, suffix)) as scratch:
            scratch.write_bytes(image.getvalue())


def save_tex(figure: Figure, stem: StrPath, options: Sequence[str]) -> None:
    """Export a figure with one axes to `stem`.tex; `options` are pgfplots keys that take priority.

    This takes the labels off the figure, so save the previews first.
    """
    from matplot2tikz import get_tikz_code

    (axes,) = figure.axes
    # matplot2tikz would escape the subscripts in axis labels, and leaves other text unescaped.
    labels = [
        f"{name}label={{{_axis_label(text)}}}"
        for name, text in (("x", axes.get_xlabel()), ("y", axes.get_ylabel()))
        if text
    ]
    axes.set(xlabel="", ylabel="")
    legend = axes.get_legend()
    for text in [*axes.texts, *(legend.texts if legend else [])]:
        text.set_text(tex_label(text.get_text()))
        if box := text.get_bbox_patch():
            box.set_boxstyle("square", pad=0.6)  # in units of `textsize` below
    target = sibling(stem, ".tex")
    code = get_tikz_code(
        figure,
        filepath=target,
        float_format="",  # the shortest digits that read back exactly
        textsize=TEXT_SIZE / 2,  # matplot2tikz halves every font
        include_disclaimer=False,
    )
    ours = ",\n".join(["axis background/.style={fill=white}", *labels, *options])
    if "\n]\n" not in code:
        raise _unfamiliar("the end of the axis's options")
    code = code.replace("\n]\n", f",\n{ours}\n]\n", 1)
    drawn = [line for line in axes.lines if np.size(line.get_xdata())]
    if any(same_color(line.get_color(), MAGENTA) for line in drawn):
        code = _with_xcolor_magenta(code)
    write_text(target, code.rstrip() + "%\n")


def _unfamiliar(missing: str) -> PrvemError:
    return PrvemError(
        f"cannot find {missing} in the output of matplot2tikz {version('matplot2tikz')}; "
        "install the version that envs/requirements.lock names"
    )


def _axis_label(text: str) -> str:
    return r"\texttt{ndof}" if text == "ndof" else tex_label(text)


def _with_xcolor_magenta(code: str) -> str:
    channels = ",".join(str(int(255 * channel)) for channel in to_rgb(MAGENTA))
    defined = re.search(rf"\\definecolor\{{(\w+)\}}\{{RGB\}}\{{{channels}\}}\n", code)
    if not defined:
        raise _unfamiliar("the definition of magenta")
    return code.replace(defined[0], "").replace(defined[1], "magenta")

"""Streamlines of a plane flow, as contours of its stream function."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.path import Path
from matplotlib.tri import Triangulation

from prvem.arrays import Floats
from prvem.element import simplex
from prvem.solution.flow import Flow
from prvem.solution.stream import Stream, stream_of
from prvem.spaces.space import Space

_STEPS = 20
_EDDIES = 12
_IN_AN_EDDY = np.array([0.05, 0.35, 0.75])  # the shares of its ψ at which it gets lines


def _joined(surface: Triangulation, values: Floats) -> tuple[Triangulation, Floats]:
    """With equal points as one, so that the lines run on from triangle to triangle."""
    size = max(np.ptp(surface.x), np.ptp(surface.y))
    keys = np.column_stack([surface.x / size, surface.y / size, 1e-4 * values / np.ptp(values)])
    _, first, same = np.unique(np.rint(1e9 * keys + 0.123), True, True, axis=0)
    triangles = same.ravel()[surface.triangles]
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    return Triangulation(surface.x[first], surface.y[first], triangles), values[first]


def _contours(axes: Axes, surface: Triangulation, values: Floats, levels: Floats) -> list[Floats]:
    contours = axes.tricontour(surface, values, np.sort(levels))
    contours.remove()
    return [line for level in contours.allsegs for line in level if len(line) > 2]


def _weak_eddies(
    surface: Triangulation, values: Floats, least: float, most: float
) -> Iterator[tuple[tuple[float, float], Floats]]:
    """The centres and levels of the eddies whose ψ differs that much from the nearest wall's."""
    on_border = np.zeros(len(values), dtype=bool)
    on_border[surface.triangles[surface.neighbors < 0]] = True
    around, centres = values[surface.triangles], np.zeros(len(values), dtype=bool)
    for sign in (1, -1):
        highest = sign * values
        np.maximum.at(highest, surface.triangles, (sign * around).max(axis=1, keepdims=True))
        centres |= highest == sign * values
    places, inner = surface.x + 1j * surface.y, np.flatnonzero(centres & ~on_border)[:1000]
    border = np.flatnonzero(on_border)
    walls = values[[border[np.abs(places[border] - places[at]).argmin()] for at in inner]]
    strengths = values[inner] - walls
    weak = np.flatnonzero((least < np.abs(strengths)) & (np.abs(strengths) < most))
    for eddy in weak[np.argsort(-np.abs(strengths[weak]))][:_EDDIES]:
        centre = places[inner[eddy]]
        yield (centre.real, centre.imag), walls[eddy] + strengths[eddy] * _IN_AN_EDDY


def _area(loop: Floats) -> float:
    x, y = (loop - loop[0]).T
    return float(abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2)


def _lines(
    axes: Axes, space: Space, stream: Stream, surface: Triangulation, values: Floats
) -> list[Floats]:
    """At equal steps of ψ, and at smaller ones in the eddies that those would miss."""
    step = float(np.ptp(values)) / _STEPS
    if stream.source:  # whole steps make up the jump, so the lines meet across the cut
        step = stream.source / max(round(stream.source / step), 1)
    levels = step * (np.arange(np.floor(values.min() / step), np.ceil(values.max() / step)) + 0.5)
    lines = _contours(axes, surface, values, levels)
    sizes = space.volumes[space.submesh.cells, None, None]
    for centre, own in _weak_eddies(surface, values, max(1e-5 * step, stream.noise), 1.5 * step):
        closed = (c for c in _contours(axes, surface, values, own) if (c[0] == c[-1]).all())
        around = [line for line in closed if Path(line).contains_point(centre)]
        # An eddy that is not even as large as its cell is the discretisation's error.
        cell = space.submesh.evaluate(sizes, 0, np.array([centre]), 0.0).item()
        lines += around if any(_area(line) > cell for line in around) else []
    return lines


def draw_streamlines(axes: Axes, flow: Flow, surface: Triangulation, points: Floats) -> None:
    """`surface` has the reference `points` (P, 2) of each simplex as its vertices."""
    stream, size = stream_of(flow), np.ptp(flow.space.mesh.vertices, axis=0).max()
    values = (stream.pieces[:, 0] @ simplex.basis(stream.degree, points).T).ravel()
    if np.ptp(values) <= stream.noise:
        return
    lines = _lines(axes, flow.space, stream, *_joined(surface, values))
    axes.add_collection(LineCollection(lines, colors="white", linewidths=0.6), autolim=False)
    velocity, degree = flow.velocity_pieces("projection")
    arrow = {"arrowstyle": "-|>", "color": "white", "lw": 0, "shrinkA": 0, "shrinkB": 0}
    for number, line in enumerate(lines):
        along = np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))
        if along[-1] > size / 8:
            share = 0.2 + 0.6 * (0.618 * number % 1)  # so that neighbours' arrows stand apart
            place = line[np.searchsorted(along, share * along[-1]) :][:2].mean(axis=0)
            ahead = flow.space.submesh.evaluate(velocity, degree, place[None], 0.0)[0]
            tip = place + ahead * 1e-3 * size / (np.linalg.norm(ahead) or 1)
            axes.annotate("", tuple(tip), tuple(place), arrowprops=arrow, size=10)

"""The Schäfer–Turek channel in few cells, for high orders."""

from itertools import pairwise

import numpy as np

from prvem.arrays import Floats
from prvem.mesh.core import Mesh
from prvem.mesh.generators.cylinder import CENTRE, CHANNEL, RADIUS, named
from prvem.mesh.ragged import offsets_of

_HALF = 0.1  # of the square around the circle
_LAYERS = (0, 0.2, 0.52, 1)  # from the circle to the square
_EDGES = 5  # that a cell has on the circle


def _finer(ticks: Floats, level: int) -> Floats:
    places = np.arange((len(ticks) - 1) * 2**level + 1) / 2**level
    return np.interp(places, np.arange(len(ticks)), ticks)


def wake(level: int) -> Mesh:
    """Rings of quadrilaterals inside a grid of rectangles that lengthen downstream.

    Near the circle the mesh is symmetric about y = 0.2, so that its errors do not start the
    shedding. The innermost cells have several short edges, 80 * 2^level in all.
    """
    near, lengths = np.linspace(-_HALF, _HALF, 5), np.geomspace(0.055, 0.2, 17)
    behind = 0.3 + 1.9 * np.cumsum(lengths) / lengths.sum()
    xs = _finer(np.r_[0, CENTRE[0] + near, behind], level)
    ys = _finer(np.r_[0, 0.04, CENTRE[1] + near, 0.365, CHANNEL[1]], level)
    centre = complex(*CENTRE)
    cells = [
        np.array([a + 1j * c, b + 1j * c, b + 1j * d, a + 1j * d])
        for a, b in pairwise(xs)
        for c, d in pairwise(ys)
        if max(abs((a + b) / 2 - CENTRE[0]), abs((c + d) / 2 - CENTRE[1])) > _HALF
    ]
    side = _HALF + 1j * _finer(near, level)[:-1]
    square = np.concatenate([side, 1j * side, -side, -1j * side, side[:1]])
    turns = np.linspace(-1 / 8, 7 / 8, _EDGES * (len(square) - 1) + 1)
    circle = RADIUS * np.exp(2j * np.pi * turns)
    circle[-1] = circle[0]
    rings = [(1 - s) * circle[::_EDGES] + s * square for s in _finer(np.array(_LAYERS), level)]
    for layer, (inner, outer) in enumerate(pairwise(rings)):
        for n in range(len(square) - 1):
            inside = inner[n : n + 2] if layer else circle[_EDGES * n : _EDGES * (n + 1) + 1]
            cells.append(centre + np.r_[outer[n : n + 2], inside[::-1]])

    # Rounding joins the cells, and puts the front and back vertices at the floats 0.15 and 0.25.
    points, indices = np.unique(np.concatenate(cells).round(12), return_inverse=True)
    offsets = offsets_of(np.array([len(cell) for cell in cells]))
    return named(Mesh.trusted(np.column_stack([points.real, points.imag]), offsets, indices))

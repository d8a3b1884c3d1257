"""Meshes of the unit square that are built on a grid: the paper's family, squares, triangles."""

import numpy as np

from prvem.arrays import Ints
from prvem.mesh.core import Mesh
from prvem.mesh.ragged import offsets_of


def squares(level: int) -> Mesh:
    """4 * 2^level squares a side."""
    return _grid(4 * 2**level, [[0, 1, 2, 3]])


def triangles(level: int) -> Mesh:
    """3 * 2^level squares a side, each halved by its rising diagonal."""
    return _grid(3 * 2**level, [[0, 1, 2], [0, 2, 3]])


def _grid(side: int, pieces: list[list[int]]) -> Mesh:
    ticks = np.arange(side + 1) / side
    vertices = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    lower_left = np.arange(side * (side + 1)).reshape(side, side + 1)[:, :-1]
    cells = lower_left.reshape(-1, 1, 1) + np.array([0, 1, side + 2, side + 1])[pieces]
    return Mesh.trusted(vertices, np.arange(0, cells.size + 1, len(pieces[0])), cells.ravel())


def paper(level: int) -> Mesh:
    """The paper's T_level, with the printed vertex numbers.

    The quadrants hold distorted quadrilaterals (lower left), squares (lower right), squares and
    L-shaped octagons (upper right), and triangles and non-convex pentagons (upper left).
    """
    side = 4 * 2**level
    points, quads = _refined_squares(side)
    lower_left, lower_right, upper_right, upper_left = np.split(quads, 4)

    # Four siblings in a row of 16 corners: the first stays, the other three make the L.
    square_and_l = upper_right.reshape(-1, 16)[:, [0, 1, 2, 3, 4, 5, 6, 10, 11, 15, 12, 13]]
    with_centre = np.column_stack([upper_left, len(points) + np.arange(len(upper_left))])
    triangle_and_pentagon = with_centre[:, [0, 1, 4, 0, 4, 1, 2, 3]]
    vertices = np.concatenate([points, points[upper_left[:, 0]] + 0.5]) / side

    moved = np.flatnonzero(((points > 0) & (points < side // 2)).all(axis=1))
    j = np.arange(len(moved))
    angle = np.pi / 4 + 2 * np.pi * j / len(moved)
    distance = (-1.0) ** j * 0.2 * np.sqrt(2) / side
    vertices[moved] += distance[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])

    count = len(lower_left)
    sizes = [np.full(2 * count, 4), np.tile([4, 8], count // 4), np.tile([3, 5], count)]
    blocks = (lower_left, lower_right, square_and_l, triangle_and_pentagon)
    indices = np.concatenate([block.ravel() for block in blocks])
    return Mesh.trusted(vertices, offsets_of(np.concatenate(sizes)), indices)


def _refined_squares(side: int) -> tuple[Ints, Ints]:
    """Integer points (V, 2) and squares (side^2, 4) from uniform refinement of 2 x 2 squares.

    Each pass appends the centres in cell order, then the edge midpoints in the order first met.
    A point is held as x + (side + 1) y, which is linear, so midpoints are means.
    """
    start = np.array([[0, 0], [2, 0], [2, 2], [0, 2], [1, 1], [1, 0], [2, 1], [1, 2], [0, 1]])
    places = start @ [1, side + 1] * (side // 2)
    quads = np.array([[0, 5, 4, 8], [5, 1, 6, 4], [4, 6, 2, 7], [8, 4, 7, 3]])
    number = np.empty((side + 1) ** 2, dtype=np.int64)
    while len(quads) < side**2:
        corners = places[quads]
        centres = (corners[:, 0] + corners[:, 2]) // 2
        midpoints = (corners + np.roll(corners, -1, axis=1)) // 2
        met = midpoints.ravel()
        first_met = np.full(len(number), len(met))
        np.minimum.at(first_met, met, np.arange(len(met)))
        places = np.concatenate([places, centres, met[first_met[met] == np.arange(len(met))]])
        number[places] = np.arange(len(places))
        nine = np.column_stack([quads, number[midpoints], number[centres]])
        quads = nine[:, [0, 4, 8, 7, 4, 1, 5, 8, 8, 5, 2, 6, 7, 8, 6, 3]].reshape(-1, 4)
    return np.column_stack(np.divmod(places, side + 1)[::-1]), quads

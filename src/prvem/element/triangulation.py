"""Sub-triangulations without new nodes.

A polygon with n vertices gets n - 2 triangles. Each lists its vertices in increasing order, which
is counter-clockwise, and triangle t is the one whose middle vertex is t + 1.
"""

import numpy as np

from prvem.arrays import Floats, Ints

# An angle whose sine is below this counts as straight. It is well above the rounding of hanging
# nodes in a file with single precision, whose fans would hold slivers.
_STRAIGHT = 1e-3


def cross(a: Floats, b: Floats) -> Floats:
    """The scalar cross product over the last axis."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _length(a: Floats) -> Floats:
    return np.sqrt(a[..., 0] ** 2 + a[..., 1] ** 2)


def _sine(a: Floats, b: Floats) -> Floats:
    return cross(a, b) / (_length(a) * _length(b))


def apex(vertices: Floats) -> Ints:
    """Each polygon's first reflex vertex, else 0; from vertices (S, n, 2)."""
    outgoing = np.roll(vertices, -1, axis=1) - vertices
    return np.argmax(_sine(np.roll(outgoing, 1, axis=1), outgoing) < -_STRAIGHT, axis=1)


def triangulate(vertices: Floats) -> Ints:
    """The fan from vertex 0 where it is valid, else the best triangulation; (S, n - 2, 3)."""
    count, n, _ = vertices.shape
    middle = np.arange(1, n - 1)
    triangles = np.tile(np.stack([0 * middle, middle, middle + 1], axis=1), (count, 1, 1))
    spokes = vertices[:, 1:] - vertices[:, :1]
    invalid = (_sine(spokes[:, :-1], spokes[:, 1:]) < _STRAIGHT).any(axis=1)
    if n > 3 and invalid.any():
        triangles[invalid] = _best(vertices[invalid])
    return triangles


def _best(vertices: Floats) -> Ints:
    """Minimise the sum of (squared sides / area) by dynamic programming over chords.

    Triangles of positive area that combine to a simple polygon cannot overlap, so no chord needs a
    test for visibility.
    """
    count, n, _ = vertices.shape
    cost = np.zeros((count, n, n))
    split = np.zeros((count, n, n), dtype=int)
    for span in range(2, n):
        first = np.arange(n - span)[:, None]
        middle, last = first + np.arange(1, span), first + span
        a = vertices[:, middle] - vertices[:, first]
        b = vertices[:, last] - vertices[:, first]
        area = cross(a, b)
        sides = (a**2 + b**2 + (a - b) ** 2).sum(axis=-1)
        own = np.divide(sides, area, out=np.full_like(area, np.inf), where=area > 0)
        total = own + cost[:, first, middle] + cost[:, middle, last]
        cost[:, first[:, 0], last[:, 0]] = total.min(axis=2)
        split[:, first[:, 0], last[:, 0]] = first[:, 0] + 1 + total.argmin(axis=2)

    # Descend from the chord (0, n - 1), for every middle vertex at once, until it is the split.
    shape, middle = np.arange(count)[:, None], np.arange(1, n - 1)
    first, last = np.zeros((count, n - 2), dtype=int), np.full((count, n - 2), n - 1)
    while ((found := split[shape, first, last]) != middle).any():
        first, last = np.where(found < middle, found, first), np.where(found > middle, found, last)
    return np.stack([first, found, last], axis=2)

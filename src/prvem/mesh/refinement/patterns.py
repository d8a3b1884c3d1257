"""Where to cut one polygon, given as a list of complex corners.

A place on its outline is (i, weight): that far from vertex i to the next.
"""

import cmath
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeVar

import numpy as np
import shapely

T = TypeVar("T")
Place = tuple[int, float]

CORNER = 0.55  # a lesser turn, in radians, only bends a side
STRAIGHT = 1e-4  # a turn that is none
BLUNT = 0.35  # a side this short beside the others is only a blunt corner
NEAR_MIDDLE = 0.2  # a vertex this near to the middle of a side stands in for it
MOST_SIDES = 8


class Pattern(NamedTuple):
    """Join the places to the centre, or without one to each other."""

    places: list[Place]
    centre: complex | None = None


def pieces(ring: list[T], cuts: list[int], centre: list[T]) -> list[list[T]]:
    """The polygons of a pattern, from the ascending positions of its places in the ring."""
    twice = ring + ring
    arcs = [twice[a : b + 1] + centre for a, b in pairwise([*cuts, cuts[0] + len(ring)])]
    return arcs if centre or len(cuts) == 2 else [*arcs, [ring[cut] for cut in cuts]]


def steps(z: list[complex]) -> list[complex]:
    """From each vertex to the next."""
    return [b - a for a, b in pairwise([*z, z[0]])]


def turns(z: list[complex]) -> list[float]:
    """The angle by which the outline turns left at each vertex."""
    ways = steps(z)
    return [cmath.phase(b / a) for a, b in pairwise([ways[-1], *ways])]


def area(z: list[complex]) -> float:
    return sum(((a - z[0]).conjugate() * (b - z[0])).imag for a, b in pairwise(z)) / 2


def centroid(z: list[complex]) -> complex:
    ways = [point - z[0] for point in z]
    return z[0] + sum((a.conjugate() * b).imag * (a + b) for a, b in pairwise(ways)) / (6 * area(z))


def plump(z: list[complex]) -> bool:
    """Whether a polygon is convex, or nearly: no corner points in, and the centroid sees all."""
    angles = turns(z)
    if min(angles) < -CORNER or max(angles) > cmath.pi - 1e-12 or area(z) <= 0:
        return False
    if min(angles) > -1e-9:
        return True
    middle, ways = centroid(z), steps(z)
    depth = min(((middle - a) / way).imag * abs(way) for a, way in zip(z, ways, strict=True))
    return depth > 0.6 * area(z) / sum(map(abs, ways))


def regular(z: list[complex]) -> Pattern | None:
    """Halve the sides of a plump polygon: four triangles, or a quadrilateral for each corner."""
    angles, lengths = turns(z), [abs(way) for way in steps(z)]
    corners = [i for i, angle in enumerate(angles) if angle > CORNER]
    if len(corners) < 3:
        corners = [i for i, angle in enumerate(angles) if angle > STRAIGHT]
    if not 3 <= len(corners) <= MOST_SIDES or not plump(z):
        return None
    along = [0.0, *accumulate(lengths + lengths)]
    spans = sorted(
        (along[b] - along[a], a, b) for a, b in pairwise([*corners, corners[0] + len(z)])
    )
    while len(spans) > 3 and spans[0][0] < BLUNT * spans[1 if len(spans) == 4 else -3][0]:
        del spans[0]

    places = []
    for length, a, b in spans:
        middle = along[a] + length / 2
        i = min(range(a, b), key=lambda i: abs(along[i] - middle))
        if abs(along[i] - middle) <= NEAR_MIDDLE * length:
            places.append((i % len(z), 0.0))
        else:
            i = max(i for i in range(a, b) if along[i] < middle)
            places.append(
                (i % len(z), 0.5 if b == a + 1 else (middle - along[i]) / lengths[i % len(z)])
            )
    places.sort()

    ring, cuts = list(z), []
    for i, weight in places:
        cuts.append(i + len(ring) - len(z) + (weight > 0))
        if weight:
            ring.insert(cuts[-1], z[i] + weight * (z[(i + 1) % len(z)] - z[i]))
    centre = []
    if len(cuts) > 3:
        centre = [sum(ring[cut] for cut in cuts) / 4 if len(cuts) == 4 else centroid(z)]
    largest = 0.6 * area(z)
    if all(plump(piece) and area(piece) < largest for piece in pieces(ring, cuts, centre)):
        return Pattern(places, *centre)
    return None


def chord(z: list[complex]) -> Pattern | None:
    """The cut of any simple polygon, between vertices or midpoints, that leaves the thickest parts.

    It starts at a corner that points in, if it can, and keeps clear of the other vertices.
    """
    count, corners = len(z), np.array(z) - z[0]
    ring = np.column_stack([corners, (corners + np.roll(corners, -1)) / 2]).ravel()
    following = np.roll(ring, -1)
    lengths = abs(following - ring)
    along = np.append(0, np.cumsum(lengths))
    swept = np.append(0, np.cumsum((ring.conj() * following).imag))
    a, b = np.triu_indices(2 * count, 3)
    a, b = a[b - a <= 2 * count - 3], b[b - a <= 2 * count - 3]

    part = swept[b] - swept[a] + (ring[b].conj() * ring[a]).imag
    arc, cut = along[b] - along[a], abs(ring[b] - ring[a])
    score = np.minimum(part / (arc + cut), (swept[-1] - part) / (along[-1] - arc + cut))
    # A new vertex costs a little, and much if it halves an edge that is short already.
    merit = np.where(np.arange(2 * count) % 2, np.minimum(0.95, 5 * lengths / lengths.max()), 1)
    inward = np.zeros(2 * count, dtype=bool)
    inward[::2] = np.array(turns(z)) < -CORNER
    score *= merit[a] * merit[b] * np.where(inward[a] | inward[b], 4, 1)

    plane = np.column_stack([ring.real, ring.imag])
    polygon = shapely.Polygon(plane)
    shapely.prepare(polygon)
    order, best, found = np.argsort(-score, kind="stable"), 0.0, None
    for start in range(0, len(order), 256):
        batch = order[start : start + 256]
        if score[batch[0]] <= best:
            break
        ends = np.column_stack([a[batch], b[batch]])
        batch = batch[shapely.covers(polygon, shapely.linestrings(plane[ends]))]
        clear = score[batch] * _clearance(corners, ring[a[batch], None], ring[b[batch], None])
        if clear.max(initial=0) > best:
            best, found = clear.max(), batch[clear.argmax()]
    if found is None:
        return None
    return Pattern([(int(end) // 2, int(end) % 2 / 2) for end in (a[found], b[found])])


def _clearance(corners: np.ndarray, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """(m,) 1 for a chord from whose nearer end every vertex is seen at 30° or more, else less."""
    local = (corners - tails) / (heads - tails)
    distance = abs(local - local.real.clip(0, 1))
    to_ends = np.minimum(abs(local), abs(local - 1))
    sines = np.where(to_ends > 1e-14, distance / np.maximum(to_ends, 1e-14), 1).min(axis=1)
    return np.where(sines > 1e-9, np.minimum(1, 2 * sines), 0)

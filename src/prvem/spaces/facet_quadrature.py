"""Integrals of boundary data over facets."""

from collections.abc import Callable, Iterator

import numpy as np

from prvem.arrays import Floats, Ints, contract
from prvem.element import simplex
from prvem.element.facets import Facets
from prvem.mesh.ragged import offsets_of, ranges
from prvem.spaces.submesh import POINTS_AT_ONCE, mapped

_MOST_FACET_POINTS = 100_000

# From points (d, pieces, P) and each piece's facet to values (components, pieces, P).
FacetFunction = Callable[[Floats, Ints], Floats]


def facet_moments(
    facets: Facets, chosen: Ints, function: FacetFunction, degree: int, size: float = 0.0
) -> tuple[Floats, Floats]:
    """The L2 projection (n, dim, components) on facets (n,), and an estimate (n,) of its error.

    Facets are divided until two rules agree, so kinks and jumps in the data do little harm. A
    function that has this `size` elsewhere may be mere round-off here.
    """
    count, d = 9 + degree // 2, facets.d - 1
    moments = np.concatenate([*_facet_moments(facets, chosen, function, degree, count - 2, 1)])
    errors, tolerance = np.zeros(len(chosen)), 1e-14 * max(np.abs(moments).max(), size)
    unsettled, panels = np.arange(len(chosen)), 1
    while len(unsettled) and (
        panels <= 2 or len(unsettled) * (panels * count) ** d < _MOST_FACET_POINTS * d**4
    ):
        runs = _facet_moments(facets, chosen[unsettled], function, degree, count, panels)
        finer = np.concatenate([*runs])
        errors[unsettled] = np.abs(finer - moments[unsettled]).max(axis=(1, 2))
        changed = errors[unsettled] > tolerance
        unsettled = unsettled[changed]
        moments[unsettled] = finer[changed]
        panels = 4 * panels - 1 if panels > 1 else 2
    return moments, errors


def _facet_moments(
    facets: Facets, chosen: Ints, function: FacetFunction, degree: int, count: int, panels: int
) -> Iterator[Floats]:
    """By one composite rule, for a run of facets at a time."""
    vertices, d = facets.mesh.vertices, facets.d - 1
    points, weights = simplex.composite_rule(d, count, panels)
    tests = simplex.basis(degree, points) * weights[:, None]
    step = max(1, POINTS_AT_ONCE // len(points))
    for start in range(0, len(chosen), step):
        run = chosen[start : start + step]
        sizes = facets.offsets[run + 1] - facets.offsets[run]
        pieces, owners = ranges(facets.offsets[run], sizes), np.repeat(run, sizes)
        corners = vertices[facets.simplices[pieces]]
        on_pieces = function(mapped(corners, points), owners) @ tests
        about = corners - vertices[facets.anchors[owners], None] - facets.centres[owners, None]
        bases = facets.on_pieces(owners[None], about[None], degree)[0]
        moments = contract("tab,cta->tbc", bases * facets.shares[pieces, None, None], on_pieces)
        yield np.add.reduceat(moments, offsets_of(sizes)[:-1])

"""Integrals of boundary data over facets."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats, Ints, contract
from prvem.element import simplex
from prvem.element.facets import Facets
from prvem.mesh.ragged import offsets_of, ranges
from prvem.spaces.submesh import POINTS_AT_ONCE, mapped

_MOST_POINTS = {1: 100_000, 2: 1_600_000}  # in one rule over all edges, and all faces

# From points (d, pieces, P) and each piece's facet to values (components, pieces, P).
FacetFunction = Callable[[Floats, Ints], Floats]
FacetQuadrature = Callable[..., tuple[Floats, Floats]]  # as `facet_moments`


class FacetIntegrand(NamedTuple):
    """A function whose L2 projection onto P_degree is wanted, as (n, dim, components)."""

    facets: Facets
    function: FacetFunction
    degree: int

    def by_rule(self, chosen: Ints, count: int, panels: int) -> Floats:
        """On facets (n,), by `simplex.composite_rule`, for a run of them at a time."""
        facets, vertices, found = self.facets, self.facets.mesh.vertices, []
        points, weights = simplex.composite_rule(facets.d - 1, count, panels)
        tests = simplex.basis(self.degree, points) * weights[:, None]
        step = max(1, POINTS_AT_ONCE // len(points))
        for start in range(0, len(chosen), step):
            run = chosen[start : start + step]
            sizes = facets.offsets[run + 1] - facets.offsets[run]
            pieces, owners = ranges(facets.offsets[run], sizes), np.repeat(run, sizes)
            corners = vertices[facets.simplices[pieces]]
            on_pieces = self.function(mapped(corners, points), owners) @ tests
            about = corners - vertices[facets.anchors[owners], None] - facets.centres[owners, None]
            bases = facets.on_pieces(owners[None], about[None], self.degree)[0]
            moments = contract("tab,cta->tbc", bases * facets.shares[pieces, None, None], on_pieces)
            found.append(np.add.reduceat(moments, offsets_of(sizes)[:-1]))
        return np.concatenate(found)

    def settled(
        self, moments: Floats, chosen: Ints, count: int, panels: int, size: float = 0.0
    ) -> tuple[Floats, Floats]:
        """`moments`, improved by this rule and ever more panels, and their errors (n,)."""
        errors, tolerance = np.zeros(len(chosen)), 1e-14 * max(np.abs(moments).max(), size)
        unsettled, d = np.arange(len(chosen)), self.facets.d - 1
        while len(unsettled) and (
            panels <= 2 or len(unsettled) * (panels * count) ** d < _MOST_POINTS[d]
        ):
            finer = self.by_rule(chosen[unsettled], count, panels)
            errors[unsettled] = np.abs(finer - moments[unsettled]).max(axis=(1, 2))
            changed = errors[unsettled] > tolerance
            unsettled = unsettled[changed]
            moments[unsettled] = finer[changed]
            panels = 4 * panels - 1 if panels > 1 else 2
        return moments, errors


def facet_moments(
    facets: Facets,
    chosen: Ints,
    function: FacetFunction,
    degree: int,
    size: float = 0.0,
    dense: bool = False,
) -> tuple[Floats, Floats]:
    """The L2 projection (n, dim, components) on facets (n,), and an estimate (n,) of its error.

    Facets are divided until two rules agree, so kinks and jumps in the data do little harm. A
    function that has this `size` elsewhere may be mere round-off here. A `dense` second rule finds
    narrow features, which two coarse ones may both miss.
    """
    integrand, count, d = FacetIntegrand(facets, function, degree), 9 + degree // 2, facets.d - 1
    panels = max(1, int((_MOST_POINTS[d] / len(chosen)) ** (1 / d) / count / 4)) if dense else 1
    return integrand.settled(integrand.by_rule(chosen, count - 2, 1), chosen, count, panels, size)

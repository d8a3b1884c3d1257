"""An element's unknowns on the facets of a mesh, and the polynomial traces that they give."""

from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse

from prvem.arrays import Flags, Floats, Ints, first_appearances, pick
from prvem.element.facets import Facets
from prvem.element.simplex import dimension
from prvem.element.subdivision import of_facets
from prvem.mesh.ragged import offsets_of, ranges


class Numbering(NamedTuple):
    """The `nodes` (C, i) of some cells: the points as they first appear, then the moments.

    The others are (C, n), for each point of each facet: its position in the skeleton's `points`,
    and the numbers in the cell of that facet and of its node.
    """

    nodes: Ints
    positions: Ints
    facets: Ints
    places: Ints


@dataclass(frozen=True)
class Skeleton:
    """The nodes: first values at points, then M moments on each facet. Each carries a vector.

    degree         of the traces, whose coefficients number `width`
    ends, along    (P, 2) and (P,): each point lies this share of the way between two vertices
    points         those of facet f are points[offsets[f]:offsets[f + 1]]
    point_traces   (len(points), width), what each adds to the facet's trace
    moment_traces  (F, width, M), the same for the moments
    own            (F, n), the nodes that belong to one facet alone
    from_moments   (n, n), their values for given lowest coefficients of the trace
    bubble         (n,), their values for a trace with mean 1
    sealed         (F,) or None, the facets where a reconstruction keeps only the mean of v · n
    """

    facets: Facets
    degree: int
    ends: Ints
    along: Floats
    offsets: Ints
    points: Ints
    point_traces: Floats
    moment_traces: Floats
    own: Ints
    from_moments: Floats
    bubble: Floats
    sealed: Flags | None = None

    @property
    def width(self) -> int:
        return self.moment_traces.shape[1]

    @property
    def moments(self) -> int:
        return self.moment_traces.shape[2]

    @property
    def moment_degree(self) -> int:
        """Of the facets' moments; -1 if there are none."""
        return next(n for n in count(-1) if dimension(self.facets.d - 1, n) == self.moments)

    @property
    def count(self) -> int:
        return len(self.ends) + len(self.moment_traces) * self.moments

    def moment_nodes(self, facets: Ints) -> Ints:
        """(..., M) for facets (...)."""
        return len(self.ends) + self.moments * facets[..., None] + np.arange(self.moments)

    def point_nodes(self, facets: Ints) -> Ints:
        """The points of facets (n,), end to end."""
        starts = self.offsets[facets]
        return self.points[ranges(starts, self.offsets[facets + 1] - starts)]

    def nodes(self, facets: Ints) -> Ints:
        """All nodes of facets (n,), each once."""
        return np.union1d(self.point_nodes(facets), self.moment_nodes(facets))

    def numbering(self, facets: Ints) -> Numbering:
        """For the cells with these facets (C, F)."""
        positions, owners = of_facets(self.offsets, facets)
        points = self.points.take(positions)
        firsts, places = first_appearances(points)
        nodes = pick(points, firsts), self.moment_nodes(facets).reshape(len(facets), -1)
        return Numbering(np.concatenate(nodes, axis=1), positions, owners, places)

    def positions(self, points: Ints, origin: Floats | float = 0.0) -> Floats:
        """The coordinates (..., d) of points (...), about `origin`."""
        vertices = self.facets.mesh.vertices
        start, end = (vertices.take(ends[points], axis=0) - origin for ends in self.ends.T)
        along = self.along[points][..., None]
        return np.where(
            along < 0.5, start + (end - start) * along, end - (end - start) * (1 - along)
        )

    def traces(self, facets: Ints, width: int | None = None) -> sparse.csr_array:
        """From nodal values to the first `width` coefficients on facets (n,); (n width, nodes)."""
        width, sizes = width or self.width, self.offsets[facets + 1] - self.offsets[facets]
        rows = offsets_of(np.repeat(sizes, width))
        at = ranges(np.repeat(self.offsets[facets], width), np.diff(rows))
        coefficient = np.repeat(np.tile(np.arange(width), len(facets)), np.diff(rows))
        shape = len(facets) * width, self.count
        result = sparse.csr_array(
            (self.point_traces[at, coefficient], self.points[at], rows), shape
        )
        if self.moments:
            entries = self.moment_traces[facets, :width].ravel()
            columns = np.repeat(self.moment_nodes(facets), width, axis=0).ravel()
            rows = self.moments * np.arange(shape[0] + 1)
            result += sparse.csr_array((entries, columns, rows), shape)
        return result


def moment_nodes_of(facets: Facets, points: int, moments: int) -> tuple[Ints, Floats, Floats]:
    """`own`, `from_moments` and `bubble` where each facet has moments as unknowns."""
    own = points + np.arange(len(facets.measures) * moments).reshape(-1, moments)
    return own, np.eye(moments), np.eye(moments)[0]

"""The sides of a cell's sub-simplices, across which a stand-in jumps."""

from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats, Ints, contract, pick
from prvem.element import simplex
from prvem.element.base import Element


class Interfaces(NamedTuple):
    """A cell's I sides between two simplices, followed by the B sides on its facets.

    first    (S or 1, I + B), in the numbers of `Sides`
    second   (S or 1, I), the same side in the other simplex
    places   (S or 1, T (d + 1)), where each side is in `first` followed by `second`
    normals  (S, I + B, d), out of the first simplex and as long as the side is large
    traces   (S, B, P, i), from the nodes to the element's trace at the points of a rule
    """

    first: Ints
    second: Ints
    places: Ints
    normals: Floats
    traces: Floats

    @classmethod
    def of(cls, element: Element, rule: int) -> "Interfaces":
        cells, d, degree = element.cells, element.d, element.skeleton.degree
        inner, boundary = cells.sides()
        first, second = np.hstack([inner[..., 0], boundary]), inner[..., 1]
        slopes = weighted_slopes(element)
        normals = d * np.concatenate([slopes.sum(axis=2, keepdims=True), -slopes], axis=2)
        normals = pick(normals.reshape(cells.count, -1, d), first)

        centres = pick(element.centres, cells.owners)
        corners = pick(cells.points, cells.boundary) - centres[:, :, None]
        to_side = element.skeleton.facets.on_pieces(
            pick(cells.facets, cells.owners), corners, degree
        )
        values, _ = simplex.tabulated(d - 1, degree, rule)
        traces = values @ to_side @ pick(element.traces, cells.owners)
        return cls(first, second, np.argsort(np.hstack([first, second])), normals, traces)

    def jumps(self, on_sides: Floats, unknowns: Floats) -> Floats:
        """The first simplex's values less the second's or the trace, (C, I + B, d, P, R).

        `on_sides` (C, T (d + 1), d, P, R) belongs to the `unknowns` (C, kept, R).
        """
        result, inner = pick(on_sides, self.first), self.second.shape[1]
        result[:, :inner] -= pick(on_sides, self.second)
        d, nodes = self.normals.shape[2], self.traces.shape[3]
        nodal = unknowns[:, : d * nodes].reshape(len(unknowns), nodes, d, -1)
        result[:, inner:] -= contract("sbpi,sicr->sbpcr", self.traces, nodal).swapaxes(2, 3)
        return result

    def fluxes(self, on_sides: Floats) -> Floats:
        """The normal component times the side's measure, (C, I + B, P, R)."""
        return contract("sjc,sjcpr->sjpr", self.normals, pick(on_sides, self.first))

    def tested(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Weights (C, I + B, d, P, R) of a test function on either side of the interfaces.

        Gives those on the simplices' sides, and the functionals (C, nodal, R) of the rest.
        """
        inner = self.second.shape[1]
        on_sides = pick(np.concatenate([first, second[:, :inner]], axis=1), self.places)
        nodal = contract("sbpi,sbcpr->sicr", self.traces, second[:, inner:])
        return on_sides, nodal.reshape(len(nodal), -1, nodal.shape[3])


def weighted_slopes(element: Element) -> Floats:
    """|T| times the gradients of each simplex's reference coordinates, (S, T, coordinate, d)."""
    cells, corners = element.cells, element.cells.corners()
    volumes = cells.fractions * cells.volume[:, None]
    return np.linalg.inv(corners[:, :, 1:] - corners[:, :, :1]).mT * volumes[..., None, None]

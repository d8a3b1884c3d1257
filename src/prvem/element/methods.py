"""The methods. Each is an element with a computable stand-in I for its test functions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from prvem.arrays import Floats, contract
from prvem.element.base import Element
from prvem.element.enhanced import enhanced_projection
from prvem.element.hybrid import HybridElement
from prvem.element.names import canonical_method, is_hybrid, reconstruction_degrees
from prvem.element.reconstruction import reconstruction
from prvem.element.simplex import dimension
from prvem.element.virtual import VirtualElement


class StandIn(Protocol):
    """A linear map from unknowns (S, N, R) to polynomials on the simplices (S, T, d, dim, R)."""

    def apply(self, unknowns: Floats) -> Floats: ...

    def transposed(self, moments: Floats) -> Floats: ...


class Projection:
    """The stand-in that is one polynomial on the cell, given by a `matrix` (S, d, dim, N)."""

    def __init__(self, element: Element, matrix: Floats) -> None:
        size = matrix.shape[2]
        self._matrix, self._pieces = matrix, element.basis.on_simplices[:, :, :size, :size]

    def apply(self, unknowns: Floats) -> Floats:
        on_cell = contract("scbn,snr->scbr", self._matrix, unknowns)
        return contract("stab,scbr->stcar", self._pieces, on_cell)

    def transposed(self, moments: Floats) -> Floats:
        on_cell = contract("stab,stcar->scbr", self._pieces, moments)
        return contract("scbn,scbr->snr", self._matrix, on_cell)


@dataclass(frozen=True)
class Method:
    """An element, and its stand-in.

    degree         of the stand-in's polynomials
    normal_degree  up to which v · n meets a traction; a reconstruction must meet it with its own
                   trace, or the boundary term of a gradient force would not cancel
    """

    name: str
    element: type[Element]
    degree: int
    normal_degree: int
    stand_in: Callable[[Element], StandIn]

    def matrix(self, element: Element) -> Floats:
        """The stand-in as a matrix, (S, T, d, dim P_degree, N)."""
        identity = np.tile(np.eye(element.size), (element.cells.count, 1, 1))
        return self.stand_in(element).apply(identity)

    def width(self, d: int) -> int:
        """dim P_degree."""
        return dimension(d, self.degree)


def missed_by(stand_in: Floats, element: Element) -> Floats:
    """∫ (Π∇ u - I u) · (Π∇ v - I v), (S, N, kept), for the matrix of a stand-in I."""
    cells = element.cells
    missed = contract("stab,scbn->stcan", element.basis.on_simplices, element.energy_projection)
    missed[:, :, :, : stand_in.shape[3]] -= stand_in
    missed *= np.sqrt(cells.fractions * cells.volume[:, None])[..., None, None, None]
    return contract("stcan,stcam->snm", missed, missed[..., : element.kept])


def _moments(element: Element) -> StandIn:
    return Projection(element, element.moments)


def _enhanced(element: Element, orthogonal: bool) -> StandIn:
    return Projection(element, enhanced_projection(element, orthogonal))


def energy_projection(element: type[Element], order: int) -> Method:
    """Π∇ v, on which the errors are measured."""
    return Method(
        "projection", element, order, order, lambda cell: Projection(cell, cell.energy_projection)
    )


def method_named(name: str, order: int) -> Method:
    """CVEM, EVEM, EVEM-L2, PRVEM<m>, PRVEM-BDM<m+1>, HHO or PRHHO<m>. It can be pickled."""
    name = canonical_method(name, order)
    element = HybridElement if is_hybrid(name) else VirtualElement
    if degrees := reconstruction_degrees(name):
        m, normal = degrees
        stand_in = partial(reconstruction, m=m, normal_degree=normal)
        return Method(name, element, m + 1, normal, stand_in)
    if name in ("CVEM", "HHO"):
        return Method(name, element, element.moment_degree(order), order, _moments)
    return Method(name, element, order, order, partial(_enhanced, orthogonal=name != "EVEM"))

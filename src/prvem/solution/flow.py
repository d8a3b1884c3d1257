"""A discrete flow as piecewise polynomials."""

from functools import cached_property

import numpy as np

from prvem.arrays import Floats
from prvem.element.base import Element
from prvem.element.methods import Method, energy_projection, method_named
from prvem.element.names import reconstruction_degrees, reconstructions
from prvem.equations.setting import Setting, State
from prvem.exceptions import InputError, unknown
from prvem.solution.cellwise import as_pieces, by_cell, gradient_of, projection_of
from prvem.spaces.batches import Batch

PLANES = {2: [(0, 1)], 3: [(1, 2), (2, 0), (0, 1)]}  # of the rotations about the axes


class Flow:
    """A state in its setting. Its members are internal; `Solution` adds the public ones."""

    def __init__(self, setting: Setting, state: State) -> None:
        self.setting, self.state, self.space = setting, state, setting.space
        self._fields: dict[str, Floats] = {}

    def stand_in(self, kind: str) -> Method:
        """The method that a `kind` of velocity names."""
        own, order = self.setting.method, self.space.order
        choices = reconstructions(own.name, order)
        if kind == "projection":
            return energy_projection(own.element, order)
        if kind == "reconstruction":
            return method_named(own.name if own.name in choices else choices[0], order)
        if reconstruction_degrees(str(kind).upper()):
            if (named := method_named(kind, order)).element is own.element:
                return named
            raise InputError(f"{named.name} belongs to another element than {own.name}")
        raise InputError(unknown("kind", kind, ["projection", "reconstruction", *choices]))

    def velocity_pieces(self, kind: str) -> tuple[Floats, int]:
        """The velocity on the simplices, (simplices, d, dim), and its degree."""
        method = self.stand_in(kind)
        if method.name not in self._fields:
            self._fields[method.name] = self.space.piecewise(method, self.state.velocity[0])
        return self._fields[method.name], method.degree

    @cached_property
    def pressure_pieces(self) -> Floats:
        """The pressure on the simplices, (simplices, 1, dim)."""
        return as_pieces(self.space, self.state.pressure_coefficients(self.space)[:, None])

    @cached_property
    def polynomials(self) -> tuple[Floats, Floats]:
        """Π∇ u_h, (cells, d, dim P_k), and its gradient, (cells, d², dim P_{k-1})."""
        space, velocity = self.space, self.state.velocity[0]

        def both(batch: Batch, element: Element) -> tuple[Floats, Floats]:
            gradient = gradient_of(element, space.fluctuation(batch, velocity))
            return projection_of(element, space.local(batch, velocity)), gradient

        projections, gradients = zip(*space.each("fields", both), strict=True)
        return by_cell(space, projections), by_cell(space, gradients)

    @cached_property
    def vorticity_pieces(self) -> Floats:
        """curl Π∇ u_h on the simplices, (simplices, 1 or 3, dim P_{k-1})."""
        d = self.space.d
        gradient = self.polynomials[1].reshape(self.space.mesh.n_cells, d, d, -1)
        first, second = np.array(PLANES[d]).T
        return as_pieces(self.space, gradient[:, second, first] - gradient[:, first, second])

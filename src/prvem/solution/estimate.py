"""How wrong a flow is, judged by the pressure-robust solution of the next order.

Neither the force nor the pressure enters, so the estimate is as robust as that solution.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from prvem.arrays import Floats
from prvem.element.base import Element
from prvem.element.names import reconstructions
from prvem.exceptions import ConvergenceError
from prvem.mesh.core import Mesh
from prvem.solution.again import setting_on, solved_again
from prvem.solution.cellwise import by_cell, of_lower_order, squared_norms
from prvem.solution.norms import round_off
from prvem.solution.quantities import Force, Quantities, SpatialForce, force_of
from prvem.solution.walls import Walls
from prvem.spaces.batches import Batch

_SAFETY = 2  # the next order is taken to halve a quantity's error at least


class Estimate:
    """The estimated error of a solution.

    absolute  of the velocity, in the norm of `errors()`
    relative  to ‖∇u‖; 0 if that is round-off
    shares    (cells,), whose squares add up to that of `absolute`
    """

    def __init__(self, flow: Quantities) -> None:
        order, own, data = flow.space.order + 1, flow.setting.method.name, flow.setting.data
        # Terms that reconstruct the velocity itself gain the order only with BDM.
        wide = "BDM" in own or data.convection or data.end or data.resistance or data.rotation
        method = reconstructions(own, order)[-1 if wide else 0]
        setting = setting_on(flow.space.mesh, order, method, flow.setting)
        # A copy, so that a solution and its estimate do not keep each other in memory.
        self._flow = Quantities(flow.setting, flow.state)
        try:
            self.better, space = Quantities(setting, solved_again(flow, setting)), setting.space
        except ConvergenceError as error:
            cause = str(error).partition("; residuals")[0]
            what = f"no estimate, as the solve of order {order} failed: {cause}"
            raise ConvergenceError(what, error.history) from None

        gradient, better = flow.polynomials[1], self.better.polynomials[1]
        difference = better.copy()
        difference[..., : gradient.shape[2]] -= of_lower_order(space, gradient, flow.space.order)
        squares = squared_norms(space, difference)
        # At a singularity the next order is not much better, and the difference falls short. Its
        # own error shows in its stabilisation, which for a smooth flow is of higher order. That
        # has no exact scale, so it may at most match the difference.
        squares += np.minimum(_stabilisation(self.better), squares)
        layers = (
            Walls(self.better).left_out() if setting.boundary.layers.thin.any() else 0 * squares
        )
        squares += layers
        self.shares, self.absolute = np.sqrt(squares), float(np.sqrt(squares.sum()))
        norms = squared_norms(space, gradient).sum(), (squared_norms(space, better) + layers).sum()
        norm = float(np.sqrt(max(norms)))
        self.noise = round_off(self.better).velocity / 20
        self.relative = self.absolute / norm if norm > self.noise else 0.0

    def __repr__(self) -> str:
        return f"<Estimate: {self.absolute:.2e}, relative {self.relative:.2e}>"

    @cached_property
    def _others(self) -> list[Quantities]:
        """The flows whose differences from this one make up an error bar."""
        flow, space = self._flow, self._flow.space
        if not space.mesh.circles:
            return [self.better]
        mesh, method = _with_true_areas(space.mesh), flow.setting.method.name
        rounder = setting_on(mesh, space.order, method, flow.setting)
        return [self.better, Quantities(rounder, solved_again(flow, rounder))]

    def _bar(self, quantity: Callable[[Quantities], ArrayLike]) -> Floats:
        own = np.array(quantity(self._flow))
        return _SAFETY * np.abs([quantity(other) - own for other in self._others]).sum(axis=0)

    def flux(self, part: str | None = None) -> float:
        """The error bar of `Solution.flux`."""
        return float(self._bar(lambda flow: flow.flux(part)))

    def force(self, part: str) -> Force | SpatialForce:
        """The error bars of `Solution.force`."""
        return force_of(self._bar(lambda flow: flow.force(part)))

    def torque(self, part: str, about: ArrayLike | None = None) -> float | Floats:
        """The error bars of `Solution.torque`."""
        bar = self._bar(lambda flow: flow.torque(part, about))
        return bar if bar.ndim else float(bar)


def _stabilisation(flow: Quantities) -> Floats:
    """S(u_h, u_h) on each cell."""

    def squares(batch: Batch, element: Element) -> Floats:
        unknowns = flow.space.fluctuation(batch, flow.state.velocity[0])
        each, joint = element.stabilisation().roots(element.components.of(unknowns[..., None]))
        return (each**2).sum(axis=(1, 2, 3)) + (joint**2).sum(axis=(1, 2))

    return by_cell(flow.space, [*flow.space.each("estimate", squares)])


def _with_true_areas(mesh: Mesh) -> Mesh:
    """The mesh with its polygons for circles widened, so that they lie on them in the mean.

    A chord of length L lies L² / 12 R inside its arc on average.
    """
    vertices = mesh.vertices.copy()
    for name, x, y, radius in mesh.circles:
        ends = mesh.edges[mesh.boundaries[name]]
        lengths = np.repeat(np.linalg.norm(np.diff(vertices[ends], axis=1)[:, 0], axis=1), 2)
        on_circle, which = np.unique(ends.ravel(), return_inverse=True)
        squares = np.bincount(which, lengths**3) / np.bincount(which, lengths)
        vertices[on_circle] += (vertices[on_circle] - [x, y]) * squares[:, None] / (12 * radius**2)
    moved = Mesh.trusted(vertices, mesh.offsets, mesh.indices, mesh.named_pairs)
    moved.periodic = mesh.periodic
    return moved

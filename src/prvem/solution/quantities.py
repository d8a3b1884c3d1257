"""What a flow does on its boundary, in the terms in which users ask for it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from prvem.arrays import Floats
from prvem.exceptions import InputError
from prvem.solution.flow import Flow
from prvem.solution.walls import Walls, force_on_body


class Force(NamedTuple):
    """The force of the fluid on a boundary part, along x and y."""

    drag: float
    lift: float


class SpatialForce(NamedTuple):
    """The same along x, y and z."""

    drag: float
    lift: float
    side: float


def force_of(components: Floats) -> Force | SpatialForce:
    """The components (d,), with their names."""
    return (Force if len(components) == 2 else SpatialForce)(*components.tolist())


def places_of(points: ArrayLike, d: int) -> Floats:
    """A user's points, as an array (..., d)."""
    try:
        places = np.asarray(points, dtype=float)
    except (TypeError, ValueError):
        places = np.empty(0)
    if places.shape[-1:] != (d,) or not np.isfinite(places).all():
        form = ("pairs (x, y)", "triples (x, y, z)")[d - 2]
        raise InputError(f"points must be finite {form}, in an array of shape (..., {d})")
    return places


class Quantities(Flow):
    """The members of `Solution` that belong to the boundary."""

    def flux(self, part: str | None = None) -> float:
        """∫ u_h · n out through a named part, a part such as "x == 1", or the whole boundary."""
        space, facets = self.space, self.setting.boundary.parts.facets(part)
        return float(space.outward[facets] @ (space.facet_flux[facets] @ self.state.velocity[0]))

    @cached_property
    def _walls(self) -> Walls:
        return Walls(self)

    def force(self, part: str) -> Force | SpatialForce:
        """The fluid's force on a part: -∫ σ n, with the stress σ = ν (∇u + ∇u^T) - p."""
        d, facets = self.space.d, self.setting.boundary.parts.facets(part)
        if (on_body := force_on_body(self, facets)) is not None:
            return force_of(on_body)
        return force_of(self._walls.resultant(facets, np.zeros(d))[:d])

    def torque(self, part: str, about: ArrayLike | None = None) -> float | Floats:
        """That force's torque about a point, by default the origin.

        In 2D it is a number, positive if anticlockwise, and in 3D an array (3,).
        """
        d, facets = self.space.d, self.setting.boundary.parts.facets(part)
        centre = np.zeros(d) if about is None else places_of(about, d)
        if centre.ndim > 1:
            raise InputError("about must be one point")
        torque = self._walls.resultant(facets, centre)[d:]
        return torque if len(torque) > 1 else float(torque[0])

    def wall_shear(self, points: ArrayLike) -> Floats:
        """The tangential stress of the fluid on the boundary at points (..., d), as (..., d).

        A point within a quarter of a facet's width, as on a curved wall, stands for the nearest.
        """
        places = places_of(points, self.space.d)
        return self._walls.shear(places.reshape(-1, self.space.d)).reshape(places.shape)

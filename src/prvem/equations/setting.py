"""What a solve is about, and what it finds."""

from dataclasses import dataclass

import numpy as np

from prvem.arrays import Floats
from prvem.element.methods import Method
from prvem.problems.problem import Data
from prvem.spaces.boundary import Boundary
from prvem.spaces.space import Space


@dataclass(frozen=True)
class Setting:
    """A problem's data and viscosity, with its conditions on a space and a method of that space."""

    data: Data
    nu: float
    boundary: Boundary
    method: Method

    @property
    def space(self) -> Space:
        return self.boundary.space

    @property
    def is_exact(self) -> bool:
        """Whether the method's stand-in reproduces P_k."""
        return min(self.method.degree, self.method.normal_degree) == self.space.order

    def traction(self, t: float) -> Floats:
        """The tractions' functional, (1, ...)."""
        result = self.space.functionals(1)
        result[0, : self.space.size] = self.boundary.traction(t, self.nu, self.method.normal_degree)
        return result


@dataclass(frozen=True)
class State:
    """A velocity (1, size), the pressure's cell means (1, cells), and the functional F - A(u).

    `residuals` are those of Newton's method on the way there.
    """

    velocity: Floats
    pressure: Floats
    functional: Floats
    time: float = 0.0
    residuals: tuple[float, ...] = ()

    def pressure_coefficients(self, space: Space) -> Floats:
        """p_h in the cells' bases, (cells, dim).

        The test function of a D_V4 moment has a multiple of one basis polynomial as divergence.
        """
        higher = self.functional[0, space.size :].reshape(space.mesh.n_cells, -1)
        scale = space.volumes ** (1 - 1 / space.d)
        return np.column_stack([self.pressure[0], -higher / scale[:, None]])

"""A discrete solution, and what can be read from it."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from prvem.arrays import Floats
from prvem.equations.setting import Setting, State
from prvem.exceptions import InputError
from prvem.files import StrPath
from prvem.problems.problem import Problem
from prvem.solution.flow import Flow
from prvem.solution.norms import Errors, errors_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Force(NamedTuple):
    """The force of the fluid on a boundary part, along x and y."""

    drag: float
    lift: float


class SpatialForce(NamedTuple):
    """The same along x, y and z."""

    drag: float
    lift: float
    side: float


_FORCES: dict[int, type[Force | SpatialForce]] = {2: Force, 3: SpatialForce}


class Solution(Flow):
    """The result of a solve.

    mesh, order, problem, nu, method  what was solved
    time       the time that it belongs to; 0 for a steady problem
    ndof       the paper's count: free velocity unknowns, all pressure unknowns, and 1 if the
               pressure's mean is prescribed
    residuals  of Newton's method; empty for Stokes flow
    """

    def __init__(self, problem: Problem, setting: Setting, state: State) -> None:
        super().__init__(setting, state)
        self.mesh, self.order, self.problem = self.space.mesh, self.space.order, problem
        self.nu, self.method = setting.nu, setting.method.name
        self.time, self.residuals = state.time, list(state.residuals)
        self.ndof = setting.boundary.ndof

    def __repr__(self) -> str:
        return f"<Solution: {self.method}, order {self.order}, nu {self.nu:g}, ndof {self.ndof}>"

    def errors(self) -> Errors:
        """‖∇(u - Π∇ u_h)‖ and ‖p - p_h‖, for a problem with an exact solution."""
        return errors_of([self])[0]

    def _at(self, pieces: Floats, degree: int, points: ArrayLike, outside: float | None) -> Floats:
        d = self.space.d
        try:
            places = np.asarray(points, dtype=float)
        except (TypeError, ValueError):
            places = np.empty(0)
        if places.shape[-1:] != (d,) or not np.isfinite(places).all():
            form = ("pairs (x, y)", "triples (x, y, z)")[d - 2]
            raise InputError(f"points must be finite {form}, in an array of shape (..., {d})")
        values = self.space.submesh.evaluate(pieces, degree, places.reshape(-1, d), outside)
        return values.reshape(*places.shape[:-1], pieces.shape[1])

    def velocity(
        self, points: ArrayLike, kind: str = "projection", *, outside: float | None = None
    ) -> Floats:
        """The velocity at points (..., d), as (..., d).

        `kind` is "projection" for Π∇ u_h, "reconstruction" for the divergence-free field in
        RT_{k-1} (in BDM_k if that was the method), or a name such as "PRVEM-BDM2". Where pieces
        meet, their values are averaged. Points off the mesh get the value `outside`, if given.
        """
        return self._at(*self.velocity_pieces(kind), points, outside)

    def pressure(self, points: ArrayLike, *, outside: float | None = None) -> Floats:
        """The pressure at points (..., d), as (...)."""
        return self._at(self.pressure_pieces, self.order - 1, points, outside)[..., 0]

    def flux(self, part: str | None = None) -> float:
        """∫ u_h · n out through a named part, a part such as "x == 1", or the whole boundary."""
        space, facets = self.space, self.setting.boundary.parts.facets(part)
        return float(space.outward[facets] @ (space.facet_flux[facets] @ self.state.velocity[0]))

    def force(self, part: str) -> Force | SpatialForce:
        """-∫ (ν ∂u/∂n - p n) over a part: the momentum residual, tested with unit vectors there."""
        space, state = self.space, self.state
        test = self.setting.boundary.indicator(part)
        residual = (
            state.functional[0, : space.size] + space.divergence_transposed(state.pressure)[0]
        )
        return _FORCES[space.d](*map(float, test @ space.nodal(residual)))

    def save(self, path: StrPath) -> None:
        """Write a VTU file with the cells, the velocity and the pressure."""
        from prvem.solution.export import save

        save(self, path)

    def plot(self, path: StrPath | None = None) -> "Figure":
        """Draw the flow and the pressure, and save the picture if a path is given."""
        from prvem.solution.plot_slices import plot_slices
        from prvem.solution.plotting import plot_flow

        return {2: plot_flow, 3: plot_slices}[self.space.d](self, path)

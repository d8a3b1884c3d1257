"""A discrete solution, and what can be read from it."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from prvem.arrays import Floats, Ints
from prvem.equations.setting import Setting, State
from prvem.exceptions import InputError
from prvem.files import StrPath
from prvem.mesh.core import Mesh
from prvem.problems.problem import Problem
from prvem.solution.cellwise import squared_norms, values_at
from prvem.solution.estimate import Estimate
from prvem.solution.norms import Errors, errors_of, l2_error
from prvem.solution.quantities import Quantities, places_of
from prvem.solution.stream import Stream, stream_of
from prvem.solution.surface import Surface, facet_cells

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FacetFluxes(NamedTuple):
    """The flux (F,) through each facet, from cells[:, 0] into cells[:, 1]; -1 is the outside."""

    cells: Ints
    flux: Floats


class Round(NamedTuple):
    """One solve of `adapt`, with its absolute and relative estimate."""

    mesh: Mesh
    ndof: int
    estimate: float
    relative: float


class Solution(Quantities):
    """The result of a solve.

    mesh, order, problem, nu, method  what was solved
    time       the time that it belongs to; 0 for a steady problem
    ndof       the paper's count: free velocity unknowns, all pressure unknowns, and 1 if the
               pressure's mean is prescribed
    residuals  of Newton's method; empty for Stokes flow
    history, tolerance_met  the rounds of `adapt` and their outcome; else empty and None
    """

    def __init__(self, problem: Problem, setting: Setting, state: State) -> None:
        super().__init__(setting, state)
        self.mesh, self.order, self.problem = self.space.mesh, self.space.order, problem
        self.nu, self.method = setting.nu, setting.method.name
        self.time, self.residuals = state.time, list(state.residuals)
        self.ndof = setting.boundary.ndof
        self.history: list[Round] = []
        self.tolerance_met: bool | None = None

    def __repr__(self) -> str:
        return f"<Solution: {self.method}, order {self.order}, nu {self.nu:g}, ndof {self.ndof}>"

    def errors(self) -> Errors:
        """‖∇(u - Π∇ u_h)‖ and ‖p - p_h‖, for a problem with an exact solution."""
        return errors_of([self])[0]

    def l2_error(self, kind: str = "projection") -> float:
        """‖u - Π∇ u_h‖ in L2, or that of another `kind` of `velocity`."""
        return l2_error(self, kind)

    @cached_property
    def _estimate(self) -> Estimate:
        return Estimate(self)

    def estimate(self) -> Estimate:
        """The velocity error without an exact solution. The first call solves with order k + 1.

        A time-dependent run is repeated up to this time, so this is the error of the mesh, and
        does not cover that of the time steps.
        """
        return self._estimate

    def _at(self, pieces: Floats, degree: int, points: ArrayLike, outside: float | None) -> Floats:
        """(..., components), or (...) if there is only one."""
        places, components = (
            places_of(points, self.space.d),
            pieces.shape[1:2] * (pieces.shape[1] > 1),
        )
        flat = places.reshape(-1, self.space.d)
        values = self.space.submesh.evaluate(pieces, degree, flat, outside)
        return values.reshape(places.shape[:-1] + components)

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
        return self._at(self.pressure_pieces, self.order - 1, points, outside)

    def vorticity(self, points: ArrayLike, *, outside: float | None = None) -> Floats:
        """curl Π∇ u_h at points (..., d): ∂v/∂x - ∂u/∂y as (...) in 2D, and (..., 3) in 3D."""
        return self._at(self.vorticity_pieces, self.order - 1, points, outside)

    @cached_property
    def _stream(self) -> Stream:
        if self.space.d != 2:
            raise InputError("a stream function exists only in 2D")
        return stream_of(self)

    def stream_function(self, points: ArrayLike, *, outside: float | None = None) -> Floats:
        """ψ at points (..., 2), with (∂ψ/∂y, -∂ψ/∂x) the reconstructed velocity.

        It is 0 at the mesh's leftmost vertex, the lowest of them if there are several.
        """
        if source := self._stream.source:
            raise InputError(
                f"this flow has no stream function: a net flux of {source:.6g} passes the border "
                "of a hole, so ψ would gain that much on each way round it"
            )
        return self._at(self._stream.pieces, self._stream.degree, points, outside)

    def kinetic_energy(self) -> float:
        """½ ∫ |Π∇ u_h|², for the density 1."""
        return float(squared_norms(self.space, self.polynomials[0]).sum() / 2)

    def facet_fluxes(self, kind: str = "reconstruction") -> FacetFluxes:
        """The flux through every facet. Each cell's sum is zero.

        u_h and its reconstructions have the same fluxes. With the `kind` "projection" they are
        those of Π∇ u_h, averaged over both sides, which do not sum to zero.
        """
        space, cells = self.space, facet_cells(self.space)
        cells[space.outward < 0] = cells[space.outward < 0, ::-1]
        if self.stand_in(kind).name != "projection":
            signs = np.where(space.outward < 0, -1, 1)
            return FacetFluxes(cells, signs * (space.facet_flux @ self.state.velocity[0]))
        surface = Surface(space, np.arange(len(cells)), self.order)
        sides = np.where(cells < 0, cells[:, :1], cells)[surface.owners].T
        mean = (
            sum(values_at(space, self.polynomials[0], side, surface.points) for side in sides) / 2
        )
        return FacetFluxes(cells, surface.integrals((mean * surface.normals[:, None]).sum(axis=2)))

    def save(self, path: StrPath, *, estimate: bool = False) -> None:
        """Write a VTU file with the cells and the fields, and if asked the estimate's shares."""
        from prvem.solution.export import save

        save(self, path, self.estimate().shares if estimate else None)

    def plot(self, path: StrPath | None = None, *, estimate: bool = False) -> "Figure":
        """Draw the flow, the pressure, and if asked the estimate's shares; save that at a path."""
        from prvem.solution.plot_slices import plot_slices
        from prvem.solution.plotting import plot_flow

        shares = self.estimate().shares if estimate else None
        return {2: plot_flow, 3: plot_slices}[self.space.d](self, path, shares)

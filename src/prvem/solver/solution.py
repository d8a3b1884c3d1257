"""A discrete solution, and what can be read from it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from prvem.arrays import Floats
from prvem.element import interval
from prvem.element.methods import Method, energy_projection, method_named
from prvem.element.names import default_method, reconstruction_degrees
from prvem.exceptions import InputError, unknown
from prvem.files import StrPath
from prvem.problems.problem import Problem
from prvem.solver.boundary import Boundary
from prvem.solver.norms import Errors, errors_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Force(NamedTuple):
    """The force of the fluid on a boundary part, along x and y."""

    drag: float
    lift: float


class Solution:
    """The result of a solve.

    mesh, order, problem, nu, method  what was solved
    time       the time that it belongs to; 0 for a steady problem
    ndof       the paper's count: free velocity unknowns, all pressure unknowns, and 1 if the
               pressure's mean is prescribed
    residuals  of Newton's method; empty for Stokes flow
    """

    def __init__(
        self,
        boundary: Boundary,
        problem: Problem,
        nu: float,
        method: Method,
        velocity: Floats,
        pressure: Floats,
        functional: Floats,
        time: float = 0.0,
        residuals: Sequence[float] = (),
    ) -> None:
        """`pressure` holds the cells' means, and `functional` is F - A(u) without the tractions."""
        self._space = space = boundary.space
        self.mesh, self.order, self.problem, self.nu = space.mesh, space.order, problem, nu
        self.method, self.time, self.residuals = method.name, time, list(residuals)
        self.ndof = space.ndof(boundary.dirichlet)
        self._boundary, self._velocity = boundary, velocity
        self._functional = functional[: space.size]
        # The test function of a D_V4 moment has a multiple of one basis polynomial as divergence.
        higher = functional[space.size :].reshape(len(pressure), -1)
        self._pressure = np.column_stack([pressure, -higher / np.sqrt(space.areas)[:, None]])
        self._fields: dict[str, tuple[Floats, int]] = {}

    def __repr__(self) -> str:
        return f"<Solution: {self.method}, order {self.order}, nu {self.nu:g}, ndof {self.ndof}>"

    def errors(self) -> Errors:
        """‖∇(u - Π∇ u_h)‖ and ‖p - p_h‖, for a problem with an exact solution."""
        return errors_of([self])[0]

    def _velocity_pieces(self, kind: str) -> tuple[Floats, int]:
        """The velocity on the sub-triangles, (triangles, 2, dim), and its degree."""
        if kind not in self._fields:
            if kind == "projection":
                method = energy_projection(self.order)
            elif kind == "reconstruction":
                name = (
                    self.method
                    if self.method == f"PRVEM-BDM{self.order}"
                    else default_method(self.order)
                )
                method = method_named(name, self.order)
            elif reconstruction_degrees(str(kind).upper()):
                method = method_named(kind, self.order)
            else:
                choices = [
                    "projection",
                    "reconstruction",
                    default_method(self.order),
                    f"PRVEM-BDM{self.order}",
                ]
                raise InputError(unknown("kind", kind, choices))
            self._fields[kind] = self._space.piecewise(method, self._velocity), method.degree
        return self._fields[kind]

    def _pressure_pieces(self) -> Floats:
        """The pressure on the sub-triangles, (triangles, 1, dim)."""
        space = self._space
        return np.concatenate(
            [
                space.on_triangles(batch, self._pressure[batch.cells, None])
                for batch in space.batches
            ]
        )

    def _at(self, pieces: Floats, degree: int, points: ArrayLike, outside: float | None) -> Floats:
        try:
            places = np.asarray(points, dtype=float)
        except (TypeError, ValueError):
            places = np.empty(0)
        if places.shape[-1:] != (2,) or not np.isfinite(places).all():
            raise InputError("points must be finite pairs (x, y), in an array of shape (..., 2)")
        values = self._space.submesh.evaluate(pieces, degree, places.reshape(-1, 2), outside)
        return values.reshape(*places.shape[:-1], pieces.shape[1])

    def velocity(
        self, points: ArrayLike, kind: str = "projection", *, outside: float | None = None
    ) -> Floats:
        """The velocity at points (..., 2), as (..., 2).

        `kind` is "projection" for Π∇ u_h, "reconstruction" for the divergence-free field in
        RT_{k-1} (in BDM_k if that was the method), or a name such as "PRVEM-BDM2". Where pieces
        meet, their values are averaged. Points off the mesh get the value `outside`, if given.
        """
        return self._at(*self._velocity_pieces(kind), points, outside)

    def pressure(self, points: ArrayLike, *, outside: float | None = None) -> Floats:
        """The pressure at points (..., 2), as (...)."""
        return self._at(self._pressure_pieces(), self.order - 1, points, outside)[..., 0]

    def flux(self, part: str | None = None) -> float:
        """∫ u_h · n out through a named part, a part such as "x == 1", or the whole boundary."""
        edges = self._boundary.edges(part)
        return float(self._space.outward[edges] @ (self._space.edge_flux[edges] @ self._velocity))

    def force(self, part: str) -> Force:
        """-∫ (ν ∂u/∂n - p n) over a part: the momentum residual, tested with unit vectors there.

        Beyond the part's ends, the test function is orthogonal to P_{k-2} on the next edge, so the
        neighbouring traction enters only at order k.
        """
        space, edges = self._space, self._boundary.edges(part)
        test = np.zeros(space.nodes)
        test[space.edge_nodes(edges)] = 1
        others = space.edge_nodes(np.setdiff1d(self.mesh.boundary_edges, edges))
        weights, inner = interval.node_moments(self.order)[0], interval.nodes(self.order)[1:-1]
        at_ends = interval.lagrange(inner, np.array([0.0, 1.0]))
        test[others[:, 1:-1]] = -(test[others[:, [0, -1]]] @ at_ends) * weights[0] / weights[1:-1]
        residual = self._functional + space.divergence_transposed(self._pressure[:, :1].T)[0]
        return Force(*map(float, test @ space.nodal(residual)))

    def save(self, path: StrPath) -> None:
        """Write a VTU file with the polygons, the velocity and the pressure."""
        from prvem.solver.export import save

        save(self, path)

    def plot(self, path: StrPath | None = None) -> "Figure":
        """Draw the flow and the pressure, and save the picture if a path is given."""
        from prvem.plotting import plot_solution

        return plot_solution(self, path)

"""The direct route to the saddle-point system: a factorisation of [[A, B^T], [B, 0]].

A part of the mesh determines its pressure only up to a constant. So each part keeps one cell's
pressure, and of two parts' pressures one is eliminated after the facet that joins them. That order
needs neither pivoting nor a penalty, and so also serves in single precision.
"""

from collections.abc import Sequence

import numpy as np

from prvem.arrays import Floats
from prvem.exceptions import ConvergenceError
from prvem.linalg.constraints import Constraints
from prvem.linalg.multifrontal import Blocks, Factor
from prvem.packed import Packed

ILL_CONDITIONED = "the system is too ill-conditioned for double precision; look for very thin cells"


class DirectInverse:
    """An inverse of the saddle-point system, whose `largest` diagonal entry is given.

    Its unknowns are the free nodal ones, D_V3, and the pressures. In a closed domain the last
    pressure to be eliminated is 0 instead.
    """

    def __init__(
        self,
        constraints: Constraints,
        matrices: Sequence[Floats | Packed],
        largest: float,
        symmetric: bool,
        kind: type,
    ) -> None:
        self.space = space = constraints.space
        self.constraints, self.kind = constraints, kind
        pattern, pressures = constraints.saddle_pattern
        self._cells = np.flatnonzero(pressures >= 0)
        self._velocities = len(pattern.order) - len(self._cells)
        self._weights = np.empty(space.mesh.n_cells)  # B's rows are scaled to A's size
        blocks: list[Blocks] = []
        for batch, matrix in zip(space.batches, matrices, strict=True):
            flux = space.local_flux(batch)
            rows = np.zeros((len(flux), matrix.shape[2]))
            weights = 1 / np.abs(flux).max(axis=1)
            self._weights[batch.cells] = largest * weights
            rows[:, : flux.shape[1]] = flux * weights[:, None]
            own = Blocks(batch.dofs, matrix, rows)
            blocks += constraints.on_free(own, pressures[batch.cells])
        try:
            self._factor = Factor(blocks, pattern, symmetric, kind, 1 / largest)
        except ArithmeticError:
            raise ConvergenceError(ILL_CONDITIONED) from None
        if symmetric and self._factor.negative_pivots != len(self._cells):
            raise ConvergenceError(ILL_CONDITIONED)

    def __call__(self, momentum: Floats, divergence: Floats) -> tuple[Floats, Floats]:
        """The corrections for residuals (R, size) and mean divergences (R, cells)."""
        space, constraints, cells = self.space, self.constraints, self._cells
        nodal = [constraints.restrict(row) for row in momentum]
        sources = (divergence * (space.volumes * self._weights))[:, cells]
        found = self._factor(np.hstack([nodal, momentum[:, space.nodal_size :], -sources]))
        velocity = np.array([constraints.prolong(row[: constraints.count]) for row in found])
        velocity[:, space.nodal_size :] = found[:, constraints.count : self._velocities]
        pressure = np.zeros_like(divergence)
        pressure[:, cells] = found[:, self._velocities :]
        return velocity, -self._weights * pressure

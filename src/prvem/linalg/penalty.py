"""The direct route to the saddle-point system: a factorisation of A + γ B^T M^-1 B.

It serves only as the preconditioner of an iteration on the true residuals, so γ affects the speed
and not the result. The unknowns inside the cells are eliminated cell by cell beforehand.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats, contract
from prvem.exceptions import ConvergenceError
from prvem.linalg import factorisation
from prvem.linalg.constraints import Constraints
from prvem.parallel import mapped
from prvem.spaces.space import Space

EPSILON = float(np.finfo(float).eps)
_LEAST_PENALTY = 100  # times the viscosity
ILL_CONDITIONED = "the system is too ill-conditioned for double precision; look for very thin cells"


class Condensed(NamedTuple):
    """The elimination of the interior unknowns from local matrices [[A_nn, A_ni], [A_in, A_ii]].

    inverse is A_ii^-1, extension A_ii^-1 A_in, and reduction A_ni A_ii^-1.
    """

    inverse: Floats
    extension: Floats
    reduction: Floats

    @classmethod
    def of(cls, matrix: Floats, interior: int, symmetric: bool) -> "Condensed":
        kept = matrix.shape[2]
        nodal, inner = slice(kept - interior), slice(kept - interior, kept)
        inverse = np.linalg.inv(matrix[:, inner, inner])
        extension = inverse @ matrix[:, inner, nodal]
        reduction = extension.mT if symmetric else matrix[:, nodal, inner] @ inverse
        return cls(inverse, extension, reduction)

    def complement(self, matrix: Floats) -> Floats:
        """A_nn - A_ni A_ii^-1 A_in."""
        _, interior, nodal = self.extension.shape
        if not interior:
            return matrix[:, :nodal]
        return matrix[:, :nodal, :nodal] - matrix[:, :nodal, nodal:] @ self.extension


def condensed(space: Space, matrices: Sequence[Floats], symmetric: bool) -> list[Condensed]:
    """Of each batch."""
    work = partial(Condensed.of, interior=space.interior, symmetric=symmetric)
    return list(mapped(work, matrices, space.is_large and space.interior > 0))


def eliminate(space: Space, condensed: Sequence[Condensed], load: Floats) -> Floats:
    """A load (size,), with that of the interior unknowns passed on to the nodes."""
    load = load.copy()
    for batch, cells in zip(space.batches, condensed, strict=True) if space.interior else ():
        nodal, inner = np.split(batch.dofs, [-space.interior], axis=1)
        passed = contract("sni,si->sn", cells.reduction, load[inner])
        np.subtract.at(load, nodal.ravel(), passed.ravel())
    return load


def extend(space: Space, condensed: Sequence[Condensed], load: Floats, velocity: Floats) -> None:
    """Complete a velocity (size,) with the interior unknowns that its nodes and the load give."""
    for batch, cells in zip(space.batches, condensed, strict=True) if space.interior else ():
        nodal, inner = np.split(batch.dofs, [-space.interior], axis=1)
        velocity[inner] = contract("sij,sj->si", cells.inverse, load[inner])
        velocity[inner] -= contract("sin,sn->si", cells.extension, velocity[nodal])


class PenaltyInverse:
    """An inverse of the saddle-point system to several digits."""

    def __init__(
        self,
        constraints: Constraints,
        matrices: Sequence[Floats],
        viscosity: float | Floats,
        symmetric: bool,
    ) -> None:
        self.space = space = constraints.space
        self.constraints = constraints
        self._condensed = condensed(space, matrices, symmetric)
        # A step's error is about 1/γ from the penalty plus γ ε κ from the factorisation.
        condition = (space.perimeters**2 / space.volumes).sum() / space.length ** (space.d - 2)
        condition *= np.max(viscosity) / np.min(viscosity)  # as for a stiff body in a thin fluid
        factor = max(10 / np.sqrt(EPSILON * condition), _LEAST_PENALTY)
        self.penalty = viscosity * factor
        if not constraints.count:
            self._inverse: factorisation.Inverse = np.copy
            return
        factorise = factorisation.cholesky if symmetric else factorisation.lu
        for _ in range(3):
            try:
                matrix = constraints.assemble(partial(self._penalised, matrices), symmetric)
                self._inverse = factorise(matrix, constraints.fronts)
                return
            except ArithmeticError:
                self.penalty /= 1000
        raise ConvergenceError(ILL_CONDITIONED)

    def _penalised(self, matrices: Sequence[Floats], index: int) -> Floats:
        batch = self.space.batches[index]
        flux = self.space.local_flux(batch)[:, None]
        penalty = self.penalty
        penalty = penalty[batch.cells] if isinstance(penalty, np.ndarray) else penalty
        weight = (penalty / batch.shapes.volume)[:, None, None]
        result = (weight * flux.mT) * flux
        return result + self._condensed[index].complement(matrices[index])

    def __call__(self, momentum: Floats, divergence: Floats) -> tuple[Floats, Floats]:
        """The corrections for residuals (R, size) and mean divergences (R, cells)."""
        space = self.space
        loads = momentum - space.divergence_transposed(self.penalty * divergence)
        velocity = np.empty_like(loads)
        for row, load in zip(velocity, loads, strict=True):  # faster than all rows at once
            free = self.constraints.restrict(eliminate(space, self._condensed, load))
            row[:] = self.constraints.prolong(self._inverse(free))
            extend(space, self._condensed, load, row)
        return velocity, -self.penalty * (divergence + space.divergence(velocity) / space.volumes)

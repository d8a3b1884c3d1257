"""The elimination of D_V3, cell by cell."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats, contract
from prvem.spaces.space import Space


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

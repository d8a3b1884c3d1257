"""The unknowns that the boundary conditions leave free."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from prvem.arrays import Floats, Ints
from prvem.linalg import factorisation
from prvem.linalg.ordering import elimination_order
from prvem.spaces.boundary import Boundary


class Constraints:
    """The free nodal unknowns, `count` of them in elimination order. D_V3 is always free.

    `closed` says that no flux can leave the domain, so that the pressure needs its mean fixed.
    """

    def __init__(self, boundary: Boundary) -> None:
        self.space = space = boundary.space
        self.closed = boundary.closed
        fixed = np.zeros(space.skeleton.count, dtype=bool)
        fixed[space.skeleton.nodes(np.flatnonzero(boundary.dirichlet))] = True
        order = elimination_order(space)
        nodes = order[~fixed[order]]
        self.free_nodes: Ints | None = nodes
        self._free = (space.d * nodes[:, None] + np.arange(space.d)).ravel()
        self.count = len(self._free)

    def restrict(self, load: Floats) -> Floats:
        """A functional (size or more,) on the free nodal unknowns, (count,)."""
        return load[self._free]

    def prolong(self, values: Floats) -> Floats:
        """The transpose: the function (size,) with these free nodal unknowns."""
        result = np.zeros(self.space.size)
        result[self._free] = values
        return result

    def equations(self, residual: Floats) -> Floats:
        """The entries of a residual (size or more,) that must vanish."""
        interior = residual[self.space.nodal_size : self.space.size]
        return np.concatenate([self.restrict(residual), interior])

    def impose(self, guess: Floats, given: Floats) -> Floats:
        """A guess (size,), changed to meet the conditions that the function `given` meets."""
        result = given + self.prolong(self.restrict(guess - given))
        result[self.space.nodal_size :] = guess[self.space.nodal_size :]
        return result

    def assemble(self, matrices: Iterable[Floats], lower: bool) -> sparse.csc_array:
        """The matrix (count, count), or its lower triangle, from local ones (S, nodal, nodal)."""
        space = self.space
        rank = np.full(space.size, -1, dtype=np.int32)
        rank[self._free] = np.arange(self.count)
        numbers = [rank[b.dofs[:, : b.dofs.shape[1] - space.interior]] for b in space.batches]
        return factorisation.assemble(self.count, numbers, matrices, lower)

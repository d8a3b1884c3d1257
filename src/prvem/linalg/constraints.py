"""The unknowns that the boundary conditions leave free."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from prvem.arrays import Floats, Ints
from prvem.linalg import factorisation
from prvem.linalg.ordering import elimination_order
from prvem.spaces.boundary import Boundary
from prvem.spaces.rigid import Motions


class Constraints:
    """The free nodal unknowns, `count` of them in elimination order. D_V3 is always free.

    closed      no flux can leave the domain, so that the pressure needs its mean fixed
    fronts      (count,), equal for the unknowns that a factorisation eliminates at once
    twins       (2, n), the periodic facets that are one
    free_nodes  the nodes in order if the unknowns are just their components, else None
    motions     if given, the free functions have none of these. As many unknowns are left out and
                the motions then subtracted, which a form that vanishes on them does not notice.
    """

    def __init__(self, boundary: Boundary, motions: Motions | None = None) -> None:
        self.space = space = boundary.space
        self.closed, self.motions, self._boundary = boundary.closed, motions, boundary
        self.twins = boundary.twins
        order, fronts = elimination_order(space, boundary.gluing.same if boundary.gluing else None)
        self.free_nodes: Ints | None = None
        if boundary.only_fixes and motions is None:
            self.free_nodes = order[~boundary.fixed[order]]
            self._free = (space.d * self.free_nodes[:, None] + np.arange(space.d)).ravel()
            self.count, self.fronts = len(self._free), fronts[self._free // space.d]
            return
        basis, selection, nodes = boundary.freedom
        columns = np.argsort(np.argsort(order)[nodes], kind="stable")
        if motions:
            from scipy.linalg import qr

            amplitudes = (selection @ motions.fields[:, : space.nodal_size].T)[columns]
            columns = np.delete(
                columns, qr(amplitudes.T, mode="r", pivoting=True)[1][: len(motions.fields)]
            )
        self._basis, self.count = sparse.csr_array(basis[:, columns]), len(columns)
        self._transposed, self.fronts = self._basis.T.tocsr(), fronts[nodes[columns]]

    def restrict(self, load: Floats) -> Floats:
        """A functional (size or more,) on the free nodal unknowns, (count,)."""
        if self.free_nodes is not None:
            return load[self._free]
        load = load[: self.space.nodal_size]
        if self.motions:
            fields, means = (part[:, : len(load)] for part in self.motions)
            load = load - (fields @ load) @ means
        return self._transposed @ load

    def prolong(self, values: Floats) -> Floats:
        """The transpose: the function (size,) with these free nodal unknowns."""
        result, nodal = np.zeros(self.space.size), slice(self.space.nodal_size)
        if self.free_nodes is not None:
            result[self._free] = values
            return result
        result[nodal] = self._basis @ values
        if self.motions:
            result[nodal] = self.motions.without(result)[nodal]
        return result

    def equations(self, residual: Floats) -> Floats:
        """The entries of a residual (size or more,) that must vanish."""
        interior = residual[self.space.nodal_size : self.space.size]
        return np.concatenate([self.restrict(residual), interior])

    def impose(self, guess: Floats, given: Floats) -> Floats:
        """A guess (size,), changed to meet the conditions that the function `given` meets."""
        nodal = self.space.nodal_size
        if self.free_nodes is not None:
            result = given + self.prolong(self.restrict(guess - given))
            result[nodal:] = guess[nodal:]
            return result
        change, (basis, selection, _) = guess - given, self._boundary.freedom
        change[:nodal] = basis @ (selection @ change[:nodal])
        return given + (self.motions.without(change) if self.motions else change)

    def assemble(self, local: Callable[[int], Floats], lower: bool) -> sparse.csc_array:
        """The matrix (count, count), or its lower triangle, from each batch's (S, nodal, nodal)."""
        space = self.space
        numbers = [b.dofs[:, : b.dofs.shape[1] - space.interior] for b in space.batches]
        if self.free_nodes is not None:
            rank = np.full(space.size, -1, dtype=np.int32)
            rank[self._free] = np.arange(self.count)
            return factorisation.assemble(self.count, [rank[n] for n in numbers], local, lower)
        whole = factorisation.assemble(space.nodal_size, numbers, local, lower)
        if lower:  # the matrix is this half plus its transpose
            whole.setdiag(whole.diagonal() / 2)
        result = self._transposed @ whole @ self._basis
        result = sparse.csc_array(sparse.tril(result + result.T) if lower else result)
        result.sort_indices()
        return result

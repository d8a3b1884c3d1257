"""The unknowns that the boundary conditions leave free."""

from functools import cached_property

import numpy as np
from scipy import sparse

from prvem.arrays import Floats, Ints
from prvem.linalg.multifrontal import Blocks, Pattern
from prvem.linalg.ordering import Parts, Pressures, dissection, elimination_order, joined
from prvem.spaces.boundary import Boundary
from prvem.spaces.rigid import Motions

_MIXED = -2


class Constraints:
    """The free nodal unknowns, `count` of them. D_V3 is always free, and numbered after them.

    closed      no flux can leave the domain, so that the pressure needs its mean fixed
    nodes       (count,), where each sits
    components  (count,), the one that each has most of
    twins       (2, n), the periodic facets that are one
    free_nodes  the nodes if the unknowns are just their components, else None
    motions     if given, the solutions have none of these. As many unknowns are left out, and a
                solver subtracts the motions, which a form that vanishes on them does not notice.
    """

    def __init__(self, boundary: Boundary, motions: Motions | None = None) -> None:
        self.space = space = boundary.space
        self.closed, self.motions, self._boundary = boundary.closed, motions, boundary
        self.twins = boundary.twins
        self.free_nodes: Ints | None = None
        self._numbers = np.full(space.size, -1, dtype=np.int32)  # of the unknown that each just is
        if boundary.only_fixes and motions is None:
            self.free_nodes = np.flatnonzero(~boundary.fixed)
            self._free = np.flatnonzero(~boundary.fixed.repeat(space.d))
            self.nodes, self.components = np.divmod(self._free, space.d)
            self._numbers[self._free] = np.arange(len(self._free))
        else:
            self._combine(*boundary.freedom)
        self.count = len(self.nodes)
        self._numbers[space.nodal_size :] = self.count + np.arange(space.size - space.nodal_size)

    def _combine(self, basis: sparse.csr_array, selection: sparse.csr_array, nodes: Ints) -> None:
        space, columns = self.space, np.arange(len(nodes))
        if self.motions:
            from scipy.linalg import qr

            amplitudes = selection @ self.motions.fields[:, : space.nodal_size].T
            pinned = qr(amplitudes.T, mode="r", pivoting=True)[1][: len(self.motions.fields)]
            columns = np.delete(columns, pinned)
        self._basis = basis = sparse.csr_array(basis[:, columns])
        basis.eliminate_zeros()
        self._transposed, self.nodes = basis.T.tocsr(), nodes[columns]
        entries = selection.tocoo()
        shares = np.zeros((len(nodes), space.d))
        shares[entries.row, entries.col % space.d] = np.abs(entries.data)
        self.components = shares[columns].argmax(axis=1)
        rows = np.flatnonzero(lengths := np.diff(basis.indptr))
        is_plain = (lengths[rows] == 1) & (basis.data[basis.indptr[rows]] == 1)
        self._numbers[rows] = np.where(is_plain, basis.indices[basis.indptr[rows]], _MIXED)

    @cached_property
    def parts(self) -> Parts:
        """Of the free nodal unknowns."""
        cuts, gluing = dissection(self.space), self._boundary.gluing
        return (cuts.of_nodes(self.space, gluing.same) if gluing else cuts.nodes).at(self.nodes)

    @cached_property
    def pressures(self) -> Pressures:
        space = self.space
        is_free = np.bincount(self.nodes, minlength=space.skeleton.count) == space.d
        return dissection(space).of_pressures(space, is_free[space.skeleton.own[:, 0]])

    @cached_property
    def saddle_pattern(self) -> tuple[Pattern, Ints]:
        """The pattern of all free unknowns and of the cells' pressures; the numbers of the latter.

        In a closed domain one pressure is left out, and has the number -1.
        """
        space, cuts, (pressures, last, _) = self.space, dissection(self.space), self.pressures
        cells, numbers = np.arange(space.mesh.n_cells), np.full(space.mesh.n_cells, -1)
        interior = cuts.cells.at(cells.repeat(space.interior))
        cells = np.delete(cells, last) if self.closed else cells
        order = elimination_order(joined(self.parts, interior, pressures.at(cells)), len(cells))
        numbers[cells] = np.arange(len(order.unknowns) - len(cells), len(order.unknowns))
        blocks = [self._numbered(batch.dofs, numbers[batch.cells])[0] for batch in space.batches]
        return Pattern([each for own in blocks for each in own], order), numbers

    def restrict(self, load: Floats) -> Floats:
        """A functional (size or more,) on the free nodal unknowns, (count,)."""
        if self.free_nodes is not None:
            return load[self._free]
        return self._transposed @ load[: self.space.nodal_size]

    def prolong(self, values: Floats) -> Floats:
        """The transpose: the function (size,) with these free nodal unknowns."""
        result = np.zeros(self.space.size)
        if self.free_nodes is not None:
            result[self._free] = values
        else:
            result[: self.space.nodal_size] = self._basis @ values
        return result

    def balanced(self, loads: Floats) -> Floats:
        """Loads (..., size), less the forces that hold the motions' means."""
        if not self.motions:
            return loads
        return loads - (loads @ self.motions.fields.T) @ self.motions.means

    def equations(self, residual: Floats) -> Floats:
        """The entries of a residual (size or more,) that must vanish."""
        residual = self.balanced(residual[: self.space.size])
        return np.concatenate([self.restrict(residual), residual[self.space.nodal_size :]])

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

    def on_free(self, blocks: Blocks, multipliers: Ints | None = None) -> list[Blocks]:
        """Blocks on the space's unknowns, restricted. `multipliers` number their constraints."""
        dofs, matrices, rows = blocks
        numbers, mixed, basis = self._numbered(dofs, multipliers)
        plain = Blocks(numbers[0], matrices, rows)
        if basis is None:
            return [plain]
        matrices = basis.mT @ matrices[mixed % len(matrices)][:, : dofs.shape[1]] @ basis
        rows = None if rows is None else (rows[mixed % len(rows), None] @ basis)[:, 0]
        return [plain, Blocks(numbers[1], matrices, rows)]

    def _numbered(
        self, dofs: Ints, multipliers: Ints | None
    ) -> tuple[list[Ints], Ints, Floats | None]:
        """The numbers of those blocks; the cells whose unknowns are mixed, and their bases."""
        numbers = self._numbers[dofs]
        last = np.empty((len(dofs), 0), int) if multipliers is None else multipliers[:, None]
        plain = np.hstack([numbers, last], dtype=np.int32)
        if not len(mixed := np.flatnonzero((numbers == _MIXED).any(axis=1))):
            return [plain], mixed, None
        plain[mixed] = -1
        reached, basis = self._local_bases(dofs[mixed])
        return [plain, np.hstack([reached, last[mixed]])], mixed, basis

    @cached_property
    def _whole_basis(self) -> sparse.csr_array:
        interior = sparse.eye_array(self.space.size - self.space.nodal_size)
        return sparse.csr_array(sparse.block_diag([self._basis, interior]))

    def _local_bases(self, dofs: Ints) -> tuple[Ints, Floats]:
        """The free unknowns (C, m) that reach these (C, n), and their shares (C, n, m)."""
        entries, total = self._whole_basis[dofs.ravel()].tocoo(), self._whole_basis.shape[1]
        cell, row = np.divmod(entries.row.astype(int), dofs.shape[1])
        keys, which = np.unique(cell * total + entries.col, return_inverse=True)
        owners, unknowns = np.divmod(keys, total)
        places = np.arange(len(keys)) - np.searchsorted(owners, owners)
        numbers = np.full((len(dofs), places.max() + 1), -1)
        basis = np.zeros((*dofs.shape, numbers.shape[1]))
        numbers[owners, places], basis[cell, row, places[which]] = unknowns, entries.data
        return numbers, basis

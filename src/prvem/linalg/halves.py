"""CHOLMOD on two threads: each factorises one half of the mesh together with the cut between them.

Their last blocks L_i give L_i L_i^T = A_cc - A_ci A_ii^-1 A_ic, so the cut's Schur complement is
L_1 L_1^T + L_2 L_2^T - A_cc.
The BLAS in cvxopt's wheel starts no threads, but is built with the locks that ours need.
"""

import numpy as np
from scipy import sparse

from prvem.arrays import Floats
from prvem.linalg import cholmod
from prvem.mesh.ragged import offsets_of
from prvem.parallel import mapped


def first_half(lower: sparse.csc_array, cut: int) -> int:
    """The size, nearest to a half, of a leading block that the others before `cut` do not touch."""
    rows = lower.indices[: lower.indptr[cut]]
    reach = np.maximum.accumulate(np.maximum.reduceat(rows * (rows < cut), lower.indptr[:cut]))
    sizes = np.append(0, 1 + np.flatnonzero(reach == np.arange(cut)))
    return int(sizes[np.abs(sizes - cut / 2).argmin()])


class Factor:
    """Of a matrix whose unknowns are two independent blocks, 0:middle:cut, and then their cut."""

    def __init__(self, lower: sparse.csc_array, middle: int, cut: int) -> None:
        self._blocks, self._cut = (slice(0, middle), slice(middle, cut)), slice(cut, None)
        size = lower.shape[0] - cut

        def factorised(own: slice) -> tuple[cholmod.Factor, Floats, Floats]:
            factor = cholmod.Factor(_with_cut(lower, own, cut))
            last = factor.last_block(size)
            return factor, last, last @ last.T

        self._factors, self._last, squares = zip(
            *mapped(factorised, self._blocks, True), strict=True
        )
        columns, rows = np.triu_indices(size)
        entries = (squares[0] + squares[1] - lower[cut:, cut:])[rows, columns]
        starts = offsets_of(np.arange(size, 0, -1))
        self._schur = cholmod.Factor(sparse.csc_array((entries, rows, starts), (size, size)))

    def solve(self, load: Floats) -> Floats:
        """A^-1 load, for a load (n,) or several (n, R)."""
        on_cut, size = load[self._cut], len(self._last[0])

        def forward(half: int) -> Floats:
            own = load[self._blocks[half]]
            return self._factors[half].forward(np.concatenate([own, 0 * on_cut]))

        def backward(half: int) -> Floats:
            swept[half][-size:] = self._last[half].T @ on_cut
            return self._factors[half].backward(swept[half])[:-size]

        swept = list(mapped(forward, (0, 1), True))
        on_cut = on_cut + sum(last @ y[-size:] for last, y in zip(self._last, swept, strict=True))
        on_cut = self._schur.solve(on_cut)
        return np.concatenate([*mapped(backward, (0, 1), True), on_cut])


def _with_cut(lower: sparse.csc_array, own: slice, cut: int) -> sparse.csc_array:
    """The rows and columns of one block and of the cut."""
    starts, gap = lower.indptr.astype(np.int64), cut - own.stop
    spans = slice(starts[own.start], starts[own.stop]), slice(starts[cut], starts[-1])
    rows = np.concatenate([lower.indices[span] for span in spans], dtype=np.int64)
    rows -= own.start
    np.subtract(rows, gap, out=rows, where=rows >= cut - own.start)
    lengths = np.diff(starts)
    starts = np.cumsum(np.concatenate([[0], lengths[own], lengths[cut:]]))
    entries = np.concatenate([lower.data[span] for span in spans])
    return sparse.csc_array((entries, rows, starts), (len(starts) - 1,) * 2)

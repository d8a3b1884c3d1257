"""Sparse direct solvers for matrices that are already in a good elimination order."""

import mmap
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache

import numpy as np
from scipy import sparse

from prvem.arrays import Floats, Ints
from prvem.linalg import cholmod, multifrontal
from prvem.mesh.ragged import offsets_of

# From a right-hand side (n,), or several (n, R), to the solution.
Inverse = Callable[[Floats], Floats]

_WORK_SPACE = 200_000_000  # bytes of address space for a BLAS and its buffer
_ROUGH = 1e-3  # the relative error that single precision may cause


def assemble(
    size: int, numbers: Sequence[Ints], matrices: Iterable[Floats], lower: bool
) -> sparse.csc_array:
    """The sum of local matrices (C or 1, N, N), or its lower triangle.

    `numbers` holds the global numbers (C, N) for each; -1 marks a row and column to leave out.
    """
    given = np.concatenate([batch.ravel() for batch in numbers])
    kept = np.concatenate([(batch >= 0).sum(axis=1) for batch in numbers])
    count = int((kept * (kept + 1) // 2 if lower else kept**2).sum())
    entries, rows, lengths, start = np.empty(count), np.empty(count, np.int32), [], 0
    for batch, local in zip(numbers, matrices, strict=True):
        row, column = batch[:, None], batch[..., None]
        inside = row >= np.where(column < 0, size, column if lower else 0)
        lengths.append(np.count_nonzero(inside, axis=2).ravel())
        span = slice(start, start := start + int(lengths[-1].sum()))
        entries[span] = np.broadcast_to(local.mT, inside.shape)[inside]
        rows[span] = np.broadcast_to(row, inside.shape)[inside]
    # A product sums the local columns without sorting anything.
    index = np.int32 if count < 2**31 else np.int64
    starts = offsets_of(np.concatenate(lengths)).astype(index)
    columns = sparse.csc_array((entries, rows, starts), (size, len(given)))
    used = np.flatnonzero(given >= 0).astype(np.int32)
    return columns @ sparse.csc_array((np.ones(len(used)), (used, given[used])), (len(given), size))


def cholesky(lower: sparse.csc_array, fronts: Ints) -> Inverse:
    """Factorise a positive definite matrix. A run of equal `fronts` (n,) is eliminated at once.

    CHOLMOD is the faster on small fronts, but has neither threads nor single precision.
    """
    _claim_work_space()
    if lower.dtype == np.float64 and cholmod.library():
        return cholmod.Factor(lower).solve
    return multifrontal.Factor(lower, np.flatnonzero(np.diff(fronts, prepend=-1))).solve


@cache
def _claim_work_space() -> None:
    """Have cvxopt's BLAS allocate its buffer while there is room: it crashes if there is none."""
    try:
        mmap.mmap(-1, _WORK_SPACE).close()
    except OSError:
        raise MemoryError("not enough memory for the sparse Cholesky factorisation") from None
    if cholmod.library():
        import cvxopt.lapack

        cvxopt.lapack.potrf(cvxopt.matrix(np.eye(200)))


def rough_cholesky(lower: sparse.csc_array, fronts: Ints) -> Inverse:
    """`cholesky` in single precision, unless that leaves too few digits of a constant."""
    ones = np.ones(lower.shape[0])
    with suppress(ArithmeticError):
        inverse = _in_single_precision(lower, fronts)
        if np.abs(inverse(lower @ ones + ones @ lower - lower.diagonal()) - 1).max() < _ROUGH:
            return inverse
        del inverse
    return cholesky(lower, fronts)


def _in_single_precision(lower: sparse.csc_array, fronts: Ints) -> Inverse:
    """The diagonal and the loads are scaled to 1, so that nothing leaves its range."""
    scale = lower.diagonal() ** -0.5
    entries = (lower.data * scale[lower.indices] * scale.repeat(np.diff(lower.indptr))).astype("f")
    single = cholesky(sparse.csc_array((entries, lower.indices, lower.indptr), lower.shape), fronts)

    def inverse(load: Floats) -> Floats:
        load = load.T * scale
        size = np.abs(load).max() or 1.0
        return (single((load / size).T).T * (scale * size)).T

    return inverse


def lu(full: sparse.csc_array, fronts: Ints) -> Inverse:
    """Factorise with SuperLU, which finds its own fronts. It keeps to the diagonal if it can."""
    from scipy.sparse.linalg import splu

    try:
        return splu(full, "NATURAL", 1e-9, options={"SymmetricMode": True}).solve
    except RuntimeError as error:
        raise ArithmeticError(error) from None


def apart(
    factorise: Callable[[sparse.csc_array, Ints], Inverse], matrix: sparse.csc_array, fronts: Ints
) -> Inverse:
    """`factorise` where the order interleaves independent unknowns: they get their own fronts."""
    from scipy.sparse.csgraph import connected_components

    count, sets = connected_components(matrix, directed=False)
    order = np.argsort(sets, kind="stable")
    inverse = factorise(matrix[:, order][order], (count * fronts + sets)[order])
    back = np.argsort(order)
    return lambda load: inverse(load[order])[back]

"""Sparse direct solvers for matrices that are already in a good elimination order."""

import mmap
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import sparse

from prvem.arrays import Floats, Ints
from prvem.linalg import cholmod, halves
from prvem.mesh.ragged import offsets_of
from prvem.parallel import mapped, threads

# From a right-hand side (n,), or several (n, R), to the solution.
Inverse = Callable[[Floats], Floats]

_WORK_SPACE = 200_000_000  # bytes of address space for a BLAS and its buffer
_ENTRIES_FOR_THREADS = 500_000
_ROUGH = 1e-3  # the relative error that single precision may cause


def assemble(
    size: int, numbers: Sequence[Ints], local: Callable[[int], Floats], lower: bool
) -> sparse.csc_array:
    """The sum of each batch's `local` matrices (C or 1, N, N), or its lower triangle.

    `numbers` holds the global numbers (C, N) for each; -1 marks a row and column to leave out.
    """
    kept = [(batch >= 0).sum(axis=1) for batch in numbers]
    ends = offsets_of(np.array([(n * (n + 1) // 2 if lower else n**2).sum() for n in kept]))
    entries, rows = np.empty(ends[-1]), np.empty(ends[-1], np.int32)

    def lengths(index: int) -> Ints:
        """Of the local columns, which this puts end to end."""
        row, column = numbers[index][:, None], numbers[index][..., None]
        span = slice(ends[index], ends[index + 1])
        inside = row >= np.where(column < 0, size, column if lower else 0)
        entries[span] = np.broadcast_to(local(index).mT, inside.shape)[inside]
        rows[span] = np.broadcast_to(row, inside.shape)[inside]
        return np.count_nonzero(inside, axis=2).ravel()

    large = ends[-1] > _ENTRIES_FOR_THREADS
    starts = offsets_of(np.concatenate([*mapped(lengths, range(len(numbers)), large)]))
    starts = starts.astype(np.int32 if ends[-1] < 2**31 else np.int64)
    given = np.concatenate([batch.ravel() for batch in numbers])
    columns = sparse.csc_array((entries, rows, starts), (size, len(given)))

    def summed(own: tuple[int, int]) -> sparse.csc_array:
        """Some columns. A product sums the local ones without sorting anything."""
        used = np.flatnonzero((given >= own[0]) & (given < own[1])).astype(np.int32)
        places, shape = (used, given[used] - own[0]), (len(given), own[1] - own[0])
        return columns @ sparse.csc_array((np.ones(len(used)), places), shape)

    limits = np.linspace(0, size, 1 + (threads() if large else 1)).astype(int).tolist()
    first, *others = mapped(summed, [*pairwise(limits)], large)
    return sparse.hstack([first, *others], "csc") if others else first


def cholesky(lower: sparse.csc_array, fronts: Ints) -> Inverse:
    """Factorise a positive definite matrix. A run of equal `fronts` (n,) is eliminated at once.

    CHOLMOD is the faster on small fronts, but has no single precision.
    """
    _claim_work_space()
    starts = np.flatnonzero(np.diff(fronts, prepend=-1))
    if lower.dtype != np.float64 or not cholmod.library():
        from prvem.linalg import multifrontal

        return multifrontal.Factor(lower, starts).solve
    if threads() > 1 and lower.nnz > _ENTRIES_FOR_THREADS and (cut := int(starts[-1])):
        middle = halves.first_half(lower, cut)
        if 0.2 < middle / cut < 0.8:
            return halves.Factor(lower, middle, cut).solve
    return cholmod.Factor(lower).solve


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

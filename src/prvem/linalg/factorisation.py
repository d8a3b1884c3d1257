"""Sparse direct solvers for matrices that are already in a good elimination order."""

import mmap
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from importlib.util import find_spec

import numpy as np
from scipy import sparse

from prvem.arrays import Floats, Ints
from prvem.linalg import cholmod
from prvem.mesh.ragged import offsets_of

# From a right-hand side (n,), or several (n, R), to the solution.
Inverse = Callable[[Floats], Floats]

_WORK_SPACE = 200_000_000  # bytes of address space for cvxopt's libraries and that buffer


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


def cholesky(lower: sparse.csc_array) -> Inverse:
    """Factorise a positive definite matrix: with CHOLMOD, or with SuperLU if cvxopt is absent."""
    if find_spec("cvxopt") is None:
        return lu((lower + sparse.tril(lower, -1).T).tocsc(), pivoting=0.0)
    _claim_work_space()
    return cholmod.Factor(lower).solve if cholmod.library() else _through_cvxopt(lower)


def postordered_cholesky(lower: sparse.csc_array) -> Inverse:
    """`cholesky` for an order that interleaves independent unknowns, which CHOLMOD sorts apart."""
    if find_spec("cvxopt") is None:
        return cholesky(lower)
    _claim_work_space()
    return _through_cvxopt(lower)


@cache
def _claim_work_space() -> None:
    """Have cvxopt's BLAS allocate its buffer while there is room: it crashes if there is none."""
    try:
        mmap.mmap(-1, _WORK_SPACE).close()
    except OSError:
        raise MemoryError("not enough memory for the sparse Cholesky factorisation") from None
    import cvxopt.lapack

    cvxopt.lapack.potrf(cvxopt.matrix(np.eye(200)))


def _through_cvxopt(lower: sparse.csc_array) -> Inverse:
    import cvxopt
    import cvxopt.cholmod

    size, options = lower.shape[0], cvxopt.cholmod.options
    columns = np.repeat(np.arange(size), np.diff(lower.indptr))
    matrix = cvxopt.spmatrix(*map(cvxopt.matrix, (lower.data, lower.indices, columns)), lower.shape)
    before = dict(options)
    options.update(supernodal=2, nmethods=1, print=0)
    try:
        factor = cvxopt.cholmod.symbolic(matrix, p=cvxopt.matrix(np.arange(size)))
        cvxopt.cholmod.numeric(matrix, factor)
    finally:
        options.clear()
        options.update(before)

    def solve(load: Floats) -> Floats:
        solution = cvxopt.matrix(load)
        cvxopt.cholmod.solve(factor, solution)
        return np.array(solution).reshape(load.shape)

    return solve


def lu(full: sparse.csc_array, pivoting: float = 1e-9) -> Inverse:
    """Factorise with SuperLU, leaving the diagonal only for pivots below this relative size."""
    from scipy.sparse.linalg import splu

    try:
        return splu(full, "NATURAL", pivoting, options={"SymmetricMode": True}).solve
    except RuntimeError as error:
        raise ArithmeticError(error) from None

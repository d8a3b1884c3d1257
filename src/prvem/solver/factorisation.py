"""Sparse direct solvers for matrices that are already in a good elimination order."""

from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
from scipy import sparse

from prvem.arrays import Floats

# From right-hand sides (R, n) to solutions (R, n).
Inverse = Callable[[Floats], Floats]


def cholesky(lower: sparse.csc_array) -> Inverse:
    """Factorise a positive definite matrix from its lower triangle, with CHOLMOD if it is there."""
    if find_spec("cvxopt") is None:
        return lu((lower + sparse.tril(lower, -1).T).tocsc(), pivoting=0.0)
    from cvxopt import cholmod, matrix, spmatrix

    size = lower.shape[0]
    columns = np.repeat(np.arange(size), np.diff(lower.indptr))
    converted = spmatrix(
        matrix(lower.data), matrix(lower.indices.astype(np.int64)), matrix(columns), lower.shape
    )
    del lower, columns
    before = dict(cholmod.options)
    cholmod.options.update(supernodal=2, nmethods=1, postorder=True, print=0)
    try:
        factor = cholmod.symbolic(converted, p=matrix(np.arange(size)))
        cholmod.numeric(converted, factor)
    finally:
        cholmod.options.clear()
        cholmod.options.update(before)

    def solve(loads: Floats) -> Floats:
        solutions = matrix(loads.T)
        cholmod.solve(factor, solutions)
        return np.asarray(solutions).T

    return solve


def lu(full: sparse.csc_array, pivoting: float = 1e-9) -> Inverse:
    """Factorise with SuperLU, leaving the diagonal only for pivots below this relative size."""
    from scipy.sparse.linalg import splu

    try:
        factor = splu(full, "NATURAL", pivoting, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise ArithmeticError(error) from None
    return lambda loads: factor.solve(loads.T).T

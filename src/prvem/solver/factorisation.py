"""Sparse direct solvers for matrices that are already in a good elimination order."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse

from prvem.arrays import Floats

# From right-hand sides (R, n) to solutions (R, n).
Inverse = Callable[[Floats], Floats]


def cholesky(upper: sparse.csc_array) -> Inverse:
    """Factorise a positive definite matrix from its upper triangle, with CHOLMOD if it is there.

    CHOLMOD copies an upper triangle once less than a lower one.
    """
    if find_spec("cvxopt") is None:
        return lu((upper + sparse.triu(upper, 1).T).tocsc(), pivoting=0.0)
    from cvxopt import cholmod, matrix

    converted = _converted(upper)
    del upper
    before = dict(cholmod.options)
    cholmod.options.update(supernodal=2, nmethods=1, postorder=True, print=0)
    try:
        factor = cholmod.symbolic(converted, p=matrix(np.arange(converted.size[0])), uplo="U")
        cholmod.numeric(converted, factor)
    finally:
        cholmod.options.clear()
        cholmod.options.update(before)

    def solve(loads: Floats) -> Floats:
        solutions = np.empty_like(loads)
        for load, solution in zip(loads, solutions, strict=True):  # faster than all at once
            column = matrix(load)
            cholmod.solve(factor, column)
            solution[:] = np.asarray(column)[:, 0]
        return solutions

    return solve


def _converted(source: sparse.csc_array) -> Any:
    """The matrix in cvxopt's type."""
    from cvxopt import matrix, spmatrix

    columns = np.repeat(np.arange(source.shape[1], dtype=np.int32), np.diff(source.indptr))
    return spmatrix(matrix(source.data), matrix(source.indices), matrix(columns), source.shape)


def lu(full: sparse.csc_array, pivoting: float = 1e-9) -> Inverse:
    """Factorise with SuperLU, leaving the diagonal only for pivots below this relative size."""
    from scipy.sparse.linalg import splu

    try:
        factor = splu(full, "NATURAL", pivoting, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise ArithmeticError(error) from None
    return lambda loads: factor.solve(loads.T).T

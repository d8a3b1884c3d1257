"""SciPy's direct solver on a Stokes system, for the peers that leave the solve to SciPy."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

from prvem.arrays import Floats


def solve_saddle_point(matrix: sparse.csc_array, mass: Floats, load: Floats) -> Floats:
    """Solve with the symmetric matrix [[A, B^T], [B, 0]]; `mass` is the lumped pressure mass.

    `mass` is as long as `load` and zero on the velocities. A small multiple of it on the diagonal
    lets SuperLU keep a symmetric minimum-degree ordering without pivoting, which is several times
    faster than `spsolve`. Two steps of refinement against the true matrix remove its effect.
    """
    regularised = sparse.csc_array(matrix - sparse.diags_array(1e-7 * mass))
    factor = splu(regularised, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    solution = factor.solve(load)
    for _ in range(2):
        solution += factor.solve(load - matrix @ solution)
    return solution


def solve_with_defaults(matrix: sparse.csc_array, mass: Floats, load: Floats) -> Floats:
    """The same by `spsolve`. Fixing the last pressure avoids a multiplier's dense row."""
    return np.append(spsolve(matrix[:-1, :-1], load[:-1]), 0.0)

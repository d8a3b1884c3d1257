"""The elimination of a dense matrix's first unknowns, by LAPACK.

scipy's Python wrappers copy a block of a matrix and hold the interpreter's lock, so the routines
are called through scipy's interface for compiled code.
"""

import ctypes
from collections.abc import Callable
from ctypes import byref, c_char_p, c_int, c_void_p, py_object
from functools import cache

import numpy as np
from scipy.linalg import cython_blas, cython_lapack, lapack

from prvem.arrays import Floats


@cache
def _routines(kind: str) -> list[Callable[..., None]]:
    """potrf, trsm and syrk in single ("s") or double ("d") precision."""
    api, capsules = ctypes.pythonapi, cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__
    name = ctypes.PYFUNCTYPE(c_char_p, py_object)(("PyCapsule_GetName", api))
    address = ctypes.PYFUNCTYPE(c_void_p, py_object, c_char_p)(("PyCapsule_GetPointer", api))
    chosen = (capsules[kind + routine] for routine in ("potrf", "trsm", "syrk"))
    return [ctypes.CFUNCTYPE(None)(address(capsule, name(capsule))) for capsule in chosen]


def eliminate(matrix: Floats, pivots: int) -> None:
    """Turn [[A, B], [·, C]] into [[R, W], [·, C - W^T W]], where A = R^T R and W = R^-T B.

    The matrix is contiguous, and only its upper triangle is touched: Fortran's lower one.
    """
    size, item, start = len(matrix), matrix.itemsize, matrix.ctypes.data
    real, kind = (ctypes.c_double, "d") if item == 8 else (ctypes.c_float, "s")
    potrf, trsm, syrk = _routines(kind)
    a, b, c = (c_void_p(start + item * at) for at in (0, pivots, pivots * (size + 1)))
    failed, one = c_int(), byref(real(1))
    p, rest, lead = byref(c_int(pivots)), byref(c_int(size - pivots)), byref(c_int(size))
    potrf(b"L", p, a, lead, byref(failed))
    if failed.value:
        raise ArithmeticError("the matrix is not positive definite")
    if pivots == size:
        return
    trsm(b"R", b"L", b"T", b"N", rest, p, one, a, lead, b, lead)
    syrk(b"L", b"N", rest, p, byref(real(-1)), b, lead, one, c, lead)


def inverted(rows: Floats) -> Floats:
    """From [R, W] with an upper triangular R to R^-1 [I, -W]."""
    trtri = lapack.dtrtri if rows.itemsize == 8 else lapack.strtri
    inverse = trtri(np.triu(rows[:, : len(rows)]).T, lower=True, overwrite_c=True)[0].T
    result = -inverse @ rows
    result[:, : len(rows)] = inverse
    return result

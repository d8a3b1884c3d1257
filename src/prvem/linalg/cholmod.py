"""CHOLMOD's supernodal Cholesky factorisation, called on scipy's arrays in place.

cvxopt's Python interface copies the matrix five times, which doubles the time of a factorisation
and adds half to its memory. This module calls the library in cvxopt's wheel through its C
interface instead. It does so only for the version whose structures it describes.
"""

import ctypes
import weakref
from ctypes import POINTER, byref, c_char, c_double, c_int, c_int64, c_size_t, c_void_p
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from prvem.arrays import Floats

_VERSION = (3, 0)
_NATURAL, _LONG, _REAL, _DOUBLE, _LOWER = 0, 2, 1, 0, -1


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


class _Common(ctypes.Structure):
    _fields_ = (("before", c_char * 144), ("print", c_int), ("after", c_double * 2048))


class _Sparse(ctypes.Structure):
    _fields_ = (
        *_fields(c_size_t, "nrow ncol nzmax"),
        *_fields(c_void_p, "p i nz x z"),
        *_fields(c_int, "stype itype xtype dtype sorted packed"),
    )


class _Dense(ctypes.Structure):
    _fields_ = (
        *_fields(c_size_t, "nrow ncol nzmax d"),
        *_fields(c_void_p, "x z"),
        *_fields(c_int, "xtype dtype"),
    )


class _FactorHead(ctypes.Structure):
    _fields_ = (*_fields(c_size_t, "n minor"), *_fields(POINTER(c_int64), "Perm ColCount"))


@cache
def library() -> Any:
    """The library that cvxopt is linked to, or None if this module cannot call it."""
    from cvxopt import cholmod

    try:
        found, version = ctypes.CDLL(cholmod.__file__), (c_int * 3)()
        found.cholmod_l_version(version)
        found.cholmod_l_allocate_factor.restype = POINTER(_FactorHead)
        found.cholmod_l_transpose.restype = POINTER(_Sparse)
    except (OSError, AttributeError):
        return None
    return found if tuple(version[:2]) == _VERSION and ctypes.sizeof(c_void_p) == 8 else None


def _checked(result: Any) -> Any:
    """With valid arguments, CHOLMOD fails only for lack of memory."""
    if not result:
        raise MemoryError("not enough memory for the sparse Cholesky factorisation")
    return result


def _release(factor: Any, common: _Common) -> None:
    library().cholmod_l_free_factor(byref(factor), byref(common))
    library().cholmod_l_finish(byref(common))


class Factor:
    """L L^T, in the given order, of a matrix whose lower triangle has no duplicate entries."""

    def __init__(self, lower: sparse.csc_array) -> None:
        call, size = library(), lower.shape[0]
        self._common = _Common()
        common = byref(self._common)
        call.cholmod_l_start(common)
        self._common.print = 0
        self._factor = factor = _checked(call.cholmod_l_allocate_factor(c_size_t(size), common))
        weakref.finalize(self, _release, factor, self._common)

        entries, starts, rows = (
            lower.data,
            lower.indptr.astype(np.int64),
            lower.indices.astype(np.int64),
        )
        places = starts.ctypes.data, rows.ctypes.data, None, entries.ctypes.data, None
        matrix = byref(_Sparse(size, size, len(rows), *places, _LOWER, _LONG, _REAL, _DOUBLE, 0, 1))
        tree = np.empty((4, size), dtype=np.int64)
        parent, postorder, first, level = (c_void_p(row.ctypes.data) for row in tree)
        results = parent, postorder, factor.contents.ColCount, first, level
        _checked(
            call.cholmod_l_analyze_ordering(
                matrix, _NATURAL, None, None, c_size_t(0), *results, common
            )
        )
        upper = _checked(call.cholmod_l_transpose(matrix, 0, common))
        try:
            _checked(call.cholmod_l_super_symbolic(upper, None, parent, factor, common))
        finally:
            call.cholmod_l_free_sparse(byref(upper), common)
        _checked(call.cholmod_l_super_numeric(matrix, None, (c_double * 2)(), factor, common))
        if factor.contents.minor < size:
            raise ArithmeticError("the matrix is not positive definite")

    def solve(self, load: Floats) -> Floats:
        """A^-1 load."""
        size, solution = len(load), np.array(load, dtype=np.float64)
        work = np.empty(size)
        vectors = [
            byref(_Dense(size, 1, size, size, a.ctypes.data, None, _REAL, _DOUBLE))
            for a in (solution, work)
        ]
        for sweep in (library().cholmod_l_super_lsolve, library().cholmod_l_super_ltsolve):
            _checked(sweep(self._factor, *vectors, byref(self._common)))
        return solution

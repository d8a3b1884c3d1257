"""CHOLMOD's supernodal Cholesky factorisation, called on scipy's arrays in place.

cvxopt's Python interface copies the matrix five times, which doubles the time of a factorisation
and adds half to its memory. This module calls the library in cvxopt's wheel through its C
interface instead. It does so only for the version whose structures it describes.
"""

import ctypes
import weakref
from ctypes import POINTER, byref, c_char, c_char_p, c_double, c_int, c_int64, c_size_t, c_void_p
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from prvem.arrays import Floats
from prvem.exceptions import PrvemError

_VERSION = (3, 0)
_NATURAL, _LONG, _REAL, _DOUBLE, _LOWER = 0, 2, 1, 0, -1
_OUT_OF_MEMORY, _TOO_LARGE = -2, -3


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


_Handler = ctypes.CFUNCTYPE(None, c_int, c_char_p, c_int, c_char_p)


class _Common(ctypes.Structure):
    _fields_ = (
        ("before", c_char * 144),
        *_fields(c_int, "print precise try_catch"),
        ("error_handler", _Handler),
        ("after", c_double * 2048),
    )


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
    _fields_ = (
        *_fields(c_size_t, "n minor"),
        *_fields(POINTER(c_int64), "Perm ColCount IPerm"),
        *_fields(c_size_t, "nzmax p i"),
        ("x", POINTER(c_double)),
        *_fields(c_size_t, "z nz next prev nsuper ssize xsize maxcsize maxesize"),
        *_fields(POINTER(c_int64), "super pi px s"),
    )


@cache
def library() -> Any:
    """The library that cvxopt is linked to, or None if it is absent or we cannot call it."""
    try:
        from cvxopt import cholmod

        found, version = ctypes.CDLL(cholmod.__file__), (c_int * 3)()
        found.cholmod_l_version(version)
        found.cholmod_l_allocate_factor.restype = POINTER(_FactorHead)
        found.cholmod_l_transpose.restype = POINTER(_Sparse)
    except (ImportError, OSError, AttributeError):
        return None
    return found if tuple(version[:2]) == _VERSION and ctypes.sizeof(c_void_p) == 8 else None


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
        self._reports = reports = [(0, b"no reason given")]
        self._common.print = 0
        self._common.error_handler = _Handler(
            lambda status, file, line, message: reports.append((status, message))
        )
        factor = self._checked(call.cholmod_l_allocate_factor(c_size_t(size), common))
        self._factor = factor
        weakref.finalize(self, _release, factor, self._common)

        starts, rows = (np.ascontiguousarray(i, np.int64) for i in (lower.indptr, lower.indices))
        places = starts.ctypes.data, rows.ctypes.data, None, lower.data.ctypes.data, None
        matrix = byref(_Sparse(size, size, len(rows), *places, _LOWER, _LONG, _REAL, _DOUBLE, 0, 1))
        tree = np.empty((4, size), dtype=np.int64)
        parent, postorder, first, level = (c_void_p(row.ctypes.data) for row in tree)
        results = parent, postorder, factor.contents.ColCount, first, level
        self._checked(
            call.cholmod_l_analyze_ordering(
                matrix, _NATURAL, None, None, c_size_t(0), *results, common
            )
        )
        upper = self._checked(call.cholmod_l_transpose(matrix, 0, common))
        try:
            self._checked(call.cholmod_l_super_symbolic(upper, None, parent, factor, common))
        finally:
            call.cholmod_l_free_sparse(byref(upper), common)
        self._checked(call.cholmod_l_super_numeric(matrix, None, (c_double * 2)(), factor, common))
        if factor.contents.minor < size:
            raise ArithmeticError("the matrix is not positive definite")

    def _checked(self, result: Any) -> Any:
        """A call's result, or the failure that the library reported."""
        if result:
            return result
        status, message = self._reports[-1]
        if status == _OUT_OF_MEMORY:
            raise MemoryError("not enough memory for the sparse Cholesky factorisation")
        cause = "the factor is too large" if status == _TOO_LARGE else f"status {status}"
        raise PrvemError(f"the sparse Cholesky factorisation failed, {cause}: {message.decode()}")

    def last_block(self, size: int) -> Floats:
        """The last rows and columns of L, as a dense matrix."""
        factor, block = self._factor.contents, np.zeros((size, size))
        entries = np.ctypeslib.as_array(factor.x, (factor.xsize,))
        all_rows = np.ctypeslib.as_array(factor.s, (factor.ssize,))
        node, first = factor.nsuper, factor.n - size
        while factor.super[node] > first:  # a supernode holds whole columns, on its own rows first
            node -= 1
            rows = all_rows[factor.pi[node] : factor.pi[node + 1]] - first
            columns = entries[factor.px[node] : factor.px[node + 1]].reshape(-1, len(rows))
            inside = slice(max(-rows[0], 0), None)
            own = slice(max(rows[0], 0), rows[0] + len(columns))
            block[rows[inside], own] = columns[inside, inside].T
        return np.tril(block)

    def _swept(self, sweep: Any, load: Floats) -> Floats:
        solution = np.array(load, dtype=np.float64, order="F")
        size, columns, work = len(load), solution.size // len(load), np.empty(solution.size)
        vectors = [
            byref(_Dense(size, columns, solution.size, size, a.ctypes.data, None, _REAL, _DOUBLE))
            for a in (solution, work)
        ]
        self._checked(sweep(self._factor, *vectors, byref(self._common)))
        return solution

    def forward(self, load: Floats) -> Floats:
        """L^-1 load, for a load (n,) or several (n, R)."""
        return self._swept(library().cholmod_l_super_lsolve, load)

    def backward(self, load: Floats) -> Floats:
        """L^-T load."""
        return self._swept(library().cholmod_l_super_ltsolve, load)

    def solve(self, load: Floats) -> Floats:
        """A^-1 load."""
        return self.backward(self.forward(load))

"""Linear algebra in C, for loops that numpy cannot run fast. It knows nothing of elements.

Every argument and result is a 64-bit integer or a pointer. Calls release the interpreter's lock.
"""

import ctypes
import mmap
import os
from collections.abc import Callable
from ctypes import c_char_p, c_int64, c_void_p, py_object
from functools import cache, wraps
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from prvem.exceptions import PrvemError
from prvem.native.compiler import FOLDER, VARIANTS, build, library_path

Table = TypeVar("Table")

_WORK_SPACE = 200_000_000  # bytes of address space for a BLAS and its buffer
_SINGULAR, _NO_MEMORY, _MISMATCH = 1, 2, 3
_HEAD = object.__basicsize__
_word_at = c_int64.from_address


@cache
def _library() -> ctypes.CDLL:
    extensions = np.show_config("dicts").get("SIMD Extensions", {})
    found = {*extensions.get("baseline", ()), *extensions.get("found", ())}
    variant = VARIANTS[-1 if found & {"AVX2", "X86_V3"} else 0]
    path = library_path(variant)
    try:
        if not path.exists():
            if not os.access(path.parent if path.parent.exists() else FOLDER, os.W_OK):
                with TemporaryDirectory() as scratch:
                    build(variant, path := Path(scratch, path.name))
                    return ctypes.CDLL(str(path))
            build(variant, path)
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise PrvemError(
            f"prvem's compiled part is missing, and could not be built: {error}; "
            "install prvem again, or 'pip install ziglang' for a compiler"
        ) from None


@cache
def _function(name: str, count: int) -> Callable[..., int]:
    return ctypes.CFUNCTYPE(c_int64, *[c_int64] * count)((name, _library()))


def word(value: Any) -> int:
    """An array's address, or the number itself."""
    return _word_at(id(value) + _HEAD).value if isinstance(value, np.ndarray) else int(value)


def header(array: np.ndarray) -> int:
    """The address of the structure Array, which numpy's binary interface puts in each array."""
    return id(array) + _HEAD


def addresses(method: Callable[[Any], Table]) -> Callable[[Any], Table]:
    """Cache a method's table of addresses outside its object, whose copies need their own."""
    known: WeakKeyDictionary[Any, Table] = WeakKeyDictionary()

    @wraps(method)
    def cached(owner: Any) -> Table:
        if (table := known.get(owner)) is None:
            table = known[owner] = method(owner)
        return table

    return cached


def call(name: str, *arguments: Any) -> int:
    """Arrays must have the type and layout that the function expects."""
    return _function(name, len(arguments))(*map(word, arguments))


def run(name: str, *arguments: Any) -> None:
    """`call` a function whose result is a status."""
    status = call(name, *arguments)
    if status == _SINGULAR:
        raise ArithmeticError("a pivot is zero or not finite")
    if status == _NO_MEMORY:
        raise MemoryError("not enough memory for a factorisation")
    if status == _MISMATCH:
        raise ValueError("the arrays' shapes do not agree")


@cache
def blas(name: str) -> int:
    """The address of one of scipy's BLAS routines."""
    api, capsule = ctypes.pythonapi, _routines()[name]
    label = ctypes.PYFUNCTYPE(c_char_p, py_object)(("PyCapsule_GetName", api))(capsule)
    address = ctypes.PYFUNCTYPE(c_void_p, py_object, c_char_p)(("PyCapsule_GetPointer", api))
    return address(capsule, label)


def has_room(threads: int) -> bool:
    """For a BLAS buffer in each, under a limit on the address space. Without it the BLAS hangs."""
    try:
        mmap.mmap(-1, threads * _WORK_SPACE, access=mmap.ACCESS_COPY).close()
    except OSError:
        return False
    return True


@cache
def _routines() -> dict[str, Any]:
    """The BLAS takes its first buffer at once, while there is room."""
    if not has_room(1):
        raise MemoryError("not enough memory for the BLAS")
    from scipy.linalg import blas, cython_blas

    blas.dtrsv(np.eye(1), np.ones(1))
    return cython_blas.__pyx_capi__

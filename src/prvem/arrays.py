"""Array type names, and contractions with named axes."""

import mmap
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prvem import native

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

_HEAP_BYTES = 30_000_000  # larger blocks always get new pages


def contract(formula: str, first: Floats, second: Floats) -> Floats:
    """`np.einsum` of two arrays, as a stack of matrix products, which is many times faster.

    Axes of length 1 broadcast. The result's last axes become the rows and columns of the matrices,
    so their order decides the speed.
    """
    names, places, ranks = _axes(formula)
    first, second = _doubles(first), _doubles(second)
    if (first.ndim, second.ndim) != ranks:
        raise ValueError(f"the shapes {first.shape} and {second.shape} do not fit {formula}")
    left, right = (*first.shape, 1), (*second.shape, 1)
    result = np.empty([right[j] if left[i] == 1 else left[i] for i, j in places])
    arrays = native.header(first), native.header(second), native.header(result)
    native.run("contract", len(names), names, *arrays, native.blas("dgemm"))
    return result


def _doubles(array: Floats) -> Floats:
    array = np.asarray(array, float)
    return array if array.flags.aligned else array.copy()


@cache
def _axes(formula: str) -> tuple[Ints, list[tuple[int, int]], tuple[int, int]]:
    """Each axis's place in both operands, or -1, the result's first; those alone; the ranks."""
    first, second, result = formula.replace("->", ",").split(",")
    places = [(first.find(n), second.find(n)) for n in dict.fromkeys(result + first + second)]
    return np.array(places, np.int64), places[: len(result)], (len(first), len(second))


def diagonal(matrices: Floats) -> Floats:
    """A view (S, n) of the diagonals, which may be written to."""
    size = min(matrices.shape[1:])
    return np.einsum("sjj->sj", matrices[:, :size, :size])


def row_maxima(rows: Floats) -> Floats:
    """The greatest magnitude in each row."""
    return np.maximum(rows.max(axis=1, initial=0), -rows.min(axis=1, initial=0))


def keep_temporaries() -> None:
    """Have glibc reuse the pages of freed arrays: new ones can cost a third of an element's time.

    It keeps twice the largest block below 32 MiB that it has seen freed, and returns the rest.
    """
    np.empty(_HEAP_BYTES, np.uint8)


def in_small_pages(count: int, kind: type) -> NDArray[Any]:
    """As `np.empty`, but without its huge pages, which a virtual machine can be slow to supply."""
    if (size := count * np.dtype(kind).itemsize) < _HEAP_BYTES:
        return np.empty(count, kind)
    try:
        return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), kind)
    except OSError:
        raise MemoryError(f"no room for {size / 1e6:.0f} MB") from None


def pick(rows: NDArray[Any], places: Ints) -> NDArray[Any]:
    """rows[s, places[s, ...]] for each s; `places` may have one row for all."""
    if len(places) == 1:
        return rows.take(places[0], axis=1)
    count, width, *rest = rows.shape
    starts = np.arange(count).reshape(-1, *[1] * (places.ndim - 1)) * width
    return rows.reshape(count * width, *rest).take(places + starts, axis=0)


def distinct(rows: Floats) -> tuple[Ints, Ints]:
    """One of each set of rows (R, n) that agree to the last bit, and each row's set."""
    bits = np.ascontiguousarray(rows + 0.0).view(np.uint64)
    mixers = np.random.default_rng(0).integers(2**63, size=bits.shape[1], dtype=np.uint64)
    keys = (bits ^ (bits >> np.uint64(32))) @ (2 * mixers + 1)
    _, firsts, sets = np.unique(keys, return_index=True, return_inverse=True)
    collided = np.flatnonzero((bits != bits[firsts[sets]]).any(axis=1))
    sets[collided] = len(firsts) + np.arange(len(collided))
    return np.concatenate([firsts, collided]), sets


def first_appearances(rows: Ints) -> tuple[Ints, Ints]:
    """Number the values of each row (S, n) in the order in which they appear.

    Gives the place (S, values) at which each appears first, and the number (S, n) of each entry.
    All rows must have equally many values.
    """
    rows, (numbers, places) = np.ascontiguousarray(rows, np.int64), np.empty((2, *rows.shape), int)
    total = native.call("number_appearances", *rows.shape, rows, numbers, places)
    return places.ravel()[:total].reshape(len(rows), total // len(rows)), numbers


def spanning_forest(count: int, edges: Ints) -> Ints:
    """Kruskal's, from edges (E, 2) in the order of preference.

    Each set of joined vertices has a leader. Gives for each vertex the edge with which it ceased to
    be one, or -1.
    """
    edges, retired = np.ascontiguousarray(edges, np.int64), np.full(count, -1)
    native.call("join_sets", len(edges), edges, np.arange(count), retired)
    return retired

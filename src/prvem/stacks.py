"""Factorisations of many small matrices (S, m, n) at once. LAPACK is slow on the smallest."""

from typing import Any

import numpy as np

from prvem import native
from prvem.arrays import Floats, Ints
from prvem.exceptions import ConvergenceError


def _call(name: str, stacks: list[Floats], *arguments: Any) -> None:
    stacks = [np.asarray(each if each.ndim == 4 else each[:, :, None], float) for each in stacks]
    layouts = [np.array([each.ctypes.data, *each.shape, *each.strides]) for each in stacks]
    native.run(name, *layouts, *arguments)


def qr(matrices: Floats) -> tuple[Floats, Floats]:
    """Q, shaped like the matrices, and R (S, n, n) for m ≥ n. R's diagonal is not negative.

    The rows may have two axes. Zeros at the ends of the first columns cost nothing.
    """
    count, *_, n = matrices.shape
    orthogonal, upper = np.empty(matrices.shape), np.empty((count, n, n))
    _call("factorise_qr", [matrices], upper, orthogonal)
    return orthogonal, upper


def upper_factor(matrices: Floats) -> Floats:
    """R alone."""
    count, *_, n = matrices.shape
    _call("factorise_qr", [matrices], upper := np.empty((count, n, n)), 0)
    return upper


def triangular_inverse(upper: Floats) -> Floats:
    """The inverses of upper triangular matrices."""
    _call("invert_triangles", [upper], inverse := np.empty(upper.shape))
    return inverse


def solve_symmetric(matrices: Floats, right: Floats) -> Floats:
    """Without pivoting, from the upper triangles: for [[M, C^T], [C, 0]] with M definite."""
    stacks = [np.broadcast_to(matrices, (len(right), *matrices.shape[1:])), right]
    try:
        _call("solve_symmetric", stacks, result := np.empty(right.shape))
    except ArithmeticError:
        raise ConvergenceError(
            "a cell's own system is singular; look for very thin cells"
        ) from None
    return result


def assembled(blocks: Floats, numbers: Ints, signs: Floats, size: int) -> Floats:
    """The sums (S, size, size) of blocks (S, T, n, n), whose rows and columns get `signs`.

    Those, and their `numbers`, are (S or 1, T, n); a number from `size` on leaves one out.
    """
    count, parts, n, _ = blocks.shape
    given = [
        np.ascontiguousarray(np.broadcast_to(each, (count, parts, n)), kind)
        for each, kind in ((numbers, np.int64), (signs, float))
    ]
    result = np.zeros((count, size, size))
    _call("add_blocks", [blocks.reshape(-1, n, n)], parts, *given, size, result)
    return result

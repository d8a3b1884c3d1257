"""Factorisations of many small matrices (S, m, n) at once. LAPACK is slow on the smallest."""

from math import prod
from typing import Any

import numpy as np

from prvem import native
from prvem.arrays import Floats, Ints
from prvem.exceptions import ConvergenceError


def _call(name: str, stacks: list[Floats], *arguments: Any) -> None:
    stacks = [np.asarray(each if each.ndim == 4 else each[:, :, None], float) for each in stacks]
    layouts = [np.array([native.word(each), *each.shape, *each.strides]) for each in stacks]
    native.run(name, *layouts, *arguments)


def upper_factor(matrices: Floats) -> tuple[Floats, Floats]:
    """R (S, n, n) of A = Q R, whose diagonal is not negative, and its inverse.

    Here and below the rows may have two axes, and zeros at the first columns' ends cost nothing.
    """
    count, *_, n = _tall(matrices).shape
    upper, inverse = np.empty((count, n, n)), np.empty((count, n, n))
    _call("factorise_qr", [matrices, upper, inverse])
    return upper, inverse


def least_squares(matrices: Floats, right: Floats, solution: Floats, upper: Floats) -> Floats:
    """Gives Q^T B, and fills `solution` with R^-1 Q^T B and `upper` with a leading part of R."""
    _call(
        "fit_columns",
        [_tall(matrices), right, solution, nearest := np.empty(solution.shape), upper],
    )
    return nearest


def complement_and_dual(matrices: Floats, known: int, scales: Floats) -> Floats:
    """For square matrices: Q's columns from `known` on, and then a basis of its others' span.

    That basis is the dual of A's first columns, times `scales` (S, 1, 1).
    """
    result = np.empty(matrices.shape)
    _call("complement_and_dual", [_tall(matrices), scales, result], known)
    return result


def _tall(matrices: Floats) -> Floats:
    if prod(matrices.shape[1:-1]) < matrices.shape[-1]:
        raise ValueError(f"matrices {matrices.shape} have fewer rows than columns")
    return matrices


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
    result = np.empty((count, size, size))
    _call("add_blocks", [blocks.reshape(-1, n, n)], parts, *given, size, result)
    return result

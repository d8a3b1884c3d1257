"""The multifrontal Cholesky factorisation A = R^T R.

A front's dense matrix gathers A's rows and what its children leave on their borders. Eliminating
the pivots gives their rows of R, and leaves the rest to the parent. Disjoint subtrees go to
threads, and no sum depends on their number.
"""

import threading
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from prvem import parallel
from prvem.arrays import Floats, Ints
from prvem.linalg import dense
from prvem.linalg.fronts import Front, jobs, tree
from prvem.progress import progress

_ROWS = 64  # that are handled at once, so that the work stays in the cache
_BLOCK = 256  # rows of R that a solve takes at once
_WIDTH_FOR_THREADS = 1500  # of R's mean row; the solves with narrower ones wait for the interpreter


class _Rows(NamedTuple):
    """Rows [D, W] of R as the `matrix` D^-1 [I, -W]. Their `own` `columns` come first."""

    own: slice
    columns: Ints
    matrix: Floats


class _Part(NamedTuple):
    """A job's rows. Their columns count along its `pivots`, followed by its `border`."""

    pivots: Ints
    border: Ints
    rows: list[_Rows]


class Factor:
    """Of the matrix with this lower triangle, in its precision. Fronts begin at `starts`."""

    def __init__(self, lower: sparse.csc_array, starts: Ints) -> None:
        dense.eliminate(np.eye(200), 100)  # the BLAS ends the process if its buffer finds no room
        pieces, self._type = jobs(tree(lower, starts)), lower.dtype
        number = {job[-1]: index for index, job in enumerate(pieces)}
        below = [[number[c] for c in job[-1].children if c in number] for job in pieces]
        with progress("factorisation", lower.shape[0], "unknowns") as advance:
            widest = max(len(front.unknowns) for job in pieces for front in job)
            elimination = _Elimination(lower, widest, {})

            def work(index: int) -> _Part:
                part = elimination.of(pieces[index])
                advance(len(part.pivots))
                return part

            parts = parallel.upward(work, below)
        heights: list[int] = []
        for children in below:
            heights.append(1 + max((heights[child] for child in children), default=-1))
        self._stages = [
            [part for part, own in zip(parts, heights, strict=True) if own == height]
            for height in range(max(heights) + 1)
        ]
        entries = sum(rows.matrix.size for part in parts for rows in part.rows)
        self._wide = entries > _WIDTH_FOR_THREADS * lower.shape[0]

    def solve(self, load: Floats) -> Floats:
        """A^-1 load, for a load (n,) or several (n, R)."""
        x = np.array(np.atleast_2d(load.T), self._type, order="C")
        for parts in self._stages:
            found = parallel.mapped(lambda part: _forward(part, x), parts, self._wide)
            for part, passed in zip(parts, found, strict=True):
                x[:, part.border] += passed
        for parts in reversed(self._stages):
            list(parallel.mapped(lambda part: _backward(part, x), parts, self._wide))
        return x.T.reshape(load.shape)


class _Elimination(threading.local):
    """Each thread has its own work space. They share what the fronts have `left`, in strips."""

    def __init__(self, lower: sparse.csc_array, widest: int, left: dict[Front, Any]) -> None:
        self._lower, self._left = lower, left
        self._entries = np.zeros(widest**2, lower.dtype)
        self._in_front, self._in_part = np.empty((2, lower.shape[0]), dtype=np.intp)

    def of(self, fronts: list[Front]) -> _Part:
        pivots = np.concatenate([front.unknowns[: front.stop - front.start] for front in fronts])
        part = _Part(pivots, fronts[-1].border, [])
        self._in_part[np.append(pivots, part.border)] = np.arange(len(pivots) + len(part.border))
        for front in fronts:
            count, columns = front.stop - front.start, self._in_part.take(front.unknowns)
            matrix, first = self._gathered(front), int(columns[0])
            dense.eliminate(matrix, count)
            for start in range(0, count, _BLOCK):
                stop = min(start + _BLOCK, count)
                own, rows = slice(first + start, first + stop), matrix[start:stop, start:]
                part.rows.append(_Rows(own, columns[start:], dense.inverted(rows)))
            strips = range(count, len(matrix), _ROWS)
            self._left[front] = [matrix[row : row + _ROWS, row:].flatten() for row in strips]
        return part

    def _gathered(self, front: Front) -> Floats:
        """The front's matrix. Only its upper triangle has a meaning."""
        lower, place, size = self._lower, self._in_front, len(front.unknowns)
        entries = self._entries[: size * size]
        matrix = entries.reshape(size, size)
        for row in range(0, size, 4 * _ROWS):
            matrix[row : row + 4 * _ROWS, max(row - _ROWS, 0) :] = 0
        place[front.unknowns] = np.arange(size)
        ends = lower.indptr[front.start : front.stop + 1]
        rows = np.arange(0, (len(ends) - 1) * size, size).repeat(ends[1:] - ends[:-1])
        own = slice(ends[0], ends[-1])
        entries[rows + place.take(lower.indices[own])] = lower.data[own]
        for child in front.children:
            at = place.take(child.border)
            starts = size * at[:, None]
            for row, strip in zip(range(0, len(at), _ROWS), self._left.pop(child), strict=True):
                np.add.at(entries, (starts[row : row + _ROWS] + at[row:]).ravel(), strip)
        return matrix


def _forward(part: _Part, x: Floats) -> Floats:
    """Apply R^-T on the pivots of x (R, n), and return what they pass on to the border."""
    local = np.zeros((len(x), 1, len(part.pivots) + len(part.border)), x.dtype)
    local[:, 0, : len(part.pivots)] = x.take(part.pivots, axis=1)
    flat, starts = local.ravel(), local.shape[2] * np.arange(len(x))[:, None]
    for own, columns, matrix in part.rows:
        passed = local[..., own] @ matrix  # a vector at a time, which is faster for so few
        local[..., own] = 0
        np.add.at(flat, (starts + columns).ravel(), passed.ravel())
    x[:, part.pivots] = local[:, 0, : len(part.pivots)]
    return local[:, 0, len(part.pivots) :]


def _backward(part: _Part, x: Floats) -> None:
    """Apply R^-1 on the pivots, once the border is known."""
    local = x.take(np.append(part.pivots, part.border), axis=1)[..., None]
    for own, columns, matrix in reversed(part.rows):
        np.matmul(matrix, local.take(columns, axis=1), out=local[:, own])
    x[:, part.pivots] = local[:, : len(part.pivots), 0]

"""The multifrontal factorisation of a sum of dense blocks, which is never assembled.

A front's dense matrix gathers its blocks and what its children leave on their borders. Eliminating
the pivots gives their part of the factors, and leaves the rest to the parent; `native/factorise.h`
does that. Threads share the subtrees and the large fronts, and no sum depends on their number.
"""

import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from prvem import native, parallel
from prvem.arrays import Floats, Ints, in_small_pages, row_maxima
from prvem.linalg.fronts import Ragged, Tree
from prvem.mesh.ragged import offsets_of, ranges
from prvem.packed import Packed
from prvem.progress import progress

_LARGE = 5e6  # entries of the factors; a solve with fewer is over before threads have started


class Blocks(NamedTuple):
    """Matrices (C or 1, n, n) on the unknowns `numbers` (C, n), where -1 leaves one out.

    With `constraints` (C or 1, n), each has that further row and column, and one more number.
    Further rows of the matrices themselves are ignored.
    """

    numbers: Ints
    matrices: Floats | Packed
    constraints: Floats | None = None


class Order(NamedTuple):
    """The unknowns in the order of elimination, and the places at which fronts begin or end."""

    unknowns: Ints
    starts: Ints


class Pattern:
    """What the factors of all blocks with these `numbers` share."""

    def __init__(self, numbers: Sequence[Ints], order: Order) -> None:
        self.order, self.rank = order.unknowns, np.full(len(order.unknowns) + 1, -1, np.int32)
        self.rank[self.order] = np.arange(len(self.order))
        counts, widths = np.array([each.shape for each in numbers]).T
        ranks = self.rank[np.concatenate(numbers, axis=None)]
        self.numbers = Ragged(offsets_of(widths.repeat(counts)), ranks)
        self.tree = Tree(order.starts, self.numbers)
        self.jobs, self.widest = self.tree.jobs(), max(self.tree.rows.max(initial=0), widths.max())


class Factor:
    """L D L^T or L U, without pivoting, in the precision of `kind`.

    For the range's sake the blocks' matrices are multiplied by `scale`, and so are the loads. The
    constraints are not: they count as 1 / `scale` times themselves.

    A symmetric saddle point has one of its `negative_pivots` for each constraint, unless round-off
    has taken over.
    """

    def __init__(
        self,
        blocks: Sequence[Blocks],
        pattern: Pattern,
        symmetric: bool,
        kind: type,
        scale: float = 1,
    ) -> None:
        self._kind, self._scale, self._sides = np.dtype(kind), scale, 1 if symmetric else 2
        self._order, self._rank, self._jobs = pattern.order, pattern.rank, pattern.jobs
        tree, numbers = pattern.tree, pattern.numbers
        self._count, self._widest = len(tree.rows), pattern.widest
        sizes = np.empty(self._count, np.int64)
        self._call("count_entries", self._count, tree.rows, tree.pivots, sizes)
        self.entries = self._sides * int(sizes.sum())

        gemm = native.blas("sgemm" if kind is np.float32 else "dgemm")  # while its buffer has room
        self._arrays: list[Any] = [*self._jobs.fronts, tree.starts, *tree.borders, *tree.children]
        self._arrays += [np.empty_like(tree.borders.items), offsets_of(self._sides * sizes)]
        self._arrays.append(in_small_pages(self.entries, kind))
        blocks = [_readable(each) for each in blocks]
        table = _table(blocks, numbers)[tree.blocks.items]
        negatives = np.zeros(self._count, np.int64)
        fields = [tree.blocks.starts, table, np.array(scale, float), negatives, gemm]
        run = self._runner(fields, (blocks, numbers))

        def work(crew: Ints) -> None:
            starts, fronts = self._jobs.fronts
            while (job := native.call("take_job", crew)) >= 0:
                run("factorise", crew, job)
                native.call("finish_job", crew, job)
                advance(int(tree.pivots[fronts[starts[job] : starts[job + 1]]].sum()))

        with (
            parallel.own_threads_only(),
            progress("factorisation", len(self._order), "unknowns") as advance,
        ):
            parallel.as_crew(work, self._jobs.upward, large=len(self._jobs.stops) > 2)
        self.negative_pivots = int(negatives.sum())

    def _call(self, name: str, *arguments: Any) -> None:
        native.run(f"{name}_{self._kind.name}", *arguments)

    def _runner(self, last_fields: list[Any], pointed_to: object = None) -> Callable[..., None]:
        """A way to run a compiled step. It owns all that the structure Tree leads to.

        After an interrupt a thread may still be at work there, and then it holds the runner.
        """
        waiting = np.zeros(self._count, np.int64)
        fields = [len(self._order), self._sides, self._widest, waiting, *self._arrays, *last_fields]
        tree = np.array([native.word(each) for each in fields])

        def run(name: str, *arguments: Any, _held: object = (fields, pointed_to)) -> None:
            self._call(name, tree, *arguments)

        release = f"release_{self._kind.name}"
        weakref.finalize(run, native.call, release, self._count, waiting).atexit = False
        return run

    def __call__(self, loads: Floats) -> Floats:
        """The solutions for loads (R, n). Each is scaled to stay in the range of the precision."""
        x = np.ascontiguousarray(loads).take(self._order, axis=1)
        sizes = np.maximum(row_maxima(x), np.finfo(float).tiny)[:, None]
        x = np.divide(x, sizes, np.empty(x.shape, self._kind))
        run, jobs = self._runner([0] * 5), self._jobs
        large = self.entries > _LARGE
        parallel.as_crew(
            lambda crew: run("solve", crew, jobs.stops, len(x), x), jobs.round_trip, large
        )
        return x.take(self._rank[:-1], axis=1) * (sizes * self._scale)


def _readable(blocks: Blocks) -> Blocks:
    """In the types that the compiled code reads."""
    numbers, matrices, constraints = blocks
    if constraints is not None:
        constraints = np.ascontiguousarray(constraints, float)
    if not isinstance(matrices, Packed):
        matrices = np.asarray(matrices, float)
    return Blocks(numbers, matrices, constraints)


def _table(blocks: Sequence[Blocks], numbers: Ragged) -> Ints:
    """A row for each block, as in the structure Block. It points into the given arrays."""

    def place(array: Floats | None) -> tuple[int, int]:
        """Of the first block's, and the step to the next."""
        return (0, 0) if array is None else (array.ctypes.data, array.strides[0] * (len(array) > 1))

    def layout(a: Floats | Packed) -> tuple[int, ...]:
        if isinstance(a, Packed):
            return *place(a.entries), a.shape[2], True, 0, 0
        return *place(a), a.shape[2], False, a.strides[1] // 8, a.strides[2] // 8

    counts = np.array([len(each.numbers) for each in blocks])
    common = [(*place(rows), *layout(matrices)) for _, matrices, rows in blocks]
    own = np.array(common).repeat(counts, axis=0)
    index = ranges(np.zeros_like(counts), counts)
    lists = numbers.items.ctypes.data + numbers.items.itemsize * numbers.starts[:-1]
    places = own[:, 0:4:2] + own[:, 1:4:2] * index[:, None]
    return np.column_stack([lists, places, own[:, 4:]])

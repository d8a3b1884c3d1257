"""The tree of a multifrontal factorisation.

A front is a run of consecutive unknowns, its pivots, with the later unknowns that they reach, its
border. Its parent is the front whose pivot is the border's first unknown.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from prvem import native
from prvem.arrays import Ints
from prvem.mesh.ragged import offsets_of, rows_of
from prvem.parallel import Plan

_SUBTREES = 32  # at least, if there is enough work
_FLOPS_FOR_A_JOB = 2e8


class Ragged(NamedTuple):
    """A list for each front f: items[starts[f]:starts[f + 1]]."""

    starts: Ints
    items: Ints

    @classmethod
    def by(cls, owners: Ints, count: int) -> "Ragged":
        """The places where each of 0, ..., count - 1 stands in `owners`."""
        sizes = np.bincount(owners, minlength=count)[:count]
        return cls(offsets_of(sizes), np.argsort(owners, kind="stable"))


class Jobs:
    """Pieces of the tree, each a list of `fronts`, children first.

    `upward` plans the factorisation depth first, so that few updates wait at a time. `round_trip`
    plans a solve, with the longest ways first; its `stops` are the jobs, and -1 - job going back.
    """

    def __init__(self, fronts: Ragged, parents: Ints, sizes: Ints) -> None:
        self.fronts, count = fronts, len(parents)
        children = np.flatnonzero(parents < count)
        self.upward = Plan.of(count, children, parents[children])
        ways = np.append(sizes, 0)
        for job in children[::-1]:
            ways[job] += ways[parents[job]]
        order = np.argsort(-ways[:-1], kind="stable")
        self.stops = np.append(order, -1 - order[::-1])
        places, last = np.argsort(order), 2 * count - 1
        below, above = places[children], places[parents[children]]
        earlier = np.concatenate([below, places, last - above])
        later = np.concatenate([above, last - places, last - below])
        self.round_trip = Plan.of(2 * count, earlier, later)


class Tree:
    """Of fronts with the pivots starts[f]:starts[f + 1]. Any choice of those is correct.

    The matrix is a sum of dense blocks, on the unknowns in `numbers`; -1 is none. Each block goes
    to the front of its first unknown.
    """

    def __init__(self, starts: Ints, numbers: Ragged) -> None:
        count, size = len(starts) - 1, int(starts[-1])
        self.starts, self.pivots = starts, np.diff(starts)
        owners = np.append(rows_of(starts), count)
        unknowns = np.where(numbers.items < 0, size, numbers.items)
        holders = owners[np.minimum.reduceat(unknowns, numbers.starts[:-1])]
        self.blocks = Ragged.by(holders, count)

        holders = holders.astype(np.int32).repeat(np.diff(numbers.starts))
        shape = len(numbers.starts) - 1, size + 1
        places = sparse.csr_array((holders, unknowns, numbers.starts), shape).tocsc()
        given = size, owners, places.indptr.astype(np.int64), places.data
        self.parents, lengths = np.full(count, -1), np.zeros(count, np.int64)
        native.call("find_borders", *given, self.parents, np.full(count, -1), lengths, 0)
        self.borders = Ragged(offsets_of(lengths), np.empty(lengths.sum(), np.int32))
        ends = self.borders.starts.copy()
        native.call("find_borders", *given, self.parents, np.full(count, -1), ends, self.borders[1])
        self.parents[self.parents < 0] = count
        self.children, self.rows = Ragged.by(self.parents, count), self.pivots + lengths

    def jobs(self) -> Jobs:
        """The tree in pieces: whole subtrees, and above them single fronts."""
        count, flops = len(self.parents), self.pivots * self.rows.astype(float) ** 2
        most = max(flops.sum() / _SUBTREES, _FLOPS_FOR_A_JOB)
        tops = [count - 1] * count
        if flops.sum() > most:
            parents, total = self.parents.tolist(), [*flops.tolist(), np.inf]
            for front, parent in enumerate(parents):
                total[parent] += total[front]
            for front in reversed(range(count)):
                tops[front] = tops[parents[front]] if total[parents[front]] <= most else front
        heads, job_of = np.unique(np.array(tops, int), return_inverse=True)
        above = np.append(job_of, len(heads))[self.parents[heads]]
        sizes = np.bincount(job_of, self.pivots * (self.rows - self.pivots // 2))
        return Jobs(Ragged.by(job_of, len(heads)), above, sizes)

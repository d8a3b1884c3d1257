"""The tree of a multifrontal factorisation.

A front is a run of consecutive unknowns, its pivots, with the later unknowns that they reach, its
border. Its parent is the front whose pivot is the border's first unknown.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from prvem.arrays import Ints

_SUBTREES = 16  # at least, if there is enough work
_FLOPS_FOR_A_JOB = 2e8


@dataclass(frozen=True, eq=False)
class Front:
    """`unknowns` are the pivots start:stop and then the border. `flops` include the children's."""

    start: int
    stop: int
    unknowns: Ints
    border: Ints
    children: list["Front"]
    flops: float


def tree(lower: sparse.csc_array, starts: Ints) -> list[Front]:
    """The roots, for fronts that begin at `starts`. Any choice of those is correct."""
    limits = np.append(starts, lower.shape[0])
    owner = np.repeat(np.arange(len(starts)), np.diff(limits))
    children: list[list[Front]] = [[] for _ in limits]
    sentinel = np.array([-1], lower.indices.dtype)
    for own, (start, stop) in zip(children, pairwise(limits.tolist()), strict=False):
        reached = lower.indices[lower.indptr[start] : lower.indptr[stop]]
        pivots = np.arange(start, stop, dtype=reached.dtype)
        found = np.concatenate([sentinel, pivots, reached, *(child.border for child in own)])
        found.sort()
        unknowns = found[1:][found[1:] != found[:-1]]
        border = unknowns[stop - start :]
        flops = (stop - start) * len(unknowns) ** 2 + sum(child.flops for child in own)
        front = Front(start, stop, unknowns, border, own, flops)
        children[owner[border[0]] if len(border) else -1].append(front)
    return children[-1]


def jobs(roots: list[Front]) -> list[list[Front]]:
    """The tree in pieces: whole subtrees, and above them single fronts. Children come first."""
    most = max(sum(root.flops for root in roots) / _SUBTREES, _FLOPS_FOR_A_JOB)
    result: list[list[Front]] = []
    waiting = [(root, True) for root in roots]
    while waiting:
        front, begins = waiting.pop()
        if begins:
            result.append([])
        result[-1].append(front)
        waiting += [(child, front.flops > most) for child in front.children]
    return [job[::-1] for job in reversed(result)]

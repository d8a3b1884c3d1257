"""Threads for a solve's large steps. numpy and our compiled code release the interpreter's lock.

Results come in order and are summed by the caller, so no timing changes a bit of them.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from prvem import native
from prvem.machine import processors

Item = TypeVar("Item")
Result = TypeVar("Result")

_VARIABLES = ("OMP", "OPENBLAS", "MKL", "VECLIB_MAXIMUM")
_MOST_THREADS = 8  # beyond that they wait for the interpreter
_own = threading.local()
_processors = cache(processors)


def threads() -> int:
    """How many to use: the processors, or the least of OMP_NUM_THREADS and its relatives."""
    if hasattr(_own, "threads"):
        return _own.threads
    names = [f"{name}_{kind}THREADS" for name in _VARIABLES for kind in ("NUM_", "")]
    values = [os.environ.get(name, "").partition(",")[0].strip() for name in names]
    limits = [int(value) for value in values if value.isdigit() and int(value)]
    return min(_processors(), _MOST_THREADS, *limits)


def grain() -> int:
    """How many times larger to make arrays than suits the cache: threads meet after each call."""
    return 2 if threads() > 1 else 1


@cache
def _libraries(with_scipy: bool) -> Any:
    """The thread pools of the loaded libraries; scipy brings a BLAS of its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def own_threads_only() -> Iterator[None]:
    """Keep the BLAS to one thread. Its others would spin on the processors that ours need."""
    libraries = _libraries("scipy.linalg" in sys.modules) if threads() > 1 else None
    before = getattr(_own, "limited", None)
    if libraries is None or libraries is before:
        yield
        return
    _own.limited = libraries
    try:
        with libraries.limit(limits=1, user_api="blas"):
            yield
    finally:
        _own.limited = before


@cache
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    """All threads but the caller; they use no further ones. A forked `process` needs its own."""
    return ThreadPoolExecutor(count - 1, "prvem", setattr, (_own, "threads", 1))


def _done_here(work: Callable[[Item], Result], item: Item) -> Future[Result]:
    """As one of the pool would do it."""
    future: Future[Result] = Future()
    _own.threads = 1
    try:
        future.set_result(work(item))
    except Exception as error:
        future.set_exception(error)
    finally:
        del _own.threads
    return future


def mapped(work: Callable[[Item], Result], items: Sequence[Item], large: bool) -> Iterator[Result]:
    """`map`, in threads if the work is `large`. Only a few results wait to be taken.

    The caller works too rather than sleep, since a virtual machine can be slow to wake a thread.
    """
    count = threads() if large and len(items) > 1 else 1
    if count < 2 or not native.has_room(count):
        yield from map(work, items)
        return
    pool, futures = _pool(count, os.getpid()), dict[int, Future[Result]]()
    with own_threads_only():
        try:
            for first in range(len(items)):
                for index in range(first + len(futures), min(first + 4 * count, len(items))):
                    futures[index] = pool.submit(work, items[index])
                for index, future in futures.items():
                    if futures[first].done():
                        break
                    if future.cancel():
                        futures[index] = _done_here(work, items[index])
                futures[first].result()  # an interrupt leaves it among those to wait for
                yield futures.pop(first).result()
        finally:
            wait([future for future in futures.values() if not future.cancel()])


@contextmanager
def beside(work: Callable[[], object], large: bool) -> Iterator[None]:
    """Begin in a thread what will be needed after the block. The work keeps its own result."""
    if not large or threads() < 2:
        yield
        return
    future = _pool(threads(), os.getpid()).submit(work)
    try:
        yield
    finally:
        wait([future])


def upward(work: Callable[[int], object], below: Sequence[Sequence[int]], large: bool) -> None:
    """The work on each node of a forest, after that on the earlier nodes `below` it.

    The thread that finishes a node's last child goes on with that node. The threads begin far
    apart, so that they do not all wait for one branch at the end.
    """
    parents = {child: node for node, children in enumerate(below) for child in children}
    missing, lock = [len(children) for children in below], threading.Lock()

    def climb(node: int) -> None:
        work(node)
        while node in parents:
            node = parents[node]
            with lock:
                missing[node] -= 1
                if missing[node]:
                    return
            work(node)

    leaves = [node for node, children in enumerate(below) if not children]
    share = -(-len(leaves) // (threads() if large else 1))
    list(mapped(climb, [node for first in range(share) for node in leaves[first::share]], large))


def downward(work: Callable[[int], object], below: Sequence[Sequence[int]], large: bool) -> None:
    """The work on each node, before that on the nodes below it.

    It goes level by level until the threads can share the subtrees.
    """

    def descend(node: int) -> None:
        work(node)
        for child in below[node]:
            descend(child)

    level = sorted({*range(len(below))}.difference(*below))
    while 0 < len(level) < 4 * threads() - 3:
        list(mapped(work, level, large))
        level = [child for node in level for child in below[node]]
    list(mapped(descend, level, large))

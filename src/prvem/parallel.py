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
from typing import Any, NamedTuple, TypeVar

import numpy as np

from prvem import native
from prvem.arrays import Ints
from prvem.machine import processors

Item = TypeVar("Item")
Result = TypeVar("Result")

_VARIABLES = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")
_MOST_THREADS = 8  # beyond that they wait for the interpreter
_AWAKE = 30_000  # microseconds
_own = threading.local()
_processors = cache(processors)


def threads() -> int:
    """How many to use: the processors, or the least of OMP_NUM_THREADS and its relatives."""
    if hasattr(_own, "threads"):
        return _own.threads
    values = [os.getenv(f"{name}_THREADS", "").partition(",")[0].strip() for name in _VARIABLES]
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


class _Pool:
    """All threads but the caller; they use no further ones.

    They wait awake for a while, since a virtual machine can take milliseconds to wake a thread.
    """

    def __init__(self, count: int) -> None:
        self._executor = ThreadPoolExecutor(count, "prvem", setattr, (_own, "threads", 1))
        self._count, self._submitted = count, np.zeros(1, np.int64)

    def submit(self, work: Callable[..., Result], *arguments: Any) -> Future[Result]:
        future = self._executor.submit(work, *arguments)
        self._submitted += 1
        return future

    def expect_more(self) -> None:
        given = self._submitted, int(self._submitted[0]), _AWAKE
        for _ in range(self._count):
            self._executor.submit(native.call, "stay_awake", *given)


@cache
def _pool(count: int, process: int) -> _Pool:
    """A forked `process` needs its own."""
    return _Pool(count - 1)


def _await(future: Future[Any]) -> None:
    if not future.done():
        is_done = np.zeros(1, np.int64)
        future.add_done_callback(lambda _: is_done.fill(1))
        native.call("stay_awake", is_done, 0, _AWAKE)
        future.exception()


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
    """`map`, in threads if the work is `large`, the caller's among them. Few results wait."""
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
                    if index == len(items) - 1:
                        pool.expect_more()
                for index, future in futures.items():
                    if futures[first].done():
                        break
                    if future.cancel():
                        futures[index] = _done_here(work, items[index])
                _await(futures[first])  # an interrupt leaves it among those to wait for
                yield futures.pop(first).result()
        finally:
            wait([future for future in futures.values() if not future.cancel()])


@contextmanager
def beside(work: Callable[[], object], large: bool) -> Iterator[None]:
    """Begin in a thread what will be needed after the block. The work keeps its own result."""
    if not large or threads() < 2:
        yield
        return
    pool = _pool(threads(), os.getpid())
    future = pool.submit(work)
    pool.expect_more()
    try:
        yield
    finally:
        if not future.cancel():
            _await(future)


class Plan(NamedTuple):
    """Jobs, the most urgent first. Each has so many `missing`, and a ragged list of followers."""

    missing: Ints
    starts: Ints
    followers: Ints

    @classmethod
    def of(cls, count: int, earlier: Ints, later: Ints) -> "Plan":
        """Each of the `later` jobs waits for one of the `earlier`."""
        order = np.argsort(earlier)
        starts = np.searchsorted(earlier[order], np.arange(count + 1))
        return cls(np.bincount(later, minlength=count), starts, later[order])


def as_crew(work: Callable[[Ints], object], plan: Plan, large: bool) -> None:
    """Each thread does the `work`, which takes jobs from the structure Crew of native/crew.h."""
    plan = plan._replace(missing=plan.missing.copy())
    crew = np.array([*[0] * 9, len(plan.missing), *map(native.word, plan)])

    def join(_: int, _held: object = plan) -> None:
        try:
            work(crew)
        finally:
            native.call("stop_crew", crew)

    list(mapped(join, range(threads() if large else 1), large))

"""Threads for the work on batches of cells. numpy and CHOLMOD release the interpreter's lock.

Results come in order and are summed by the caller, so they do not depend on the number of threads.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from prvem.machine import processors

Item = TypeVar("Item")
Result = TypeVar("Result")
Other = TypeVar("Other")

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


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def _pool(count: int, each: int = 1) -> Iterator[ThreadPoolExecutor]:
    """Workers that may use `each` threads. Meanwhile the BLAS starts none of its own."""
    pool = ThreadPoolExecutor(count, initializer=setattr, initargs=(_own, "threads", each))
    with _libraries().limit(limits=1, user_api="blas"):
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


def mapped(work: Callable[[Item], Result], items: Sequence[Item], large: bool) -> Iterator[Result]:
    """`map`, in threads if the work is `large`. Only a few results wait to be taken."""
    count = min(threads(), len(items)) if large else 1
    if count < 2:
        yield from map(work, items)
        return
    waiting: deque[Future[Result]] = deque()
    with _pool(count) as pool:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 4 * count:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def together(first: Callable[[], Result], second: Callable[[], Other]) -> tuple[Result, Other]:
    """Both results, the first from another thread."""
    with _pool(1, max(threads() - 1, 1)) as pool:
        future = pool.submit(first)
        result = second()
        return future.result(), result

"""Two hints to the C library's allocator. A page that it gets anew costs more than its first use."""

import ctypes

import numpy as np


def keep_temporaries() -> None:
    """glibc keeps twice the largest block that it has seen freed, if that was below 32 MiB.

    Otherwise it returns each batch's temporaries to the system, and fetches them for the next.
    """
    np.empty(30_000_000, np.uint8)


def trim() -> None:
    """Return the free pages, before a large allocation that could not use them."""
    if release := getattr(ctypes.CDLL(None), "malloc_trim", None):
        release(0)

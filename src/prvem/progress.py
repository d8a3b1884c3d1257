"""Progress bars for long work. They appear on a terminal only, and only after a second."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(
    what: str, total: int | None, unit: str, done: int = 0
) -> Iterator[Callable[[int], object]]:
    """Yield a function that adds to the work done. PRVEM_PROGRESS=1 or 0 forces bars on or off."""
    wanted = os.environ.get("PRVEM_PROGRESS")
    if wanted == "0" or sys.stderr is None or not (wanted or sys.stderr.isatty()):
        yield lambda amount: None
        return
    from tqdm import tqdm

    options = {"initial": done, "leave": False, "delay": 0 if wanted else 1}
    with tqdm(desc=what, total=total, unit=f" {unit}", **options) as bar:  # type: ignore[call-overload]
        yield bar.update

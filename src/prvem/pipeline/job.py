"""How a job starts and ends: `python -m MODULE ARGUMENTS... < description.json`."""

import gc
import json
import sys
import warnings
from collections.abc import Callable

from prvem.exceptions import PrvemError


def run(job: Callable[..., None]) -> None:
    """Call `job(description, *arguments)`; warnings and expected failures take one line."""
    warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
    try:
        job(json.load(sys.stdin), *sys.argv[1:])
    except (PrvemError, OSError) as error:
        sys.exit(f"error: {error}")
    except MemoryError:
        sys.exit("error: out of memory")
    gc.freeze()  # spares the search for garbage at exit

"""How a job starts and ends."""

import gc
import json
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any

from prvem.exceptions import PrvemError
from prvem.files import atomic
from prvem.pipeline.digests import digest
from prvem.pipeline.steps import Step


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


def perform(order: dict[str, Any]) -> None:
    """Do a step, or a job for the store. `order` is made by `prvem.pipeline.session.Session`."""

    def call(job: dict[str, Any], *arguments: str) -> None:
        module, name = job["call"].split(":")
        # Most jobs are so small that their imports count, and those make no garbage worth a search.
        gc.disable()
        function = getattr(import_module(f"prvem.pipeline.{module}"), name)
        gc.freeze()
        gc.enable()
        function(job["description"], *arguments)
        if digest(*order["sources"], drawing="step" in order) != order["code"]:
            raise PrvemError("the code was edited during the run; run again")

    if "step" in order:
        step = Step(**order["step"])
        with step.recorded(order["causes"]):
            call(order["step"], *step.arguments)
    else:
        with atomic(order["file"]) as scratch:
            call(order, str(scratch))

"""Compiled problems, kept so that one solve of an experiment pays for sympy and not each one."""

import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from prvem.files import atomic
from prvem.problems.problem import Problem, load_problem

_CLASSES = {
    *(("prvem.problems.fields", name) for name in ("Formula", "TimesNu")),
    *(("prvem.problems.problem", name) for name in ("Problem", "Data", "Exact", "Part")),
}


class _Reader(pickle.Unpickler):
    """Builds a problem's own records and nothing else, so a file cannot run code."""

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in _CLASSES:
            raise pickle.UnpicklingError(f"{module}.{name} is no part of a problem")
        return super().find_class(module, name)


def cached_problem(description: dict[str, Any], file: Path) -> Problem:
    """The problem in `file`, whose name covers the description and the code; else a new one."""
    with suppress(OSError, EOFError, pickle.UnpicklingError), file.open("rb") as stream:
        return _Reader(stream).load()
    problem = load_problem(description)
    with suppress(OSError), atomic(file) as scratch:
        scratch.write_bytes(pickle.dumps(problem))
    return problem

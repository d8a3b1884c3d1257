"""The CPU time of the reconstruction and of the energy projection inside a real solve."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from time import process_time
from typing import Any
from unittest.mock import patch

STEPS = {
    "reconstruction": "the local RT1 matrices, from the finished element",
    "load": "the reconstruction, and testing the projected force with it",
    "energy projection": "the local matrices of Π∇ from the cells' vertices: sub-triangulation, "
    "polynomial basis, boundary and cell moments, and the final fit",
    "final fit": "the last step of the energy projection alone, from the moments",
    "element": "the energy projection, the stiffness matrix and the stabilisation",
}


@contextmanager
def timed_steps() -> Iterator[dict[str, float]]:
    """Yield the seconds spent in each of STEPS, which add up while the block runs."""
    from prvem.element import methods
    from prvem.element.virtual import VirtualElement
    from prvem.solver.space import Space

    seconds = dict.fromkeys(STEPS, 0.0)
    started: dict[str, float] = {}

    def timed(step: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*args: Any, **kwargs: Any) -> Any:
            started[step] = process_time()
            result = function(*args, **kwargs)
            now = process_time()
            seconds[step] += now - started[step]
            if step == "final fit":
                seconds["energy projection"] += now - started["element"]
            return result

        return wrapper

    with ExitStack() as stack:
        for step, owner, name in (
            ("reconstruction", methods, "reconstruction"),
            ("load", Space, "load"),
            ("final fit", VirtualElement, "_energy_projection"),
            ("element", VirtualElement, "__init__"),
        ):
            stack.enter_context(patch.object(owner, name, timed(step, getattr(owner, name))))
        yield seconds
    if missed := [step for step, spent in seconds.items() if not spent]:
        raise RuntimeError(f"the solve never passed through: {', '.join(missed)}")

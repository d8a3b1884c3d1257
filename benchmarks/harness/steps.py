"""The CPU time of the reconstruction and of the energy projection inside a real solve."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from time import process_time
from typing import Any
from unittest.mock import patch

STEPS = {
    "reconstruction": "RT1 on the finished element, and its transpose applied to the load",
    "energy projection": "the matrices of Π∇ from the sub-simplices: polynomial basis, "
    "boundary and cell moments, and the final fit",
    "final fit": "the last step of the energy projection alone, from the moments",
    "stiffness": "the stiffness matrix and the stabilisation, from the energy projection",
}


@contextmanager
def timed_steps() -> Iterator[dict[str, float]]:
    """Yield the seconds spent in each of STEPS, which add up while the block runs."""

    from prvem.element import projection
    from prvem.element.base import Element
    from prvem.element.reconstruction import Reconstruction

    seconds = dict.fromkeys(STEPS, 0.0)

    def timed(step: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*args: Any, **kwargs: Any) -> Any:
            started = process_time()
            result = function(*args, **kwargs)
            seconds[step] += process_time() - started
            return result

        return wrapper

    with ExitStack() as stack:
        for step, owner, name in (
            ("reconstruction", Reconstruction, "__init__"),
            ("reconstruction", Reconstruction, "apply"),
            ("reconstruction", Reconstruction, "transposed"),
            ("energy projection", Element, "__init__"),
            ("final fit", projection, "energy_projection"),
            ("stiffness", Element, "stiffness"),
        ):
            stack.enter_context(patch.object(owner, name, timed(step, getattr(owner, name))))
        yield seconds
    if missed := [step for step, spent in seconds.items() if not spent]:
        raise RuntimeError(f"the solve never passed through: {', '.join(missed)}")

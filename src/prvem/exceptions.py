"""The errors that prvem raises on purpose. Each message is one line that names the cause."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class PrvemError(Exception):
    """A failure that the command line reports in one line, without a traceback."""


class InputError(PrvemError, ValueError):
    """A mesh, problem, formula, option or configuration cannot be used."""


class ConvergenceError(PrvemError, ArithmeticError):
    """An iteration did not reach its tolerance; `history` holds its residuals."""

    def __init__(self, what: str, history: Iterable[float] = ()) -> None:
        self.history = [float(residual) for residual in history]
        listed = ", ".join(f"{residual:.1e}" for residual in self.history)
        super().__init__(f"{what}; residuals: {listed}" if listed else what)


class MeshWarning(UserWarning):
    """A mesh was mended; the message says how and where."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """The message for a name that is none of `choices`, with the nearest one if any is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.55)
    if near:
        return f"unknown {kind} {name!r}; did you mean {by_lower[near[0]]!r}?"
    return f"unknown {kind} {name!r}; choose from: {', '.join(by_lower.values()) or '(none)'}"

"""The errors that prvem raises on purpose. Each message is one line that names the cause."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import SequenceMatcher
from itertools import groupby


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


class ToleranceWarning(UserWarning):
    """Refinement or a linear solver stopped before its tolerance; the message says why."""


class ResolutionWarning(UserWarning):
    """The mesh or the time step is probably too coarse for a flow; the message says why."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def place(point: Iterable[float]) -> str:
    """How messages name a point."""
    numbers = [f"{x:.6g}" for x in point]
    return f"({', '.join('xyz'[: len(numbers)])}) = ({', '.join(numbers)})"


def unknown(kind: str, name: object, choices: Iterable[str], hint: bool = True) -> str:
    """The message for a name that is none of `choices`; with `hint`, the one it misspells."""
    choices = list(dict.fromkeys(choices))
    if hint and (meant := misspelled(str(name), choices)):
        return f"unknown {kind} {name!r}; did you mean {meant!r}?"
    return f"unknown {kind} {name!r}; choose from: {', '.join(choices) or '(none)'}"


def misspelled(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is a slip of the fingers for, if just one comes nearest."""
    slips = {choice: _slip(word, choice) for choice in choices}
    least = min(slips.values(), default=math.inf)
    nearest = [choice for choice, slip in slips.items() if slip == least < math.inf]
    return nearest[0] if len(nearest) == 1 else None


def _slip(word: str, choice: str) -> float:
    """How far a word is from a choice; infinite if it is rather another word.

    Short words and numbers differ by one letter on purpose: sqr and sqrt, wall1 and wall2.
    """
    a, b = (re.sub(r"[-_–\s]", "", text.lower()) for text in (word, choice))
    if a == b:
        return 0
    if len(b) < 3 or abs(len(a) - len(b)) > 2 or re.findall(r"\d+", a) != re.findall(r"\d+", b):
        return math.inf
    swapped = (a[:i] + a[i + 1] + a[i] + a[i + 2 :] for i in range(len(a) - 1))
    if b in swapped or [k for k, _ in groupby(a)] == [k for k, _ in groupby(b)]:
        return 1  # two letters swapped, or one doubled
    if len(a) > 2 and any(b[:i] + b[i + 1 :] == a for i in range(len(b)) if b[i] in "aeiou"):
        return 2  # a vowel left out
    changes = SequenceMatcher(None, a, b, autojunk=False).get_opcodes()
    edits = sum(max(i2 - i1, j2 - j1) for tag, i1, i2, j1, j2 in changes if tag != "equal")
    allowed = sum(len(b) >= length for length in (5, 10, 14))
    return 1 + edits if len(a) > 3 and edits <= allowed else math.inf

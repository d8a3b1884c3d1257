"""The evaluation of a straight-line program on arrays.

Runs of sums, products, sines and cosines go to native/programs.c, which keeps their intermediate
values in the cache. numpy does the other steps, and those on numbers alone.
"""

from collections.abc import Callable, Container, Sequence
from itertools import groupby
from math import prod
from typing import Any, NamedTuple

import numpy as np

from prvem import native

OPERATIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in (
            *("add", "multiply", "reciprocal", "power", "sqrt", "exp", "log", "absolute", "sign"),
            *("sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan", "arctan2"),
            *("log10", "log2", "minimum", "maximum", "where"),
        )
    },
    "less": lambda a, b: np.less(a, b).astype(float),
    "less_equal": lambda a, b: np.less_equal(a, b).astype(float),
}
_COMPILED = "add", "multiply", "waves"  # as in programs.c; the last gives a sine and its cosine


class _Step(NamedTuple):
    """An operation, with the registers that it reads and writes."""

    name: str
    given: list[int]
    results: list[int]

    def __call__(self, values: list[Any], shape: tuple[int, ...]) -> list[Any]:
        return [OPERATIONS[self.name](*values)]


class _Run:
    """Compiled steps, of whose results only the `wanted` ones become arrays."""

    def __init__(self, steps: Sequence[_Step], wanted: Container[int]) -> None:
        written = {register for step in steps for register in step.results}
        last_use = {register: n for n, step in enumerate(steps) for register in step.given}
        self.given = [register for register in last_use if register not in written]
        self.results = [register for register in written if register in wanted]
        slots = {register: n for n, register in enumerate(self.given + self.results)}
        self._slots = ports = len(slots)
        rows, free = [], list[int]()
        for n, (name, given, results) in enumerate(steps):
            for register in (register for register in results if register not in slots):
                if not free:
                    free, self._slots = [self._slots], self._slots + 1
                slots[register] = free.pop()
            rows.append([_COMPILED.index(name), *(slots[each] for each in given + results)])
            ended = {slots[each] for each in given + results if last_use.get(each, n) == n}
            free += [slot for slot in ended if slot >= ports]
        self._table = np.array(rows, np.int64)

    def __call__(self, values: list[Any], shape: tuple[int, ...]) -> list[Any]:
        results = [np.empty(shape) for _ in self.results]
        arrays = [_readable(each, shape) for each in values] + results
        ports = np.array([*map(native.header, arrays)], np.int64)
        sizes = prod(shape), self._slots, len(self._table), len(ports)
        native.run("run_program", *sizes, self._table, ports)
        return results


def _readable(value: Any, shape: tuple[int, ...]) -> Any:
    """A number, or a contiguous array of this shape."""
    array = np.asarray(value, float)
    if array.flags.carray and array.shape in ((), shape):
        return array
    return np.broadcast_to(array, shape).copy()


class Program:
    """`steps` and `outputs` as a `Formula` has them; its variables are arrays where they `vary`."""

    def __init__(self, vary: Sequence[bool], steps: Sequence[Any], outputs: Sequence[int]) -> None:
        self._numbers: dict[int, Any] = {}
        varies, places, waves = [*vary], [*range(len(vary) + len(steps))], dict[int, list[int]]()
        on_numbers, on_arrays = list[_Step](), list[_Step]()
        for register, step in enumerate(steps, len(vary)):
            name, *arguments = step if isinstance(step, tuple) else ("",)
            given = [places[each] for each in arguments]
            varies.append(any(varies[each] for each in arguments))
            if not name:
                self._numbers[register] = step
            elif varies[register] and name in ("sin", "cos"):  # a derivative needs the other
                if given[0] not in waves:
                    waves[given[0]] = [register, -register]
                    on_arrays.append(_Step("waves", given, waves[given[0]]))
                places[register] = waves[given[0]][name == "cos"]
            else:
                kind = on_arrays if varies[register] else on_numbers
                kind.append(_Step(name, given, [register]))
        self._outputs = [places[each] for each in outputs]

        needed = {*self._outputs}
        self._stages: list[tuple[_Step | _Run, set[int]]] = []  # each with what it uses last
        for is_compiled, run in groupby(on_arrays[::-1], lambda step: step.name in _COMPILED):
            for stage in [_Run([*run][::-1], needed)] if is_compiled else run:
                self._stages.append((stage, {*stage.given} - needed))
                needed.update(stage.given)
        self._stages = [(step, set[int]()) for step in on_numbers] + self._stages[::-1]

    def __call__(self, variables: Sequence[Any], shape: tuple[int, ...]) -> list[Any]:
        """The outputs, where the variables broadcast to this shape."""
        registers = dict(enumerate(variables)) | self._numbers
        for stage, ended in self._stages:
            found = stage([registers[each] for each in stage.given], shape)
            registers.update(zip(stage.results, found, strict=True))
            for each in ended:
                del registers[each]
        return [registers[each] for each in self._outputs]

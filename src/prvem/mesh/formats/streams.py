"""Numbers from text or from bytes, behind one interface.

A count is compared with what is left of the file before anything is allocated for it.
"""

import re
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError
from prvem.files import decode
from prvem.mesh.draft import whole
from prvem.mesh.names import MAX_FILE_BYTES
from prvem.mesh.ragged import offsets_of, ranges

_COMMENT = re.compile(r"(?:[#%!]|//).*")
_FORTRAN = re.compile(r"(?<=[0-9.])[dD](?=[-+]?[0-9])")


def text_of(data: bytes) -> str:
    """The decoded file. Bytes that are not UTF-8 can only matter in a name, where they show."""
    return decode(data, "replace").rstrip("\x1a")


def as_utf8(data: bytes) -> bytes:
    """A file that may hold binary data, without its byte-order mark and any wide encoding."""
    if data.startswith((b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff")):
        return text_of(data).encode()
    return data.removeprefix(b"\xef\xbb\xbf")


def inflated(data: bytes) -> bytes:
    """The content of a file that may be gzipped."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    inflater = zlib.decompressobj(wbits=31)
    try:
        data = inflater.decompress(data, MAX_FILE_BYTES)
    except zlib.error:
        raise InputError("the compressed data is damaged") from None
    if not inflater.eof:
        raise InputError(f"the compressed data is truncated, or beyond {MAX_FILE_BYTES} bytes")
    return data


def without_comments(text: str) -> str:
    return _COMMENT.sub("", text)


def is_title(word: str) -> bool:
    return word[:1].isalpha() and word.lower() not in ("nan", "inf", "infinity")


def shown(word: str) -> str:
    """A short piece of a file, fit for a one-line message."""
    return repr(word if len(word) <= 30 else word[:30] + "...")


def truncated(what: str) -> InputError:
    return InputError(f"the data ends within {what}: the file is truncated or a count is wrong")


def numbers(words: Sequence[str], where: Callable[[int], str]) -> Floats:
    """Words as floats, Fortran's D exponents too; where(i) says where word i stands."""
    try:
        return np.array(words, dtype=np.float64)
    except ValueError:
        values = np.empty(len(words))
    for i, word in enumerate(words):
        try:
            values[i] = float(_FORTRAN.sub("e", word))
        except ValueError:
            raise InputError(f"{where(i)}: expected a number, found {shown(word)}") from None
    return values


class Stream(ABC):
    """Types are numpy codes such as "i4" or "f8"; integers come back as int64, reals as float64."""

    position: int

    @abstractmethod
    def records(self, count: int, types: Sequence[str], what: str) -> list[np.ndarray]:
        """The columns of the next `count` rows."""

    @abstractmethod
    def at_end(self) -> bool:
        """Whether everything has been read."""

    def read(self, count: int, kind: str, what: str) -> np.ndarray:
        return self.records(count, [kind], what)[0]

    def one(self, kind: str, what: str) -> int:
        """The next integer."""
        return int(self.read(1, kind, what)[0])

    def table(self, rows: int, columns: int, kind: str, what: str) -> np.ndarray:
        if min(rows, columns) < 0:
            raise truncated(what)
        return self.read(rows * columns, kind, what).reshape(rows, columns)


class TextStream(Stream):
    """The words of a text that starts on line `line` of its file, without comments."""

    def __init__(self, text: str, line: int = 1) -> None:
        self.text, self.line = without_comments(text), line
        self.words = self.text.split()
        self.position = 0

    def where(self, position: int) -> str:
        return f"line {self.line + np.searchsorted(self.line_ends, position, side='right')}"

    @cached_property
    def line_ends(self) -> Ints:
        """For each line, how many words stand before its end."""
        return np.cumsum([len(line.split()) for line in self.text.split("\n")])

    def line_length(self, position: int) -> int:
        """How many words are left on a line from word `position` on; 0 past the last word."""
        if not 0 <= position < len(self.words):
            return 0
        return int(self.line_ends[np.searchsorted(self.line_ends, position, "right")]) - position

    def numbers_ahead(self) -> int:
        """How many words stand before the next title or keyword."""
        rest = self.words[self.position :]
        return next((i for i, word in enumerate(rest) if is_title(word)), len(rest))

    def peek(self) -> str:
        """The next word, or "" at the end."""
        return "" if self.at_end() else self.words[self.position]

    def word(self, what: str) -> str:
        if self.at_end():
            raise truncated(what)
        self.position += 1
        return self.words[self.position - 1]

    def at_end(self) -> bool:
        return self.position >= len(self.words)

    def records(self, count: int, types: Sequence[str], what: str) -> list[np.ndarray]:
        start, stop = self.position, self.position + count * len(types)
        if not start <= stop <= len(self.words):
            raise truncated(what)
        self.position = stop
        values = numbers(self.words[start:stop], lambda i: f"{self.where(start + i)}, in {what}")
        return [
            column if kind[0] == "f" else whole(column, f"an entry of {what}")
            for i, kind in enumerate(types)
            for column in [values[i :: len(types)]]
        ]


class BinaryStream(Stream):
    """Bytes in the byte order "<" or ">"."""

    def __init__(self, data: bytes, order: str, position: int = 0) -> None:
        self.data, self.order, self.position = data, order, position

    def at_end(self) -> bool:
        return not self.data[self.position :].strip()

    def take(self, size: int, what: str) -> memoryview:
        if not 0 <= size <= len(self.data) - self.position:
            raise truncated(what)
        self.position += size
        return memoryview(self.data)[self.position - size : self.position]

    def records(self, count: int, types: Sequence[str], what: str) -> list[np.ndarray]:
        row = np.dtype([(f"f{i}", self.order + kind) for i, kind in enumerate(types)])
        rows = np.frombuffer(self.take(count * row.itemsize, what), row)
        with np.errstate(invalid="ignore"):  # a signalling NaN is refused later, as any NaN is
            return [
                rows[f"f{i}"].astype(np.float64 if kind[0] == "f" else np.int64)
                for i, kind in enumerate(types)
            ]


def counted_rows(values: Ints, count: int | None, what: str) -> tuple[Ints, Ints]:
    """(offsets, entries) of the `count` rows "n v_1 ... v_n" that make up `values`; None: any."""
    listed, position = values.tolist(), 0
    starts: list[int] = []
    while position < len(listed) if count is None else len(starts) < count:
        if position >= len(listed) or not 0 <= listed[position] < len(listed) - position:
            raise truncated(what)
        starts.append(position)
        position += listed[position] + 1
    if position != len(listed):
        raise InputError(f"there are more numbers in {what} than their count of {count} allows")
    first = np.array(starts, dtype=np.int64)
    return offsets_of(values[first]), values[ranges(first + 1, values[first])]

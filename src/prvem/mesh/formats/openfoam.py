"""OpenFOAM's polyMesh, text or binary, plain or gzipped. Its patches name the boundary."""

import re
from pathlib import Path

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError, located
from prvem.mesh.draft import SolidDraft, whole
from prvem.mesh.formats.elements import Rows, declare_periodic, solid
from prvem.mesh.formats.paths import content_of, mesh_files
from prvem.mesh.formats.streams import (
    BinaryStream,
    as_utf8,
    counted_rows,
    inflated,
    numbers,
    shown,
    text_of,
    truncated,
)

_COMMENT = r"/\*.*?\*/|//[^\r\n]*"
_GAP = rf"(?:\s|{_COMMENT})*+"
_HEADER = re.compile(
    rf'{_GAP}FoamFile{_GAP}\{{((?:"[^"]*"|[^{{}}"]|\{{[^{{}}]*\}})*+)\}}'.encode(), re.DOTALL
)
_OPENING = re.compile(rf"{_GAP}([0-9]{{1,18}})?{_GAP}([({{])?".encode(), re.DOTALL)
_CLOSING = re.compile(rb"\)\s*\)")
_ENTRY = re.compile(r'([\w.]+)\s+("[^"]*"|[^;{}]*);')
_PATCH = re.compile(r'\s*("[^"]*"|[^\s{}]+)\s*\{((?:[^{}]|\{[^{}]*\})*+)\}')
_BRACKETS = str.maketrans("()", "  ")


class _File:
    """A header, then lists "count ( ... )"."""

    def __init__(self, path: Path) -> None:
        data = as_utf8(inflated(content_of(path)))
        header = _HEADER.match(data)
        self.entries = _entries(_plain(header[1])) if header else {}
        self.binary = self.entries.get("format") == "binary"
        self.data = data[header.end() if header else 0 :]
        if not self.binary:
            self.data = _plain(self.data).encode()
        self.position = 0

    def values(self, kind: str, columns: int, what: str) -> np.ndarray:
        """The next list, flat, of "label" or "scalar" entries with `columns` numbers each."""
        count, bracket = self._opening(what)
        if count == 0 and not bracket:
            return np.empty(0, dtype=np.int64)
        if self.binary and bracket == b"(" and count is not None:
            architecture = self.entries.get("arch", "")
            bits = re.search(rf"{kind}=(32|64)", architecture)
            size = int(bits[1]) // 8 if bits else self._size(kind, count * columns)
            stream = BinaryStream(self.data, ">" if "MSB" in architecture else "<", self.position)
            values = stream.read(count * columns, f"{'i' if kind == 'label' else 'f'}{size}", what)
            if stream.take(1, what) != b")":
                raise truncated(what)
            self.position = stream.position
            return values
        if bracket == b"{" and columns == 1 and count is not None and count <= 1024:
            values = np.repeat(self._text(b"}", what), count)  # the short form of equal entries
        else:
            values = self._text(b")" if columns == 1 or count == 0 else None, what)
        if len(values) % columns or count not in (None, len(values) // columns):
            raise truncated(what)
        return whole(values, f"an entry of {what}") if kind == "label" else values

    def faces(self) -> Rows:
        what = "the faces"
        if "Compact" in self.entries.get("class", ""):
            return Rows(self.values("label", 1, what), self.values("label", 1, what)).check("face")
        count, _ = self._opening(what)
        if self.binary:
            rows = [self.values("label", 1, what) for _ in range(count or 0)]
            return Rows.joined(Rows.of(row[None]) for row in rows)
        return Rows(*counted_rows(whole(self._text(None, what), "a vertex number"), count, what))

    def patches(self) -> dict[str, dict[str, str]]:
        count, _ = self._opening("the patches")
        text, at, patches = _plain(self.data[self.position :]), 0, {}
        while patch := _PATCH.match(text, at):
            patches[patch[1].strip('"')], at = _entries(patch[2]), patch.end()
        if count not in (None, len(patches)) or not text[at:].lstrip().startswith(")"):
            raise truncated("the patches")
        return patches

    def _opening(self, what: str) -> tuple[int | None, bytes | None]:
        opening = _OPENING.match(self.data, self.position)
        assert opening is not None
        count, self.position = int(opening[1]) if opening[1] else None, opening.end()
        if not opening[2] and count != 0:
            raise InputError(f"expected the list of {what}: the file is truncated or damaged")
        return count, opening[2]

    def _size(self, kind: str, count: int) -> int:
        """Old headers do not give the bytes of a number, so the closing bracket has to."""
        usual = 4 if kind == "label" else 8
        after = self.data[self.position + count * usual :][:2]
        return usual if after.rstrip() == b")" else 12 - usual

    def _text(self, closing: bytes | None, what: str) -> Floats:
        """The numbers up to `closing`, or with None up to the end of a list of lists."""
        if closing:
            end = self.data.find(closing, self.position) + 1
        else:
            end = found.end() if (found := _CLOSING.search(self.data, self.position)) else 0
        if not end:
            raise truncated(what)
        words = text_of(self.data[self.position : end - 1]).translate(_BRACKETS).split()
        self.position = end
        return numbers(words, lambda i: f"number {i + 1} of {what}")


def _plain(data: bytes) -> str:
    return re.sub(_COMMENT, " ", text_of(data), flags=re.DOTALL)


def _entries(text: str) -> dict[str, str]:
    return {key: value.strip().strip('"') for key, value in _ENTRY.findall(text)}


def read_files(path: Path) -> SolidDraft:
    files = mesh_files(path)
    with located(files[0].name):
        points = _File(files[0]).values("scalar", 3, "the points").reshape(-1, 3)
    with located(files[1].name):
        faces = _File(files[1]).faces()
    with located(files[2].name):
        owners = _cells(files[2], len(faces))
        if len(owners) != len(faces) or owners.min(initial=0) < 0:
            raise InputError(f"each of the {len(faces)} faces needs one owner")
    with located(files[3].name):
        neighbours = _cells(files[3], len(faces))
        inner = np.flatnonzero(neighbours >= 0)  # old versions give boundary faces a -1
    with located(files[4].name):
        patches = _File(files[4]).patches()
        named = {name: faces.take(_span(name, it, len(faces))) for name, it in patches.items()}
    named = {name: part for name, part in named.items() if len(part)}
    count = 1 + int(max(owners.max(initial=-1), neighbours.max(initial=-1)))
    sides = [(owners, faces), (neighbours[inner], faces.take(inner))]
    draft = solid(points, count, sides, named)
    case = files[0].parent.parent.parent
    if files[0].parent.parent.name == "constant" and (
        later := min(case.glob("[0-9]*/polyMesh/faces*"), default=None)
    ):
        draft.notes.append(f"read constant/polyMesh, but there are later meshes, as {later.parent}")
    if empty := [repr(name) for name in named if patches[name].get("type") == "empty"]:
        draft.notes.append(
            f"a 2D OpenFOAM case is read as a 3D layer of cells; make {' and '.join(empty)} "
            "slip, or the flow sticks there"
        )
    for name, part in named.items():
        other = patches[name].get("neighbourPatch", "")
        if patches[name].get("type", "").startswith("cyclic") and other in named and name < other:
            sides_at = [side.entries for side in (part, named[other])]
            if all(len(at) and 0 <= at.min() <= at.max() < len(points) for at in sides_at):
                boxes = [[points[at].min(axis=0), points[at].max(axis=0)] for at in sides_at]
                declare_periodic(draft, *np.array(boxes))
    return draft


def _cells(path: Path, faces: int) -> Ints:
    """A cell for each face."""
    cells = _File(path).values("label", 1, "the cells")
    if len(cells) > faces or cells.max(initial=-1) >= faces:
        raise InputError(f"the list does not fit the {faces} faces")
    return cells


def _span(name: str, patch: dict[str, str], faces: int) -> Ints:
    start, count = (patch.get(key, "") for key in ("startFace", "nFaces"))
    if not re.fullmatch("[0-9]{1,18} [0-9]{1,18}", f"{start} {count}"):
        raise InputError(f"the patch {shown(name)} needs whole numbers startFace and nFaces")
    if int(start) + int(count) > faces:
        raise InputError(f"the patch {shown(name)} reaches beyond the {faces} faces")
    return int(start) + np.arange(int(count))

"""The FVCA6 benchmark's polyhedral .msh: a free header, then sections "title count", from 1."""

import re

import numpy as np

from prvem.exceptions import InputError
from prvem.mesh.draft import SolidDraft, within_limit
from prvem.mesh.formats.elements import Rows, solid
from prvem.mesh.formats.streams import TextStream, counted_rows, text_of
from prvem.mesh.ragged import rows_of

# Titles are known by their beginnings: they come misspelled, and in French.
_VERTICES, _ARROW = r"(?:vert|sommet|node)\w*", r"[ \t]*-+>[ \t]*"
_TITLES = {
    "Vertices": _VERTICES,
    "Volumes->Faces": rf"(?:control[ \t]+)?(?:vol|cell|maille)\w*{_ARROW}fac\w*",
    "Faces->Vertices": rf"fac\w*{_ARROW}{_VERTICES}",
}


def read(data: bytes) -> SolidDraft:
    text = text_of(data)
    stream, count = _section(text, "Vertices")
    points = stream.table(within_limit(count, "vertices"), 3, "f8", "the vertices")
    if stream.numbers_ahead():
        raise InputError(f"{stream.where(stream.position)}: more numbers than the count allows")
    cells, faces = _rows(text, "Volumes->Faces"), _rows(text, "Faces->Vertices")
    owners = rows_of(cells.offsets)
    for at in np.flatnonzero((cells.entries < 0) | (cells.entries >= len(faces)))[:1]:
        raise InputError(
            f"cell {owners[at] + 1} has a face index out of range: {cells.entries[at] + 1}, "
            f"but the faces are numbered 1 to {len(faces)}"
        )
    return solid(points, len(cells), [(owners, faces.take(cells.entries))], first=1)


def _section(text: str, title: str) -> tuple[TextStream, int]:
    """The words after a section's count, and the count. The header may repeat a title."""
    pattern = rf"^[ \t]*{_TITLES[title]}[ \t:]*(?=\s+[0-9])"
    found = list(re.finditer(pattern, text, re.IGNORECASE | re.MULTILINE))
    if not found:
        raise InputError(f"no section {title}: this FVCA6 file is truncated or damaged")
    start = found[-1].end()
    stream = TextStream(text[start:], text.count("\n", 0, start) + 1)
    return stream, stream.one("i4", f"the section {title}")


def _rows(text: str, title: str) -> Rows:
    """All the rows "n v_1 ... v_n" of a section."""
    (stream, count), what = _section(text, title), f"the section {title}"
    values = stream.read(stream.numbers_ahead(), "i4", what)
    # One widespread writer gives the number of vertices here, where that of the cells is due.
    miscounted = title == "Volumes->Faces" and count == _section(text, "Vertices")[1]
    return Rows(*counted_rows(values, None if miscounted else count, what)).shifted(-1)

"""Wavefront OBJ. Polylines (`l`) in a group (`g`) name the boundary."""

import re
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.draft import Draft
from prvem.mesh.formats.common import rows_text, with_z
from prvem.mesh.formats.streams import numbers, shown, text_of

_INDEX = re.compile(r"([-+]?[0-9]{1,15})(?:/.*)?")


def read(data: bytes) -> Draft:
    text = text_of(data)
    coordinates: list[str] = []
    vertex_lines: list[int] = []
    faces: list[list[int]] = []
    groups: list[str] = []
    boundaries: dict[str, list[tuple[int, int]]] = defaultdict(list)
    continued = ""
    for number, line in enumerate(text.split("\n"), 1):
        line = continued + line.partition("#")[0].rstrip()
        continued = line[:-1] + " " if line.endswith("\\") else ""
        if continued or not line:
            continue
        keyword, *words = line.split() or [""]
        keyword = keyword.lower()
        if keyword == "v":
            if len(words) < 2:
                raise InputError(f"line {number}: a vertex is truncated: it needs x and y")
            coordinates += [*words, "0"][:3]
            vertex_lines.append(number)
        elif keyword in ("f", "fo"):
            if len(words) < 3:
                raise InputError(f"line {number}: a face is truncated: it needs 3 vertices or more")
            faces.append(_indices(words, len(vertex_lines), number))
        elif keyword == "l":
            for name in groups:
                boundaries[name] += pairwise(_indices(words, len(vertex_lines), number))
        elif keyword in ("g", "o"):
            groups = [unquote(word) for word in words] if keyword == "g" else []
    points = numbers(coordinates, lambda i: f"line {vertex_lines[i // 3]}").reshape(-1, 3)
    draft = Draft.of(points, faces, boundaries, first=1)
    # OBJ has no counts, so this is the only sign of a file that was cut among its faces.
    if not text.endswith("\n") and (unused := len(points) - len(np.unique(draft.indices))) > 0:
        draft.notes.append(
            f"the last line is not ended and {unused} vertices are unused: is the file truncated?"
        )
    return draft


def _indices(words: list[str], vertices_so_far: int, line: int) -> list[int]:
    """From v, v/vt, v//vn or v/vt/vn. A negative v counts back from the latest vertex."""
    indices = []
    for word in words:
        match = _INDEX.fullmatch(word)
        if match is None:
            raise InputError(f"line {line}: expected a vertex number, found {shown(word)}")
        index = int(match[1])
        if index < -vertices_so_far:
            raise InputError(f"line {line}: the vertex index {index} is out of range")
        indices.append(index if index >= 0 else vertices_so_far + 1 + index)
    return indices


def write(path: Path, mesh: Mesh) -> None:
    parts = [
        rows_text(with_z(mesh.vertices).tolist(), "v "),
        rows_text(((cell + 1).tolist() for cell in mesh.cells), "f "),
    ]
    for name, pairs in mesh.named_pairs.items():
        parts.append(f"g {quote(name, safe='')}\n{rows_text((pairs + 1).tolist(), 'l ')}")
    path.write_bytes("".join(parts).encode())

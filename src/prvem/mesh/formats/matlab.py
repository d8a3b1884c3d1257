"""MATLAB files as PolyMesher, mVEM, iFEM and Lymph save them. Vertices count from 1."""

import io
import math
import struct
import warnings
import zlib
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from prvem.arrays import Ints
from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.draft import EXTREME, FLATNESS, Draft, SolidDraft, whole
from prvem.mesh.formats.elements import AnyDraft, Block, draft_of
from prvem.mesh.formats.streams import shown, truncated

_NAMES = [  # of the vertices and of the cells
    (("node", "nodes", "vertices"), ("elem", "elems", "element", "elements", "cells")),
    (("coord",), ("connectivity",)),
    (("node3", "node"), ("elem3", "elem")),
]
_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL_CLASS, _STRUCT_CLASS, _NUMERIC_CLASSES = 1, 2, range(6, 16)
_MOST_BYTES = 2**31
_DEEPEST = 8
_DAMAGED = "the MAT-file is damaged"


def read(data: bytes) -> AnyDraft:
    if data.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave", b"# name:")):
        raise InputError("HDF5 (-v7.3) and Octave text files are not supported: use save -v7")
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER - 2 : _HEADER])
    if order is None:
        raise InputError("the file is truncated or is not a MAT-file; write it with save -v7")
    variables = _variables(data, order)
    structs = [v.flat[0] for v in variables.values() if v.dtype.names and v.size == 1]
    scopes = [variables, *({k: s[k] for k in s.dtype.names} for s in structs)]
    scopes = [{name.lower(): np.asarray(value) for name, value in s.items()} for s in scopes]
    for names, scope in product(_NAMES, scopes):
        nodes, cells = ([scope[k] for k in choices if k in scope] for choices in names)
        if nodes and cells:
            draft = _draft(nodes[0], cells[0])
            if isinstance(draft, Draft) and {"connectivity_bc", "bc_tag"} <= scope.keys():
                draft.boundaries = _tagged_edges(scope["connectivity_bc"], scope["bc_tag"].ravel())
            if isinstance(draft, Draft) and {"node3", "elem3"} <= scope.keys():
                draft.notes.append("read node and elem; for the 3D mesh save only node3 and elem3")
            return draft
    found = ", ".join(map(shown, list(variables)[:8])) or "none"
    raise InputError(f"needs node3 and elem3, Lymph's region, or node and elem; found: {found}")


def _tagged_edges(pairs: np.ndarray, tags: np.ndarray) -> dict[str, Ints]:
    if not pairs.size:
        return {}
    if pairs.shape != (len(tags), 2) or not {pairs.dtype.kind, tags.dtype.kind} <= set("iuf"):
        raise InputError("connectivity_bc must have a pair of vertices for each entry of bc_tag")
    edges = Block(1, whole(pairs, "a vertex number") - 1, labels=whole(tags, "a boundary tag"))
    return dict(edges.parts())


def _draft(nodes: np.ndarray, cells: np.ndarray) -> AnyDraft:
    by_column = nodes.ndim == 2 and nodes.shape[0] in (2, 3) and nodes.shape[1] > 3
    nodes = nodes.T if by_column else nodes
    spatial = _fills_space(nodes)
    if cells.dtype == object:
        listed = [np.asarray(cell) for cell in cells.ravel(order="F")]
        if any(cell.dtype == object or (spatial and min(cell.shape) > 1) for cell in listed):
            faces = [cell.ravel(order="F") if cell.dtype == object else cell for cell in listed]
            return SolidDraft.of(nodes, [list(map(np.ravel, cell)) for cell in faces], first=1)
        return Draft.of(nodes, [cell.ravel() for cell in listed], first=1)
    if cells.ndim != 2 or cells.dtype.kind not in "iuf":
        raise InputError("elem must be a cell array or a matrix of vertex numbers")
    cells = cells.T if by_column else cells
    if spatial and cells.shape[1] in (4, 6, 8):  # tetrahedra, prisms or hexahedra
        corners = whole(cells, "a vertex number") - 1
        if _fills_space(nodes.take(corners[:1].ravel(), axis=0, mode="clip")):
            return draft_of(nodes.astype(np.float64), [Block(3, corners)], 1)
    # Short rows are filled up with NaN or 0.
    filler = np.logical_and.accumulate((np.isnan(cells) | (cells == 0))[:, ::-1], axis=1)[:, ::-1]
    rows = [row[~end] for row, end in zip(cells, filler, strict=True)] if filler.any() else cells
    return Draft.of(nodes, rows, first=1)


def _fills_space(nodes: np.ndarray) -> bool:
    """Whether these are points that no plane holds."""
    if nodes.shape[1:] != (3,) or len(nodes) < 4 or nodes.dtype.kind not in "iuf":
        return False
    if not (abs(nodes) <= EXTREME).all():
        return False
    spread = np.linalg.svd(nodes - nodes.mean(axis=0), compute_uv=False)
    return bool(
        spread[2] > FLATNESS * spread[0]
        and np.ptp(nodes, axis=0).min() > FLATNESS * np.ptp(nodes, axis=0).max()
    )


def _variables(data: bytes, order: str) -> dict[str, np.ndarray]:
    """The variables that consist of real matrices, cell arrays and structs.

    scipy trusts the sizes and type codes in a file, and crashes or fills the memory on wrong ones.
    So it is handed only variables whose structure has been checked.
    """
    kept, budget = [data[:_HEADER]], _MOST_BYTES
    for kind, content in _elements(memoryview(data)[_HEADER:], order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            try:
                inflated = inflater.decompress(content, budget)
            except zlib.error:
                raise InputError(_DAMAGED) from None
            if (budget := budget - len(inflated)) <= 0:
                raise InputError(f"the variables are beyond the limit of {_MOST_BYTES} bytes")
            if not inflater.eof or len(inner := _elements(memoryview(inflated), order)) != 1:
                raise InputError(_DAMAGED)
            kind, content = inner[0]
        if kind == _MATRIX and len(content) and (safe := _checked(content, order, 0)):
            kept.append(safe)
    try:
        with warnings.catch_warnings(action="ignore"):
            loaded = scipy.io.loadmat(io.BytesIO(b"".join(kept)))
    except Exception:  # scipy has no one type for a bad file
        raise InputError(_DAMAGED) from None
    return {name: value for name, value in loaded.items() if isinstance(value, np.ndarray)}


def _elements(data: memoryview, order: str) -> list[tuple[int, memoryview]]:
    """The type and content of each tagged element."""
    elements, at = [], 0
    while at < len(data):
        if at + 8 > len(data):
            raise truncated("a variable")
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # a small element shares 8 bytes with its tag
            elements.append((kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]))
            size = 0
        elif at + 8 + size > len(data):
            raise truncated("a variable")
        else:
            elements.append((kind, data[at + 8 : at + 8 + size]))
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
    return elements


def _tagged(kind: int, content: Any, order: str) -> bytes:
    return struct.pack(order + "II", kind, len(content)) + content + bytes(-len(content) % 8)


def _checked(content: memoryview, order: str, depth: int) -> bytes:
    """A matrix element, rebuilt from its checked parts; b"" for a class that holds no mesh."""
    parts = _elements(content, order)
    if len(parts) < 3 or len(parts[0][1]) != 8:
        raise InputError(_DAMAGED)
    flags = struct.unpack_from(order + "I", parts[0][1])[0]
    kind, is_complex = flags & 0xFF, flags & 0x800
    plain = {_CELL_CLASS: 3, _STRUCT_CLASS: 5}.get(kind, 4 if kind in _NUMERIC_CLASSES else 0)
    if not plain or is_complex or depth > _DEEPEST:
        return b""
    if len(parts) < plain or any(part[0] not in _PLAIN for part in parts[:plain]):
        raise InputError(_DAMAGED)
    shape = struct.unpack_from(f"{order}{min(len(parts[1][1]) // 4, 32)}I", parts[1][1])
    count, children = math.prod(shape), parts[plain:]
    if kind == _STRUCT_CLASS:
        width = int.from_bytes(parts[3][1], "little" if order == "<" else "big")
        if not width or not (fields := len(parts[4][1]) // width):
            return b""
        count *= fields
    fits = count <= len(parts[3][1]) and not children if plain == 4 else count == len(children)
    if not fits or len(parts[1][1]) != 4 * len(shape) or any(c[0] != _MATRIX for c in children):
        raise InputError(_DAMAGED)
    rebuilt = [_tagged(*part, order) for part in parts[:plain]]
    for _, child in children:
        safe = _checked(child, order, depth + 1) if len(child) else b""
        rebuilt.append(safe or _tagged(_MATRIX, b"", order))
    return _tagged(_MATRIX, b"".join(rebuilt), order)


def _cell_array(entries: list[np.ndarray]) -> np.ndarray:
    array = np.empty((len(entries), 1), dtype=object)
    for number, entry in enumerate(entries):
        array[number, 0] = entry
    return array


def write(path: Path, mesh: Mesh) -> None:
    if mesh.dimension == 2:
        variables = {"node": mesh.vertices, "elem": _cell_array([c + 1.0 for c in mesh.cells])}
    else:
        cells = [_cell_array([face + 1.0 for face in cell]) for cell in mesh.cells]
        variables = {"node3": mesh.vertices, "elem3": _cell_array(cells)}
    content = io.BytesIO()
    scipy.io.savemat(content, variables, do_compression=True)
    title = b"MATLAB 5.0 MAT-file, written by prvem".ljust(116)  # in place of one with the date
    path.write_bytes(title + content.getvalue()[len(title) :])

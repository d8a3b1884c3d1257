"""VTK's XML formats: unstructured grids (.vtu) and polygonal data (.vtp)."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from numpy.typing import ArrayLike

from prvem.arrays import Ints
from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.draft import whole, within_limit
from prvem.mesh.formats import vtk_cells
from prvem.mesh.formats.common import with_z
from prvem.mesh.formats.elements import AnyDraft, Faces, Rows
from prvem.mesh.formats.vtk_arrays import Document, data_array, integer
from prvem.mesh.names import MAX_CELL_FACES, MAX_CELL_VERTICES
from prvem.mesh.ragged import rows_of

Data = Mapping[str, ArrayLike] | None

_MOST_ENTRIES = 8 * max(
    MAX_CELL_FACES, MAX_CELL_VERTICES
)  # of a cell; faces average under 6 vertices


def read(data: bytes) -> AnyDraft:
    document = Document(data)
    pieces = [
        _piece(document, piece)
        for kind in ("UnstructuredGrid", "PolyData")
        for piece in document.root.iterfind(f"{kind}/Piece")
        if integer(piece, "NumberOfPoints")
    ]
    if not pieces:
        raise InputError("no UnstructuredGrid or PolyData piece with points in this VTK file")
    draft = vtk_cells.joined(pieces)
    for element in document.root.iterfind("*/FieldData/DataArray"):
        name = element.get("Name", "")
        if name.startswith(vtk_cells.BOUNDARY):
            values = document.array(element, 2 * len(draft.indices))
            vtk_cells.add_boundary(draft, name.removeprefix(vtk_cells.BOUNDARY), values)
    return draft


def _piece(document: Document, piece: Element) -> AnyDraft:
    count = within_limit(integer(piece, "NumberOfPoints"), "vertices")
    element = piece.find("Points/DataArray")
    if element is None:
        raise InputError("a piece has no Points array")
    columns = 2 if element.get("NumberOfComponents", "").strip() == "2" else 3
    points = _exactly(document.array(element, count * columns), count * columns, "Points")

    offsets, connectivity, types = [np.zeros(1, dtype=np.int64)], [], []
    kinds = {"Cells": None, "Polys": vtk_cells.POLYGON, "Strips": vtk_cells.STRIP}
    for section, kind in kinds.items():
        if cells := within_limit(integer(piece, f"NumberOf{section}"), "cells"):
            ends = _ends(document, piece, section, "offsets", cells)
            offsets.append(offsets[-1][-1] + ends)
            most = min(int(ends[-1]), max(cells * _MOST_ENTRIES, 3 * count))
            connectivity.append(_integers(document, piece, section, "connectivity", most))
            if kind is None:
                types.append(_integers(document, piece, section, "types", cells))
            else:
                types.append(np.full(cells, kind))
    none = np.empty(0, dtype=np.int64)
    points = points.reshape(count, columns).astype(np.float64)
    kinds_of_cells = np.concatenate([none, *types])
    return vtk_cells.draft_of(
        with_z(points),
        Rows(np.concatenate(offsets), np.concatenate([none, *connectivity])),
        _without_ghosts(document, piece, kinds_of_cells),
        _faces(document, piece, kinds_of_cells),
    )


def _faces(document: Document, piece: Element, types: Ints) -> Faces | None:
    """The faces of the polyhedra: streams with `faceoffsets`, or since VTK 9.4 two tables."""
    chosen, count = types == vtk_cells.POLYHEDRON, len(types)
    if not chosen.any():
        return None
    most = int(chosen.sum()) * _MOST_ENTRIES

    def rows(name: str, ends: Ints, what: str) -> Rows:
        entries = _integers(document, piece, "Cells", name, min(int(ends.max(initial=0)), most))
        return Rows(np.append(0, ends), entries).check(what)

    if piece.find("Cells/DataArray[@Name='face_connectivity']") is None:
        ends = _ends(document, piece, "Cells", "faceoffsets", count)
        ends = np.maximum.accumulate(np.where(chosen, ends, 0))  # other cells have a -1
        return vtk_cells.streamed_faces(rows("faces", ends, "face"), chosen)
    ends = _ends(document, piece, "Cells", "polyhedron_offsets", count)
    cells = rows("polyhedron_to_faces", ends, "polyhedron")
    ends = _integers(document, piece, "Cells", "face_offsets", most)
    faces = rows("face_connectivity", ends[1:] if ends[:1].tolist() == [0] else ends, "face")
    for face in cells.entries[(cells.entries < 0) | (cells.entries >= len(faces))][:1]:
        raise InputError(f"a polyhedron has a face index out of range: {face}")
    return rows_of(cells.offsets), faces.take(cells.entries)


def _ends(document: Document, piece: Element, section: str, name: str, count: int) -> Ints:
    """Where each of `count` rows ends. Some writers put a 0 in front."""
    ends = _integers(document, piece, section, name, count + 1)
    return _exactly(ends[1:] if len(ends) == count + 1 and ends[0] == 0 else ends, count, name)


def _without_ghosts(document: Document, piece: Element, types: Ints) -> Ints:
    """Copies of another piece's cells get the type of an empty cell."""
    element = piece.find("CellData/DataArray[@Name='vtkGhostType']")
    if element is None:
        return types
    before = sum(within_limit(integer(piece, f"NumberOf{k}"), "cells") for k in ("Verts", "Lines"))
    count = before + len(types)
    flags = whole(_exactly(document.array(element, count), count, "vtkGhostType"), "a ghost type")
    return np.where(flags[before:] & 1, 0, types)


def _integers(document: Document, piece: Element, section: str, name: str, most: int) -> Ints:
    for element in piece.iterfind(f"{section}/DataArray"):
        if element.get("Name", "").lower() == name:
            return whole(document.array(element, most), f"an entry of {name}")
    raise InputError(f"{section} has no array named {name}")


def _exactly(values: np.ndarray, count: int, name: str) -> np.ndarray:
    if len(values) != count:
        raise InputError(f"the array {name} has {len(values)} values, but {count} are declared")
    return values


def write(path: Path, mesh: Mesh, point_data: Data = None, cell_data: Data = None) -> None:
    """Every cell is a VTK polygon or polyhedron. Named boundaries go into the field data."""
    kind = "PolyData" if path.suffix.lower() == ".vtp" else "UnstructuredGrid"
    root = Element("VTKFile", type=kind, version="1.0", byte_order="LittleEndian")
    root.attrib.update(header_type="UInt64", compressor="vtkZLibDataCompressor")
    dataset = SubElement(root, kind)
    fields = SubElement(dataset, "FieldData")
    for name, facets in vtk_cells.boundary_arrays(mesh).items():
        if len(facets):
            array = data_array(fields, vtk_cells.BOUNDARY + _checked_name(name), facets)
            array.set("NumberOfTuples", str(len(facets)))

    section = "Polys" if kind == "PolyData" else "Cells"
    piece = SubElement(dataset, "Piece", NumberOfPoints=str(len(mesh.vertices)))
    piece.set(f"NumberOf{section}", str(mesh.n_cells))
    _add_data(SubElement(piece, "PointData"), point_data, len(mesh.vertices), "vertex")
    _add_data(SubElement(piece, "CellData"), cell_data, mesh.n_cells, "cell")
    data_array(SubElement(piece, "Points"), "Points", with_z(mesh.vertices))
    cells = SubElement(piece, section)
    for name, values in _cell_arrays(mesh).items():
        if name != "types" or section == "Cells":
            data_array(cells, name, values)
    ElementTree.indent(root)
    path.write_bytes(b'<?xml version="1.0"?>\n' + ElementTree.tostring(root, "utf-8") + b"\n")


def _cell_arrays(mesh: Mesh) -> dict[str, np.ndarray]:
    """Polyhedra get the older layout, which every version of VTK reads, and meshio too."""
    kind = vtk_cells.POLYGON if mesh.dimension == 2 else vtk_cells.POLYHEDRON
    types = np.full(mesh.n_cells, kind, dtype=np.uint8)
    if mesh.dimension == 2:
        return {"connectivity": mesh.indices, "offsets": mesh.offsets[1:], "types": types}
    ends, loops = mesh.outward_faces()
    count, streams = len(mesh.vertices), vtk_cells.face_streams(mesh)
    cells, corners = np.divmod(np.unique(rows_of(ends[mesh.offsets]) * count + loops), count)
    return {
        "connectivity": corners,
        "offsets": np.cumsum(np.bincount(cells)),
        "types": types,
        "faces": streams.entries,
        "faceoffsets": streams.offsets[1:],
    }


def _add_data(parent: Element, data: Data, count: int, each: str) -> None:
    """Plane vectors get a zero third component, which ParaView's glyphs and streamlines need."""
    for name, given in (data or {}).items():
        values = np.asarray(given)
        if values.dtype.kind not in "biuf" or values.shape[:1] != (count,) or not values.size:
            raise InputError(
                f"the data {name!r} must be real numbers, a row for each {each} ({count}), "
                f"not {values.dtype} of shape {values.shape}"
            )
        values = values.astype(np.float64 if values.dtype.kind == "f" else np.int64)
        values = values.reshape(count, -1) if values.ndim > 1 else values
        values = with_z(values) if values.shape[1:] == (2,) else values
        data_array(parent, _checked_name(name), values)
        if role := {(): "Scalars", (3,): "Vectors"}.get(values.shape[1:]):
            parent.attrib.setdefault(role, name)


def _checked_name(name: str) -> str:
    if not (isinstance(name, str) and name and name.isprintable()):
        raise InputError(f"a name in a VTK file must be printable text, not {name!r}")
    return name

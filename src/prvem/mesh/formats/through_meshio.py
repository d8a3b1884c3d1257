"""XDMF and the other formats that meshio reads. Labelled facets name the boundary."""

import copy
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from os.path import relpath
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import meshio
import numpy as np

from prvem.exceptions import InputError
from prvem.mesh.draft import whole
from prvem.mesh.formats.elements import AnyDraft, Block, draft_of
from prvem.mesh.formats.meshio_text import PREPARED
from prvem.mesh.formats.paths import MESHIO_FORMATS, content_of, heavy_file, suffix_of, xdmf_grids
from prvem.mesh.formats.streams import inflated, text_of

_SHAPES = {  # dimension and corners, which come first among the nodes
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
}


def read_files(path: Path) -> AnyDraft:
    kind = MESHIO_FORMATS[suffix_of(path)]
    with _guarded(kind):
        meshes = _xdmf(path) if kind == "xdmf" else [_read(path, kind)]
        points = np.array(meshes[0].points, dtype=np.float64)
        blocks = [block for mesh in meshes for block in _blocks(mesh)]
    return draft_of(points, blocks, 0)


@contextmanager
def _guarded(kind: str) -> Iterator[None]:
    """meshio prints its doubts, and has no one type of error for a bad file."""
    sink = io.StringIO()
    try:
        with redirect_stdout(sink), redirect_stderr(sink), warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"this format needs another package: pip install {error.name}") from None
    except Exception as error:
        cause = ascii(" ".join(f"{type(error).__name__} {error}".split())[:120])[1:-1]
        raise InputError(
            f"the file is truncated or is not {kind} that meshio reads ({cause})"
        ) from None


class _Lines(io.TextIOWrapper):
    """Stops the readers that wait for ever for a line that a truncated file lacks."""

    ends = 0

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        line = super().readline(size)
        self.ends += not line
        if self.ends > 100:
            raise EOFError("at the end of the file")
        return line


def _read(path: Path, kind: str) -> Any:
    read = getattr(meshio, kind).read
    if kind == "stl" and b"endfacet" in (data := content_of(path)) and b"endsolid" not in data:
        raise InputError("endsolid is missing: the file is truncated")
    if kind not in PREPARED:
        return read(str(path))
    text, names = PREPARED[kind](text_of(inflated(content_of(path))))
    # numpy reads some of the text, and needs a true file. Alone in its folder, a DOLFIN mesh is
    # safe from the files beside it, which meshio would take for cell data.
    with TemporaryDirectory() as folder:
        plain = Path(folder, "mesh.xml")
        plain.write_bytes(text.encode())
        with _Lines(plain.open("rb"), encoding="utf-8") as lines:
            mesh = read(str(plain) if kind in ("dolfin", "mdpa") else lines)
    mesh.cell_tags = names
    return mesh


def _xdmf(path: Path) -> list[Any]:
    """The grid of cells, and those of labelled facets that FEniCSx adds."""
    grids = xdmf_grids(path)
    shared = next((found for grid in grids for found in grid.findall("Geometry")), None)
    if shared is None:
        raise InputError(
            "no grid has a Topology and a Geometry array; structured ones are not read"
        )
    meshes = [_xdmf_grid(path, grid, shared) for grid in grids]
    main = max(meshes, key=_top)
    for grid, mesh in zip(grids, meshes, strict=True):
        ours, theirs = ([m.points, *(cells.data for cells in m.cells)] for m in (main, mesh))
        # Facets share only the points, and so does a grid of cell labels, which has no geometry.
        compared = None if _top(mesh) == _top(main) and grid.find("Geometry") is not None else 1
        if mesh is not main and not all(map(np.array_equal, ours[:compared], theirs)):
            raise InputError("the file holds several meshes or pieces; save them as one grid")
    return [main, *(mesh for mesh in meshes if _top(mesh) < _top(main))]


def _xdmf_grid(path: Path, grid: Element, shared: Element) -> Any:
    """meshio reads only a document of one grid, and looks for binary files in the wrong folder."""
    root = Element("Xdmf")
    single = SubElement(SubElement(root, "Domain"), "Grid")
    geometry = copy.deepcopy([*grid.findall("Geometry"), shared][0])
    geometry.attrib = {"Type": geometry.get("Type") or geometry.get("GeometryType") or "XYZ"}
    parts = [*grid.findall("Topology"), *grid.findall("Attribute")]
    single.extend([geometry, *map(copy.deepcopy, parts)])
    single.extend(grid.findall("Information[@Name='Information']"))
    for topology in single.iterfind("Topology"):  # FEniCSx spells it PolyLine
        kind = topology.get("Type") or topology.get("TopologyType") or ""
        topology.attrib = {"Type": kind.capitalize()}
    for item in single.iter("DataItem"):
        if (file := heavy_file(path, item)) is None:
            item.attrib.update(Format="XML", Precision="8")  # keep every digit of the text
        elif item.get("Format") == "HDF":
            inside = (item.text or "").strip().rpartition(":")[2]
            item.text = f"{relpath(file.resolve(), path.resolve().parent)}:{inside}"
        else:
            item.text = str(file)
    return meshio.xdmf.main.XdmfReader(str(path)).read_xdmf3(root)


def _top(mesh: Any) -> int:
    return max((cells.dim for cells in mesh.cells), default=0)


def _blocks(mesh: Any) -> Iterator[Block]:
    integers = [
        key
        for key, values in mesh.cell_data.items()
        if all(
            np.asarray(part).dtype.kind in "iu" and np.size(part) == len(part) for part in values
        )
        and key != "gmsh:geometrical"
    ]
    for number, cells in enumerate(mesh.cells):
        if cells.type == "vertex" or not len(cells.data):
            continue
        nodes = whole(np.asarray(cells.data), "a vertex number")
        shape = cells.type.rstrip("0123456789")
        if shape not in _SHAPES and shape != "polygon":
            raise InputError(f"cells of the type {cells.type} are not supported")
        dimension, count = _SHAPES.get(shape, (2, nodes.shape[1]))
        if nodes.shape[1] < count:
            raise ValueError(f"a {shape} with {nodes.shape[1]} vertices")
        corners = nodes[:, :count]
        yield Block(dimension, corners, higher_order=nodes.shape[1] > count)
        if len(integers) == 1:
            labels = np.reshape(mesh.cell_data[integers[0]][number], len(corners))
            for label in np.unique(labels[labels != 0]).tolist():
                names = _names(mesh, label, dimension)
                yield Block(dimension, corners[labels == label], names, only_names=True)
        for name, members in mesh.cell_sets.items():
            rows = np.asarray(members[number] if number < len(members) else [], dtype=np.int64)
            yield Block(dimension, corners[rows], [name], only_names=True)


def _names(mesh: Any, label: int, dimension: int) -> list[str]:
    """What the file calls a label, or else its number."""
    named = [name for name, of in mesh.field_data.items() if np.array_equal(of, [label, dimension])]
    return named or getattr(mesh, "cell_tags", {}).get(label) or [str(label)]

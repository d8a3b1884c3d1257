"""The files that the path of a mesh stands for. Imports nothing numerical."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from prvem.exceptions import InputError
from prvem.files import StrPath
from prvem.mesh.names import MAX_FILE_BYTES

FOAM_FILES = ("points", "faces", "owner", "neighbour", "boundary")
MESHIO_FORMATS = {  # the module of meshio that reads each suffix
    ".xdmf": "xdmf", ".xmf": "xdmf", ".xml": "dolfin", ".med": "med", ".meshb": "medit",
    ".vol": "netgen", ".vol.gz": "netgen", ".su2": "su2", ".inp": "abaqus", ".ugrid": "ugrid",
    ".bdf": "nastran", ".nas": "nastran", ".fem": "nastran", ".avs": "avsucd", ".stl": "stl",
    ".dat": "tecplot", ".tec": "tecplot", ".post": "permas", ".dato": "permas", ".mdpa": "mdpa",
    ".f3grid": "flac3d", ".h5m": "h5m", ".e": "exodus", ".exo": "exodus", ".ex2": "exodus",
}  # fmt: skip


def suffix_of(path: StrPath) -> str:
    """The suffix that gives the format, in lower case. A folder is taken for an OpenFOAM case."""
    path = Path(path)
    if path.is_dir() or path.suffix.lower() == ".openfoam":
        return ".foam"
    return ".vol.gz" if path.name.lower().endswith(".vol.gz") else path.suffix.lower()


def mesh_files(path: StrPath) -> list[Path]:
    """All the files that `read_mesh(path)` reads, in a fixed order."""
    path, suffix = Path(path), suffix_of(path)
    try:
        path.stat()
        if suffix == ".foam":
            return _foam_files(path)
        if suffix in (".node", ".ele"):
            return _node_files(path)
        if suffix in (".xdmf", ".xmf"):
            items = [item for grid in xdmf_grids(path) for item in grid.iter("DataItem")]
            return [path, *sorted({file for item in items if (file := heavy_file(path, item))})]
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    return [path]


def content_of(path: Path) -> bytes:
    """The bytes of a file that is neither empty nor too large."""
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError("is not a file")
        if not size:
            raise InputError("the file is empty")
        if size > MAX_FILE_BYTES:
            raise InputError(f"{size} bytes are beyond the limit of {MAX_FILE_BYTES}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def _first_file(*paths: Path) -> Path | None:
    return next((path for path in paths if path.is_file()), None)


def _node_files(path: Path) -> list[Path]:
    """The .node, the .ele, and those of .edge, .poly and .face that exist."""
    files = []
    for suffix in (".node", ".ele", ".edge", ".poly", ".face"):
        given = [path] if path.suffix.lower() == suffix else []
        if file := _first_file(*given, path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            files.append(file)
        elif suffix in (".node", ".ele"):
            raise InputError(f"needs the file {path.with_suffix(suffix).name} beside it")
    return files


def _foam_files(path: Path) -> list[Path]:
    """The files of a polyMesh, in the order of FOAM_FILES."""
    case = path if path.is_dir() else path.parent
    for folder in (case / "constant" / "polyMesh", case / "polyMesh", case):
        files = {name: _first_file(folder / name, folder / f"{name}.gz") for name in FOAM_FILES}
        missing = [name for name, file in files.items() if file is None]
        if not missing:
            return [file for file in files.values() if file]
        if len(missing) < len(FOAM_FILES):
            raise InputError(f"the OpenFOAM mesh in {folder} lacks: {', '.join(missing)}")
    if region := min(case.glob("constant/*/polyMesh"), default=None):
        raise InputError(f"this OpenFOAM case has regions; name one, such as {region}")
    if (case / "processor0").is_dir():
        raise InputError("this OpenFOAM case is decomposed; run reconstructParMesh first")
    if (case / "system").is_dir() or not path.is_dir():
        raise InputError("this OpenFOAM case has no constant/polyMesh; run its mesher first")
    raise InputError("is not a file, nor an OpenFOAM case or polyMesh folder")


def xdmf_grids(path: Path) -> list[Element]:
    """The grids of an XDMF file that hold cells, at the first time, with references resolved."""
    data = content_of(path)
    if b"<!ENTITY" in data.replace(b"\0", b""):
        raise InputError("XML entity definitions are not allowed")
    try:
        root = ElementTree.fromstring(data.lstrip(b" \t\r\n"))
        for item in root.iterfind(".//DataItem[@Reference]"):
            reference = item.attrib["Reference"]
            target = (item.text or "" if reference == "XML" else reference).strip()
            source = root.find("." + target.removeprefix("/Xdmf"))
            if source is None:
                raise InputError(f"the reference {target[:80]!r} leads nowhere")
            item.attrib, item.text = dict(source.attrib), source.text
    except InputError:
        raise
    except (SyntaxError, LookupError, ValueError, TypeError) as error:
        raise InputError(f"the file is truncated or is not XDMF: {error}") from None
    for series in root.findall(".//Grid[@CollectionType='Temporal']"):
        for later in series.findall("Grid")[1:]:
            series.remove(later)
    grids = [grid for grid in root.iter("Grid") if grid.find("Topology/DataItem") is not None]
    for grid in grids:  # only a plain array on the cells can hold labels
        for field in grid.findall("Attribute"):
            if field.get("Center") != "Cell" or len(list(field.iter("DataItem"))) != 1:
                grid.remove(field)
    return grids


def heavy_file(path: Path, item: Element) -> Path | None:
    """The HDF5 or binary file that holds the values of a data item in the XDMF file `path`."""
    form, text = item.get("Format", "XML"), (item.text or "").strip()
    if form == "XML":
        return None
    name = text.rpartition(":")[0] if form == "HDF" else text
    file = _first_file(path.parent / name, path.parent / Path(name).name)
    if file is None:
        raise InputError(f"needs its data file {name[:80]!r} beside it")
    return file

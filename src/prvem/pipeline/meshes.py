"""The meshes that a configuration names: generated ones, users' files, and adaptive sequences."""

from dataclasses import dataclass
from functools import cache
from operator import lt
from pathlib import Path
from typing import Any

from prvem.exceptions import InputError, located, misspelled
from prvem.mesh.names import ALL_FAMILIES, OWN_DOMAIN, check_family, family_dimension, parse_name
from prvem.pipeline.digests import digest_of, file_digest, slug


@dataclass(frozen=True)
class GeneratedMesh:
    family: str
    level: int
    seed: int = 0
    box: tuple[float, ...] | None = None  # the unit square or cube
    graded: bool = False

    @property
    def name(self) -> str:
        """The label in errors.csv: T3, voronoi2, voronoi2-seed7, squares1-box3fa9c2."""
        return f"{'T' if self.family == 'paper' else self.family}{self.level}{self._options}"

    @property
    def slug(self) -> str:
        return self.name

    @property
    def series(self) -> str:
        """Rates are taken between meshes of one series."""
        return self.family + self._options

    @property
    def _options(self) -> str:
        seed = f"-seed{self.seed}" if self.seed else ""
        box = f"-box{digest_of(self.box)[:6]}" if self.box else ""
        return seed + box + ("-graded" if self.graded else "")

    def recipe(self) -> dict[str, Any]:
        """The arguments of `generate_mesh`."""
        return dict(vars(self))

    def files(self) -> dict[str, str]:
        return {}

    def content(self) -> Any:
        return self.recipe()


@dataclass(frozen=True)
class MeshFile:
    path: Path
    name: str
    series = "files"

    @property
    def slug(self) -> str:
        return f"file-{slug(self.name)}"

    def recipe(self) -> dict[str, Any]:
        return {"file": str(self.path)}

    def files(self) -> dict[str, str]:
        """The digest of each file that is read."""
        return {str(file): file_digest(file) for file in _parts(self.path)}

    def content(self) -> Any:
        return [(file.suffix.lower(), file_digest(file)) for file in _parts(self.path)]


MeshSource = GeneratedMesh | MeshFile


@dataclass(frozen=True)
class AdaptiveMesh:
    """What a solve makes of the mesh `start` in some rounds. One job gives all listed `rounds`."""

    start: MeshSource
    round: int
    rounds: tuple[int, ...]

    @property
    def name(self) -> str:
        return f"{self.start.name}-round{self.round}"

    @property
    def series(self) -> str:
        return f"adaptive-{self.start.slug}"


ListedMesh = MeshSource | AdaptiveMesh


def start_of(mesh: ListedMesh) -> MeshSource:
    """The mesh that a solve reads."""
    return mesh.start if isinstance(mesh, AdaptiveMesh) else mesh


@cache
def _parts(path: Path) -> list[Path]:
    """Some formats take several files, or a folder."""
    from prvem.mesh.formats.paths import mesh_files

    return mesh_files(path)


def locate(written: str, folder: Path) -> Path | None:
    """The file or folder at a written path, looked for in `folder`, then in the working folder."""
    try:
        path = Path(written).expanduser()
        found = next((place for place in (folder / path, path) if place.exists()), None)
        # A link keeps its own name, whose suffix tells the format.
        return found and (
            found.resolve() if found.is_dir() else found.parent.resolve() / found.name
        )
    except (OSError, RuntimeError, ValueError):
        return None


def parse_meshes(entry: str | dict[str, Any], folder: Path) -> list[ListedMesh]:
    """The meshes of one item of an experiment's `meshes`."""
    if not isinstance(entry, dict) or "adapt" not in entry:
        return [*_sources(entry, folder)]
    given = entry["rounds"]
    rounds = tuple(sorted(set(given)) if isinstance(given, list) else range(given + 1))
    starts = _sources(entry["adapt"], folder)
    return [AdaptiveMesh(start, number, rounds) for start in starts for number in rounds]


def _sources(entry: str | dict[str, Any], folder: Path) -> list[MeshSource]:
    if isinstance(entry, dict):
        return [_generated(entry, level) for level in entry["levels"]]
    if generated := parse_name(entry):
        return [GeneratedMesh(*generated)]
    return [_file(entry, folder)]


def _generated(entry: dict[str, Any], level: int) -> GeneratedMesh:
    family, level = check_family(entry["family"], level)
    unit, graded = (0.0, 1.0) * family_dimension(family), entry.get("graded", False)
    box = tuple(entry.get("box", unit))
    if len(box) != len(unit) or not all(map(lt, box[::2], box[1::2])):
        axes = "xyz"[: len(unit) // 2]
        form = ", ".join(f"{axis}0, {axis}1" for axis in axes)
        order = " and ".join(f"{axis}0 < {axis}1" for axis in axes)
        raise InputError(f"the box {list(box)} must be [{form}] with {order}")
    if family in OWN_DOMAIN and (graded or box != unit):
        raise InputError(f"the {family} family has its own domain and grading; give neither")
    return GeneratedMesh(family, level, entry.get("seed", 0), None if box == unit else box, graded)


def _file(written: str, folder: Path) -> MeshFile:
    path = locate(written, folder) if written.isprintable() else None
    if path is None or not (path.is_file() or path.is_dir()):
        raise InputError(_not_found(written, folder))
    try:
        with located(written):
            MeshFile(path, written).files()
    except OSError as error:
        raise InputError(f"{written}: cannot be read: {error.strerror}") from None
    # A spreadsheet would take a label that starts with one of these signs for a formula.
    return MeshFile(path, f"./{path.name}" if path.name[:1] in "=+-@" else path.name)


def _not_found(written: str, folder: Path) -> str:
    level = written[len(written.rstrip("0123456789")) :][:2] or "0"
    names = [f"{'T' if family == 'paper' else family}{level}" for family in ALL_FAMILIES]
    parent = locate(str(Path(written).parent), folder)
    if parent is not None and parent.is_dir():
        names += [str(Path(written).parent / file.name) for file in parent.iterdir()]
    near = misspelled(written, [name for name in names if name != written])
    hint = f"; did you mean {near!r}?" if near else ""
    return f"{written!r} is neither a mesh such as T3 nor a file in {folder.absolute()}{hint}"


def labelled_apart(files: set[MeshFile]) -> dict[MeshFile, MeshFile]:
    """The files, with folders added to the labels of those that share a name."""
    renamed = {}
    for file in files:
        rivals = {other.path for other in files if other.name == file.name} - {file.path}
        depth = 1
        while any(rival.parts[-depth:] == file.path.parts[-depth:] for rival in rivals):
            depth += 1
        label = "/".join((".", *file.path.parts[-depth:])) if rivals else file.name
        renamed[file] = MeshFile(file.path, label)
    return renamed

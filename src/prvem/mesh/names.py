"""The names of generated meshes, and the limits on any mesh. Imports nothing heavy."""

import re
from numbers import Integral
from typing import NamedTuple

from prvem.exceptions import InputError, unknown


class Counts(NamedTuple):
    vertices: int
    edges: int
    facets: int
    cells: int


class _Family(NamedTuple):
    dimension: int
    max_level: int
    cells: int  # at level 0
    facets: float  # a cell, on a fine mesh
    vertices: float  # likewise
    outer: float  # the facets on the boundary, at level 0
    outer_vertices: float = 0.0  # those that the boundary adds, at level 0


_TABLE = {
    "paper": _Family(2, 9, 18, 19 / 9, 10 / 9, 16, 8),
    "squares": _Family(2, 9, 16, 2, 1, 16, 8),
    "triangles": _Family(2, 9, 18, 1.5, 0.5, 12, 6),
    "voronoi": _Family(2, 8, 16, 3, 2, 0),
    "cylinder": _Family(2, 6, 133, 3, 2, 0),
    "wake": _Family(2, 5, 208, 2, 1, 204, 101),
    "lsquares": _Family(2, 8, 48, 2, 1, 32, 16),
    "lvoronoi": _Family(2, 7, 48, 3, 2, 0),
    "cubes": _Family(3, 5, 8, 3, 1, 24, 12),
    "tetrahedra": _Family(3, 4, 48, 2, 1 / 6, 48, 12),
    "polyhedra": _Family(3, 4, 8, 7, 6.05, -20, -10),
    "octants": _Family(3, 4, 29, 3.375, 1.35, 26, 22),
}
FAMILIES = tuple(name for name, family in _TABLE.items() if family.dimension == 2)
FAMILIES_3D = tuple(name for name, family in _TABLE.items() if family.dimension == 3)
ALL_FAMILIES = FAMILIES + FAMILIES_3D
OWN_DOMAIN = ("cylinder", "wake", "lsquares", "lvoronoi")  # these take no box and no grading
MAX_LEVEL = {name: family.max_level for name, family in _TABLE.items()}
MAX_CELL_FACES = 256
MAX_CELL_VERTICES = 256
MAX_CELLS = 20_000_000
MAX_VERTICES = 40_000_000
MAX_FILE_BYTES = 2**31

_NAME = re.compile(rf"(t|{'|'.join(ALL_FAMILIES)})(-?[0-9]{{1,30}})", re.IGNORECASE)


def check_family(family: object, level: object) -> tuple[str, int]:
    """The family in lower case and the level, if such a mesh can be generated."""
    name = str(family).strip().lower()
    if name not in ALL_FAMILIES:
        raise InputError(unknown("mesh family", family, ALL_FAMILIES))
    if isinstance(level, bool) or not isinstance(level, Integral):
        raise InputError(f"the mesh level must be a whole number, not {level!r}")
    if not 0 <= int(level) <= MAX_LEVEL[name]:
        raise InputError(
            f"mesh level {level} is outside the {name} family's limits, 0 to {MAX_LEVEL[name]}"
        )
    return name, int(level)


def parse_name(name: str) -> tuple[str, int] | None:
    """The family and level in a name such as "T3" or "voronoi2"; None for any other text."""
    match = _NAME.fullmatch(name.strip())
    if match is None:
        return None
    return check_family("paper" if match[1] in "tT" else match[1], int(match[2]))


def family_dimension(family: str) -> int:
    """2 or 3."""
    return _TABLE[family].dimension


def approximate_cells(family: str, level: int) -> int:
    """The number of cells: exact, but for the cylinder family, where it is within 10 %."""
    return _TABLE[family].cells * 2 ** (family_dimension(family) * level)


def approximate_counts(family: str, level: int) -> Counts:
    """The size of a generated mesh, without generating it."""
    row, cells = _TABLE[family], approximate_cells(family, level)
    surface = 2 ** ((row.dimension - 1) * level)
    facets = round(row.facets * cells + row.outer / 2 * surface)
    vertices = round(row.vertices * cells + row.outer_vertices * surface) + 1
    if row.dimension == 2:
        return Counts(vertices, facets, facets, cells)
    return Counts(vertices, vertices + facets - cells - 1, facets, cells)  # Euler's formula

"""The names of generated meshes, and the limits on any mesh. Imports nothing heavy."""

import re
from numbers import Integral

from prvem.exceptions import InputError, unknown

FAMILIES = ("paper", "squares", "triangles", "voronoi", "cylinder")
MAX_LEVEL = {"paper": 9, "squares": 9, "triangles": 9, "voronoi": 8, "cylinder": 6}
MAX_CELL_VERTICES = 256
MAX_CELLS = 20_000_000
MAX_VERTICES = 40_000_000
MAX_FILE_BYTES = 2**31

_NAME = re.compile(rf"(t|{'|'.join(FAMILIES)})(-?[0-9]{{1,30}})", re.IGNORECASE)


def check_family(family: object, level: object) -> tuple[str, int]:
    """The family in lower case and the level, if such a mesh can be generated."""
    name = str(family).strip().lower()
    if name not in FAMILIES:
        raise InputError(unknown("mesh family", family, FAMILIES))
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


def approximate_cells(family: str, level: int) -> int:
    """The number of cells: exact, but for the cylinder family, where it is within 10 %."""
    return {"paper": 18, "triangles": 18, "cylinder": 133}.get(family, 16) * 4**level

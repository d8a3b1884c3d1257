"""Pieces that several formats share."""

from collections.abc import Iterable

import numpy as np

from prvem.arrays import Floats
from prvem.mesh.core import Mesh

SIZED_TYPES = {  # "uint16": "u2" and so on
    np.dtype(kind).name: kind
    for kind in ("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8")
}


def rows_text(rows: Iterable[Iterable[object]], prefix: str = "") -> str:
    """A line for each row. Python floats print with the fewest digits that read back exactly."""
    return "".join(f"{prefix}{' '.join(map(str, row))}\n" for row in rows)


def with_z(points: Floats) -> Floats:
    """(n, 2 or 3) -> (n, 3), with z = 0 where there is none."""
    return np.pad(points, [(0, 0), (0, 3 - points.shape[1])])


def counted_cells(mesh: Mesh, first: int = 0) -> str:
    """A line "n v_1 ... v_n" for each cell, with vertices numbered from `first`."""
    return rows_text([len(cell), *(cell + first).tolist()] for cell in mesh.cells)

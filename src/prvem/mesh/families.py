"""Generated meshes, by family and level."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh import structured
from prvem.mesh.core import Mesh
from prvem.mesh.draft import EXTREME
from prvem.mesh.names import check_family

UNIT_BOX = (0.0, 1.0, 0.0, 1.0)
GRADING = 0.75  # graded cells are 1 - GRADING times as wide at a wall, 1 + GRADING mid-way


def generate_mesh(
    family: str,
    level: int,
    *,
    seed: int = 0,
    box: Sequence[float] = UNIT_BOX,
    graded: bool = False,
) -> Mesh:
    """A generated mesh; each level has four times the cells of the one before.

    `family` is paper, squares, triangles, voronoi or cylinder. The first four fill
    `box` = (x0, x1, y0, y1), name its sides left, right, bottom and top, and crowd towards them if
    `graded`. The last is the Schäfer–Turek channel, with inlet, outlet, walls and cylinder.
    `seed` picks one of the Voronoi meshes.
    """
    family, level = check_family(family, level)
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the mesh seed must be a whole number, 0 or more, not {seed!r}")
    limits = _checked_box(box)
    if family == "cylinder":
        if graded or tuple(limits.ravel()) != UNIT_BOX:
            raise InputError("the cylinder family has its own domain and grading; give neither")
        from prvem.mesh.cylinder import cylinder

        return cylinder(level, seed)
    if family == "voronoi":
        return voronoi_mesh(16 * 4**level, seed=seed, box=box, graded=graded)
    return _fitted(getattr(structured, family)(level), limits, graded)


def voronoi_mesh(
    cells: int, *, seed: int = 0, box: Sequence[float] = UNIT_BOX, graded: bool = False
) -> Mesh:
    """A centroidal Voronoi mesh of `box` with exactly `cells` cells."""
    from prvem.mesh.voronoi import centroidal

    limits = _checked_box(box)
    width, height = np.diff(limits).ravel()
    return _fitted(centroidal(cells, float(width / height), seed), limits, graded)


def _checked_box(box: Sequence[float]) -> Floats:
    """[[x0, x1], [y0, y1]]."""
    try:
        limits = np.array(box, dtype=float).reshape(2, 2)
    except (TypeError, ValueError):
        raise InputError(f"the box must be four numbers x0, x1, y0, y1, not {box!r}") from None
    if not (np.isfinite(limits).all() and (limits[:, 0] < limits[:, 1]).all()):
        raise InputError(f"the box (x0, x1, y0, y1) needs finite x0 < x1 and y0 < y1, not {box!r}")
    if abs(limits).max() > EXTREME:
        raise InputError(f"the box {box!r} is beyond the limit {EXTREME:g}")
    if (np.diff(limits) < np.maximum(1e-9 * abs(limits), 1e6 / EXTREME)).any():
        raise InputError(f"the box {box!r} is too small to be divided in floating point")
    return limits


def _fitted(unit: Mesh, limits: Floats, graded: bool) -> Mesh:
    """Map a mesh of the unit square onto the box, and name its sides."""
    t = unit.vertices
    sides = {
        "left": _side(t, 0, 0.0),
        "right": _side(t, 0, 1.0),
        "bottom": _side(t, 1, 0.0),
        "top": _side(t, 1, 1.0),
    }
    stretched = t - GRADING * np.sin(2 * np.pi * t) / (2 * np.pi) if graded else t
    low, high = limits.T
    vertices = np.where(t == 1, high, low + stretched * (high - low))
    return Mesh.trusted(vertices, unit.offsets, unit.indices, sides)


def _side(vertices: Floats, axis: int, value: float) -> Ints:
    """(n, 2) pairs of consecutive vertices on the line where coordinate `axis` is `value`."""
    chain = np.flatnonzero(vertices[:, axis] == value)
    chain = chain[np.argsort(vertices[chain, 1 - axis])]
    return np.column_stack([chain[:-1], chain[1:]])

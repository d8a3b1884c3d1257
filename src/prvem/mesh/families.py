"""Generated meshes, by family and level."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.draft import EXTREME
from prvem.mesh.generators import cubic, structured
from prvem.mesh.names import (
    MAX_CELLS,
    OWN_DOMAIN,
    approximate_cells,
    check_family,
    family_dimension,
)
from prvem.mesh.ragged import taken

UNIT_BOX = (0.0, 1.0, 0.0, 1.0)
SIDES = (("left", "right"), ("bottom", "top"), ("front", "back"))  # the ends of x, y and z
GRADING = 0.75  # graded cells are 1 - GRADING times as wide at a wall, 1 + GRADING mid-way


def generate_mesh(
    family: str,
    level: int,
    *,
    seed: int = 0,
    box: Sequence[float] | None = None,
    graded: bool = False,
) -> Mesh:
    """A generated mesh; each level halves the width of the cells.

    `family` is paper, squares, triangles or voronoi in 2D, and cubes, tetrahedra, polyhedra or
    octants in 3D. These fill `box` = (x0, x1, y0, y1), with z0 and z1 in 3D, by default the unit
    square or cube. They name its sides left and right, bottom and top, front and back, and crowd
    towards them if `graded`. cylinder and wake are the Schäfer–Turek channel, with inlet, outlet,
    walls and cylinder. lsquares and lvoronoi fill (-1, 1)^2 without the quadrant x > 0, y < 0,
    whose two edges are named notch. `seed` picks one of the Voronoi meshes.
    """
    family, level = check_family(family, level)
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the mesh seed must be a whole number, 0 or more, not {seed!r}")
    limits = _checked_box(box, family_dimension(family))
    if family in ("voronoi", "polyhedra"):
        cells = approximate_cells(family, level)
        return voronoi_mesh(cells, dimension=len(limits), seed=seed, box=box, graded=graded)
    if family == "octants":
        from prvem.mesh.generators.octants import octants

        ticks = np.linspace(0, 1, 2 * 2**level + 1)
        return _fitted(octants(_graded(ticks) if graded else ticks), limits, graded=False)
    if family_dimension(family) == 3:
        return grid_mesh(2 * 2**level, family=family, box=box, graded=graded)
    if family in OWN_DOMAIN:
        if graded or tuple(limits.ravel()) != UNIT_BOX:
            raise InputError(f"the {family} family has its own domain and grading; give neither")
        from prvem.mesh.generators import corner, cylinder, wake

        if family == "wake":
            return wake.wake(level)
        if family == "cylinder":
            return cylinder.cylinder(level, seed)
        return corner.lsquares(level) if family == "lsquares" else corner.lvoronoi(level, seed)
    return _fitted(getattr(structured, family)(level), limits, graded)


def voronoi_mesh(
    cells: int,
    *,
    dimension: int = 2,
    seed: int = 0,
    box: Sequence[float] | None = None,
    graded: bool = False,
) -> Mesh:
    """A near-centroidal Voronoi mesh of `box` with exactly `cells` cells."""
    from prvem.mesh.generators import polyhedra, voronoi

    if not isinstance(cells, Integral) or not 1 <= cells <= MAX_CELLS:
        raise InputError(f"a Voronoi mesh has 1 to {MAX_CELLS} cells, not {cells!r}")
    limits = _checked_box(box, dimension)
    widths = np.diff(limits).ravel()
    if dimension == 2:
        unit = voronoi.centroidal(cells, float(widths[0] / widths[1]), seed)
        return _fitted(unit, limits, graded)
    unit = polyhedra.centroidal(cells, widths, seed, _graded if graded else np.asarray)
    return _fitted(unit, limits, graded=False)


def grid_mesh(
    side: int, *, family: str = "cubes", box: Sequence[float] | None = None, graded: bool = False
) -> Mesh:
    """The cubes or tetrahedra of a grid with any number of cubes a side."""
    return _fitted(getattr(cubic, family)(side), _checked_box(box, 3), graded)


def _checked_box(box: Sequence[float] | None, dimension: int) -> Floats:
    """(d, 2) the ends of each axis."""
    axes = "xyz"[:dimension]
    ends = ", ".join(f"{axis}0, {axis}1" for axis in axes)
    try:
        limits = np.array((0, 1) * dimension if box is None else box, float).reshape(dimension, 2)
    except (TypeError, ValueError):
        count = "four" if dimension == 2 else "six"
        raise InputError(f"the box must be {count} numbers {ends}, not {box!r}") from None
    if not (np.isfinite(limits).all() and (limits[:, 0] < limits[:, 1]).all()):
        order = " and ".join(f"{axis}0 < {axis}1" for axis in axes)
        raise InputError(f"the box ({ends}) needs finite {order}, not {box!r}")
    if abs(limits).max() > EXTREME:
        raise InputError(f"the box {box!r} is beyond the limit {EXTREME:g}")
    if (np.diff(limits) < np.maximum(1e-9 * abs(limits), 1e6 / EXTREME)).any():
        raise InputError(f"the box {box!r} is too small to be divided in floating point")
    return limits


def _fitted(unit: Mesh, limits: Floats, graded: bool) -> Mesh:
    """Map a mesh of the unit square or cube onto the box, and name its sides."""
    t, (low, high) = unit.vertices, limits.T
    vertices = np.where(t == 1, high, low + (_graded(t) if graded else t) * (high - low))
    ends = [(SIDES[axis][end], axis, end) for axis in range(unit.dimension) for end in (0, 1)]
    if unit.dimension == 2:
        sides = {name: _side(t, axis, end) for name, axis, end in ends}
        return Mesh.trusted(vertices, unit.offsets, unit.indices, sides)
    outer, faces = unit.boundary_facets, (unit.facet_offsets, unit.facet_vertices)
    offsets, loops = taken(*faces, outer)
    sides = {
        name: outer[np.logical_and.reduceat(t[loops, axis] == end, offsets[:-1])]
        for name, axis, end in ends
    }
    return Mesh.trusted_3d(vertices, *faces, unit.offsets, unit.cell_facets, unit.cell_signs, sides)


def _graded(t: Floats) -> Floats:
    return t - GRADING * np.sin(2 * np.pi * t) / (2 * np.pi)


def _side(vertices: Floats, axis: int, value: float) -> Ints:
    """(n, 2) pairs of consecutive vertices on the line where coordinate `axis` is `value`."""
    chain = np.flatnonzero(vertices[:, axis] == value)
    chain = chain[np.argsort(vertices[chain, 1 - axis])]
    return np.column_stack([chain[:-1], chain[1:]])

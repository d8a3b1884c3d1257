"""Local refinement. A hanging node is only one more vertex of the cell beside it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from prvem.arrays import Flags, Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.names import MAX_CELLS
from prvem.mesh.ragged import rows_of
from prvem.mesh.refinement import periodic as pairs
from prvem.mesh.refinement import polygons, polyhedra

FINEST = 1e-11  # the width of a cell that is still split, relative to its coordinates


def refine(
    mesh: Mesh, cells: ArrayLike | None = None, *, periodic: Sequence[ArrayLike] | None = None
) -> Mesh:
    """A new mesh in which `cells`, given by number or as a mask, are split; by default all.

    A neighbour is split too where it would otherwise be two levels coarser. Vertices keep their
    numbers, boundaries their names, and a generated circle gets its new vertices on it.

    Boundaries that match under one of the translations `periodic` still do afterwards. The default
    is those of `mesh.periodic`, and those between any two opposite named boundaries that match.
    """
    return refined(mesh, cells, periodic=periodic)[0]


def refined(
    mesh: Mesh, cells: ArrayLike | None = None, *, periodic: Sequence[ArrayLike] | None = None
) -> tuple[Mesh, Ints]:
    """The mesh of `refine`, and for each of its cells the cell of `mesh` that holds it."""
    if not isinstance(mesh, Mesh):
        raise InputError(f"refine needs a Mesh, such as load_mesh gives, not {mesh!r}")
    marked = _marked(mesh, cells)
    _check_size(mesh, marked)
    shifts = pairs.translations(mesh) if periodic is None else _vectors(periodic, mesh.dimension)
    images = pairs.images(mesh, shifts)
    if mesh.dimension == 2:
        fine, parents = polygons.split(mesh, marked, images)
    else:
        fine, parents = polyhedra.split(mesh, polyhedra.balanced(mesh, marked, images), images)
    fine.periodic, fine.circles = mesh.periodic, mesh.circles
    return fine, parents


def _marked(mesh: Mesh, cells: ArrayLike | None) -> Flags:
    count = mesh.n_cells
    if cells is None:
        return np.ones(count, dtype=bool)
    try:
        given = np.asarray(list(cells) if isinstance(cells, set | frozenset) else cells)
    except ValueError:
        given = np.array(None)
    if given.dtype == bool:
        if given.shape != (count,):
            raise InputError(f"a mask of the cells must have shape ({count},), not {given.shape}")
        return given.copy()
    if given.size and given.dtype.kind not in "iu":
        raise InputError("the cells to refine must be whole numbers, or a mask of booleans")
    for cell in given[(given < 0) | (given >= count)][:1] if given.size else ():
        raise InputError(f"cannot refine cell {cell}: the cells are numbered 0 to {count - 1}")
    return np.bincount(given.ravel().astype(np.int64), minlength=count) > 0


def _vectors(periodic: Sequence[ArrayLike], dimension: int) -> Floats:
    try:
        vectors = np.array(periodic, dtype=float).reshape(len(periodic), dimension)
        if not np.isfinite(vectors).all():
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            f"periodic must list translations of {dimension} numbers each, not {periodic!r}"
        ) from None
    return vectors


def _check_size(mesh: Mesh, marked: Flags) -> None:
    count = mesh.n_cells + (2**mesh.dimension - 1) * int(marked.sum())
    if count > MAX_CELLS:
        raise InputError(f"about {count} cells would be beyond the limit of {MAX_CELLS}")
    corners = mesh.vertices[mesh.facet_vertices[mesh.facet_offsets[mesh.cell_facets]]]
    cell = rows_of(mesh.offsets)
    small = mesh.volumes[cell] ** (1 / mesh.dimension) < FINEST * abs(corners).max(axis=1)
    for number in cell[small & marked[cell]][:1]:
        raise InputError(f"cell {number} cannot be split: it is too small for floating point")

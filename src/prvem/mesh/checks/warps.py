"""Faces that are not plane become triangles, the same for both their cells."""

import numpy as np

from prvem.arrays import Flags, Floats, Ints
from prvem.mesh.checks.triangles import flattened, triangulated
from prvem.mesh.kernels import CENTRAL
from prvem.mesh.ragged import following, joined, offsets_of, ranges, rows_of, taken
from prvem.mesh.tables import Tables

# The solver takes a face's mean plane for the face, and errs by about ten times the warp. These are
# relative to the radius of the smaller cell, which counts up to THIN times its thickness.
PLANE = 1e-13
HARMLESS = 1e-10  # a mesher's own rounding, not worth the unknowns that splitting adds
NOTED = 1e-8
THIN = 10
VISIBLE = 1e-4  # relative to the face's radius


def relative_warps(mesh: Tables) -> Floats:
    """(F,) how far each face is from plane, beyond the rounding of its coordinates."""
    solids, sizes = mesh.geometry, np.full(mesh.n_facets, np.inf)
    scale = np.minimum(solids.radii, THIN * solids.thickness)
    np.minimum.at(sizes, mesh.cell_facets, scale[rows_of(mesh.offsets)])
    noise = 128 * np.finfo(float).eps * abs(solids.faces.anchors).max(axis=1)
    return (solids.faces.warps - noise).clip(0) / sizes * (np.diff(mesh.facet_offsets) > 3)


def split(mesh: Tables, chosen: Flags) -> tuple[Tables, Ints]:
    """The mesh with the `chosen` faces in triangles, and the old facet of each new one.

    Diagonals give the fewest unknowns. A fan about the face's middle is taken on the boundary,
    where the domain would depend on the diagonal, and where diagonals spoil a cell's kernel.
    """
    faces, cell = mesh.geometry.faces, rows_of(mesh.offsets)
    z = flattened(mesh.vertices, mesh.facet_offsets, mesh.facet_vertices, faces)
    starts = mesh.facet_offsets[:-1]
    z -= (np.add.reduceat(z, starts) / np.diff(mesh.facet_offsets))[rows_of(mesh.facet_offsets)]
    starry = np.minimum.reduceat((z.conj() * z[following(mesh.facet_offsets)]).imag, starts) > 0
    suited = chosen & starry & (faces.warps > VISIBLE * faces.radii)
    fanned = suited & (np.bincount(mesh.cell_facets) == 1)
    while True:
        fine, origins = _split(mesh, np.flatnonzero(chosen & ~fanned), np.flatnonzero(fanned))
        spoilt = fine.geometry.depths < CENTRAL / 2 * fine.geometry.thickness
        more = suited & ~fanned & (np.bincount(mesh.cell_facets, spoilt[cell]) > 0)
        if not more.any():
            return fine, origins
        fanned |= more


def _split(mesh: Tables, cut: Ints, fanned: Ints) -> tuple[Tables, Ints]:
    old = mesh.facet_offsets, mesh.facet_vertices
    kept = np.setdiff1d(np.arange(mesh.n_facets), np.append(cut, fanned))
    starts, triangles = triangulated(mesh.vertices, *taken(*old, cut))
    ends, rims = taken(*old, fanned)
    hubs = len(mesh.vertices) + rows_of(ends)
    triangles = np.concatenate([triangles, np.column_stack([rims, rims[following(ends)], hubs])])
    origins = np.concatenate([kept, cut[rows_of(starts)], fanned[rows_of(ends)]])
    order = np.argsort(origins, kind="stable")
    loops = joined(taken(*old, kept), (3 * np.arange(len(triangles) + 1), triangles.ravel()))

    parts = np.bincount(origins)
    firsts, counts = offsets_of(parts), parts[mesh.cell_facets]
    fine = Tables.trusted_3d(
        np.concatenate([mesh.vertices, _means(mesh.vertices, ends, rims)]),
        *taken(*loops, order),
        offsets_of(counts)[mesh.offsets],
        ranges(firsts[mesh.cell_facets], counts),
        np.repeat(mesh.cell_signs, counts),
        {name: ranges(firsts[part], parts[part]) for name, part in mesh.boundaries.items()},
    )
    return fine, origins[order]


def _means(vertices: Floats, offsets: Ints, loops: Ints) -> Floats:
    return np.add.reduceat(vertices[loops], offsets[:-1]) / np.diff(offsets)[:, None]

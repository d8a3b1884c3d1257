"""Which parts of the boundary are translates of each other."""

from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from prvem.arrays import Floats, Ints
from prvem.mesh.core import Mesh
from prvem.mesh.ragged import following, taken

MATCHING = 1e-3  # a distance, relative to the shortest boundary edge at a vertex

Image = dict[int, int]


def translations(mesh: Mesh) -> Floats:
    """(n, d) those declared, and those between named boundaries that face opposite ways."""
    found = [np.array(shift) for shift in mesh.periodic]
    normals, reach = _outward(mesh), _reach(mesh)
    parts = [
        (np.unique(_loops(mesh, facets)[1]), normals[facets].mean(axis=0))
        for facets in mesh.boundaries.values()
        if len(facets)
    ]
    for (first, normal), (second, other) in combinations(parts, 2):
        if len(first) == len(second) and normal @ other < -0.999 * max(normal @ normal, 1e-12):
            shift = mesh.vertices[second].mean(axis=0) - mesh.vertices[first].mean(axis=0)
            distances = KDTree(mesh.vertices[second]).query(mesh.vertices[first] + shift)[0]
            if (distances <= reach[first]).all():
                found.append(shift)
    return np.reshape(found, (-1, mesh.dimension))


def images(mesh: Mesh, shifts: Floats) -> list[Image]:
    """For each translation, forth and back: the boundary vertices that it maps onto others."""
    reach = _reach(mesh)
    outer = np.flatnonzero(np.isfinite(reach))
    tree, maps = KDTree(mesh.vertices[outer]), []
    for shift in shifts:
        distances, nearest = tree.query(mesh.vertices[outer] + shift)
        hit = distances <= np.minimum(reach[outer], reach[outer[nearest]])
        here, there = outer[hit].tolist(), outer[nearest[hit]].tolist()
        maps += [dict(zip(here, there, strict=True)), dict(zip(there, here, strict=True))]
    return maps


def _loops(mesh: Mesh, facets: Ints) -> tuple[Ints, Ints]:
    return taken(mesh.facet_offsets, mesh.facet_vertices, facets)


def _reach(mesh: Mesh) -> Floats:
    """(V,) how far a vertex may be from its match; infinite off the boundary."""
    offsets, tails = _loops(mesh, mesh.boundary_facets)
    lengths = np.linalg.norm(
        mesh.vertices[tails[following(offsets)]] - mesh.vertices[tails], axis=1
    )
    reach = np.full(len(mesh.vertices), np.inf)
    np.minimum.at(reach, tails, MATCHING * lengths)
    return reach + 16 * np.finfo(float).eps * abs(mesh.vertices).max()


def _outward(mesh: Mesh) -> Floats:
    """(F, d) the unit normals of the boundary facets, and 0 for the others."""
    if mesh.dimension == 3:
        normals = mesh.geometry.faces.normals
    else:
        tangents = np.diff(mesh.vertices[mesh.edges], axis=1)[:, 0]
        normals = tangents[:, ::-1] * [1, -1] / np.linalg.norm(tangents, axis=1, keepdims=True)
    return normals * np.bincount(mesh.cell_facets, mesh.cell_signs)[:, None]

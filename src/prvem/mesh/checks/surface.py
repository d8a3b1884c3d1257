"""The polyhedra together: they fill one connected domain, once, and meet face to face.

With sound cells and no face that has two of them on one side, the number of cells over a point is
the winding number of the boundary. So it is enough that the boundary does not meet itself.
"""

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.checks.boxes import meeting
from prvem.mesh.checks.domain import overlap, parts_of, refuse_parts
from prvem.mesh.checks.triangles import triangulated
from prvem.mesh.draft import SolidDraft
from prvem.mesh.loops import clipped
from prvem.mesh.ragged import rows_of, taken
from prvem.mesh.solids import cross, dot
from prvem.mesh.tables import Tables

# Heights above a boundary triangle, relative to its inradius.
TOUCHING = 2e-4
NARROW = 0.2
_RAY = np.array([0.5698402910, 0.3247179572, 0.7548776662])  # along no edge or face of a grid

# For each triangle the x, from its first corner, with normals (T, n, 3) . x <= bounds (T, n).
Regions = tuple[Floats, Floats]


def check_sides(draft: SolidDraft, mesh: Tables) -> None:
    """No face has two cells on the same side."""
    sides = 2 * mesh.cell_facets + (mesh.cell_signs > 0)
    counts = np.bincount(sides)
    if counts.max() > 1:
        raise overlap(draft, *rows_of(mesh.offsets)[sides == counts.argmax()][:2])


def check_surface(draft: SolidDraft, mesh: Tables, warps: Floats) -> None:
    """Refuse contacts of the boundary with itself and separate parts, and note narrow gaps.

    `warps` (F,) is how far each facet's face was from plane before it was split.
    """
    skin = _Skin(mesh)
    touching = TOUCHING * np.minimum(skin.inradii, mesh.geometry.thickness[skin.cells])
    slack, narrow = 2 * warps[skin.facets], NARROW * skin.inradii
    named = np.isin(skin.facets, np.concatenate([skin.facets[:0], *mesh.boundaries.values()]))
    reach = np.maximum(narrow, slack)[:, None]
    lows, highs = skin.corners.min(axis=1), skin.corners.max(axis=1)
    around = np.minimum(lows - reach, skin.apexes), np.maximum(highs + reach, skin.apexes)
    on_face, in_cell = skin.prisms(0.02, touching, touching), skin.cones(touching)
    # A warped face and other faces over the same rim need not touch.
    behind = np.minimum(slack, dot(skin.corners[:, 0] - skin.apexes, skin.normals) / 2)
    over_warp, over_gap = skin.prisms(0.5, behind, slack), skin.prisms(0.7, touching, narrow)
    contacts: list[Ints] = []
    inside: list[Ints] = []
    gaps: list[Ints] = []
    for a, b in meeting(*around, lows, highs):
        pairs = np.column_stack([a, b])[skin.cells[a] != skin.cells[b]]
        facing = pairs[dot(*skin.normals[pairs.T]) < -0.5]
        contacts += [skin.entering(pairs, on_face), skin.entering(facing, over_warp)]
        inside.append(skin.entering(facing, in_cell))
        gaps.append(skin.facets[skin.entering(facing[~named[facing[:, 0]]], over_gap)[:, 0]])
    _refuse_contacts(draft, skin, np.concatenate(contacts))
    for pair in np.concatenate(inside)[:1]:
        raise overlap(draft, *skin.cells[pair])
    if len(parts := parts_of(mesh)) > 1:
        _refuse_nesting(draft, mesh, skin, parts)
        refuse_parts(draft, mesh)
    if len(facets := np.unique(np.concatenate(gaps))):
        place = draft.place(mesh.geometry.faces.centroids[facets[0]])
        draft.notes.append(
            f"{len(facets)} boundary faces face another across a narrow gap, the first at {place}; "
            "the gap is a wall: close it, or name its boundary if it is meant"
        )


class _Skin:
    """The boundary as triangles: `corners` (T, 3, 3), anticlockwise about the outward `normals`."""

    def __init__(self, mesh: Tables) -> None:
        outer = np.flatnonzero(np.bincount(mesh.cell_facets)[mesh.cell_facets] == 1)
        starts, triangles = triangulated(mesh.vertices, *taken(*mesh.outward_faces(), outer))
        outer = outer[rows_of(starts)]
        self.cells, self.facets = rows_of(mesh.offsets)[outer], mesh.cell_facets[outer]
        self.corners, self.normals = mesh.vertices[triangles], mesh.geometry.normals[outer]
        self.apexes = mesh.kernel_points[self.cells]
        ways = np.roll(self.corners, -1, axis=1) - self.corners
        lengths = np.sqrt(dot(ways, ways))
        self.outward = cross(ways / lengths[..., None], self.normals[:, None])  # at each edge
        self.inradii = abs(dot(cross(ways[:, 0], ways[:, 1]), self.normals)) / lengths.sum(axis=1)

    def prisms(self, margin: float, below: Floats, above: Floats) -> Regions:
        """Over each triangle less a `margin` of its inradius, between two heights."""
        sides = dot(self.corners - self.corners[:, :1], self.outward)
        normals = np.concatenate([self.outward, self.normals[:, None], -self.normals[:, None]], 1)
        return normals, np.column_stack([sides - margin * self.inradii[:, None], above, below])

    def cones(self, depth: Floats) -> Regions:
        """Inside the cells: half the cone from a triangle to the kernel point, below a depth."""
        corners = self.corners - self.corners[:, :1]
        middles = corners.mean(axis=1, keepdims=True)
        apexes = (self.apexes - self.corners[:, 0])[:, None]
        sides = cross(np.roll(corners, -1, axis=1) - corners, corners - apexes)
        bounds = np.column_stack([dot((corners + middles) / 2, sides), -depth])
        return np.concatenate([sides, self.normals[:, None]], axis=1), bounds

    def entering(self, pairs: Ints, regions: Regions) -> Ints:
        """Those pairs (n, 2) whose second triangle enters the region of the first."""
        points = (self.corners[pairs[:, 1]] - self.corners[pairs[:, 0], :1]).reshape(-1, 3)
        offsets: Ints = 3 * np.arange(len(pairs) + 1)
        for normals, bounds in zip(regions[0].swapaxes(0, 1), regions[1].T, strict=True):
            own = pairs[rows_of(offsets), 0]
            heights = dot(points, normals[own]) - bounds[own]
            offsets, inner, outer = clipped(offsets, heights)
            drops = np.where(inner == outer, -np.inf, heights[inner] - heights[outer])
            weights = (heights[inner] / drops)[:, None]
            points = points[inner] + weights * (points[outer] - points[inner])
            left = np.diff(offsets) > 0
            pairs, offsets = pairs[left], offsets[np.append(True, left)]
        return pairs


def _refuse_contacts(draft: SolidDraft, skin: _Skin, pairs: Ints) -> None:
    """Faces that lie on each other tell the cause best; others touch where those end."""
    if not len(pairs):
        return
    alike = dot(*skin.normals[pairs.T])
    if alike.max() > 0.999 or alike.min() > -0.5:
        raise overlap(draft, *skin.cells[pairs[alike.argmax()]])
    first, second = np.sort(skin.cells[pairs[alike.argmin()]])
    raise InputError(
        f"{draft.cell(first)} and {draft.cell(second)} have faces that match only in part, which "
        "would be a wall inside the flow; divide the faces so that both cells list the same ones"
    )


def _refuse_nesting(draft: SolidDraft, mesh: Tables, skin: _Skin, parts: Ints) -> None:
    """A part may lie wholly inside another. Count the boundary's crossings along a ray from it."""
    solids, cell = mesh.geometry, rows_of(mesh.offsets)
    for part in parts[:20]:
        point = mesh.kernel_points[part]
        a = skin.corners - point
        ahead = dot(a[:, 0], skin.normals) * (skin.normals @ _RAY) > 0
        turns = np.sign(cross(a, np.roll(a, -1, axis=1)) @ _RAY).sum(axis=1)
        if turns[ahead & (abs(turns) == 3)].sum() > 3:
            outside = dot(point - solids.centroids[cell], solids.normals) - solids.heights
            outside = np.maximum.reduceat(outside, mesh.offsets[:-1])
            outside[part] = np.inf
            raise overlap(draft, part, int(outside.argmin()))

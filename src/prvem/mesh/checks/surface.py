"""The polyhedra together: they fill one connected domain, once, and meet face to face.

With sound cells and no face that has two of them on one side, the number of cells over a point is
the winding number of the boundary. So it is enough that the boundary does not meet itself.
"""

import numpy as np

from prvem.arrays import Flags, Floats, Ints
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
    contacts, gaps = [np.empty((0, 2), dtype=np.int64)], [skin.facets[:0]]
    for a, b in meeting(lows - reach, highs + reach, lows, highs):
        a, b = a[skin.cells[a] != skin.cells[b]], b[skin.cells[a] != skin.cells[b]]
        hit = skin.enters(a, b, 0.02, touching[a], touching[a])
        contacts.append(np.column_stack([a[hit], b[hit]]))
        if hit.any():
            continue
        facing = dot(skin.normals[a], skin.normals[b]) < -0.5
        a, b = a[facing], b[facing]
        # A warped face and other faces over the same rim need not touch.
        behind = np.minimum(slack[a], mesh.geometry.depths[skin.cells[a]].clip(0) / 2)
        hit = skin.enters(a, b, 0.5, behind, slack[a]) & (slack[a] > 0)
        contacts.append(np.column_stack([a[hit], b[hit]]))
        gaps.append(skin.facets[a[skin.enters(a, b, 0.7, touching[a], narrow[a]) & ~named[a]]])
    _refuse_contacts(draft, skin, np.concatenate(contacts))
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
        ways = np.roll(self.corners, -1, axis=1) - self.corners
        lengths = np.sqrt(dot(ways, ways))
        self.outward = cross(ways / lengths[..., None], self.normals[:, None])  # at each edge
        self.inradii = abs(dot(cross(ways[:, 0], ways[:, 1]), self.normals)) / lengths.sum(axis=1)

    def enters(self, a: Ints, b: Ints, margin: float, below: Floats, above: Floats) -> Flags:
        """Whether each triangle b enters the prism over a, less a `margin` of a's inradius."""
        points = (self.corners[b] - self.corners[a, :1]).reshape(-1, 3)
        found, pair = np.zeros(len(a), bool), np.arange(len(a))
        offsets: Ints = 3 * np.arange(len(a) + 1)
        for side in range(5):
            own = a[pair]
            if side < 3:
                normals = self.outward[own, side]
                bounds = dot(self.corners[own, side] - self.corners[own, 0], normals)
                bounds -= margin * self.inradii[own]
            else:
                normals = self.normals[own] * (1 if side == 3 else -1)
                bounds = (above if side == 3 else below)[pair]
            row = rows_of(offsets)
            heights = dot(points, normals[row]) - bounds[row]
            offsets, inner, outer = clipped(offsets, heights)
            weights = heights[inner] / np.where(
                inner == outer, -np.inf, heights[inner] - heights[outer]
            )
            points = points[inner] + weights[:, None] * (points[outer] - points[inner])
            left = np.diff(offsets) > 0
            pair, offsets = pair[left], offsets[np.append(True, left)]
        found[pair] = True
        return found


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

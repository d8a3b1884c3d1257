"""The cells together: they cover one connected domain, once."""

import numpy as np
import shapely

from prvem.arrays import Ints
from prvem.exceptions import InputError
from prvem.mesh.checks.polygons import rings
from prvem.mesh.checks.seams import Outline
from prvem.mesh.draft import Draft, SolidDraft
from prvem.mesh.geometry import components
from prvem.mesh.ragged import following, rows_of
from prvem.mesh.tables import Tables

_PARTS_NAMED = 5
_CHUNK = 200


def check_edges(draft: Draft, mesh: Tables) -> None:
    """No edge has two cells on the same side."""
    sides = 2 * mesh.cell_edges + (mesh.indices > mesh.indices[following(mesh.offsets)])
    counts = np.bincount(sides)
    if counts.max() > 1:
        first, second = np.flatnonzero(sides == counts.argmax())[:2]
        raise overlap(draft, draft.cell_at(first), draft.cell_at(second))


def check_domain(draft: Draft, outline: Outline) -> None:
    """No cells overlap, and any two are joined by a path across edges.

    With simple counter-clockwise cells and `check_edges`, the number of cells over a point is the
    outline's winding number. So it is enough that the outline bounds one valid polygon, which may
    have holes, of the same area as the cells.
    """
    mesh, segments = outline.mesh, outline.segments()
    faces = shapely.get_parts(shapely.polygonize(segments))
    whole = faces[shapely.get_num_coordinates(faces) > len(segments)]
    same_area = np.isclose(shapely.area(whole), mesh.areas.sum(), rtol=1e-6, atol=0)
    if (same_area & shapely.is_valid(whole)).any():
        return
    _refuse_overlap(draft, np.unique(outline.cells))
    refuse_parts(draft, mesh)
    lines = shapely.STRtree(segments)
    for first, second in lines.query(segments, predicate="crosses").T[:1]:
        raise overlap(draft, outline.cells[first], outline.cells[second])
    raise InputError("the boundary of the mesh overlaps itself")


def overlap(draft: Draft | SolidDraft, first: int, second: int) -> InputError:
    return InputError(f"{draft.cell(min(first, second))} overlaps {draft.cell(max(first, second))}")


def _refuse_overlap(draft: Draft, suspects: Ints) -> None:
    """Where cells overlap, a cell on the outline is one of them."""
    polygons = shapely.polygons(rings(draft, np.arange(len(draft.offsets) - 1)))
    tree, areas = shapely.STRtree(polygons), shapely.area(polygons)
    for start in range(0, len(suspects), _CHUNK):
        chunk = suspects[start : start + _CHUNK]
        first, second = tree.query(polygons[chunk], predicate="intersects")
        first = chunk[first]
        first, second = first[first != second], second[first != second]
        common = shapely.area(shapely.intersection(polygons[first], polygons[second]))
        for at in np.flatnonzero(common > 1e-9 * np.minimum(areas[first], areas[second]))[:1]:
            raise overlap(draft, first[at], second[at])


def parts_of(mesh: Tables) -> Ints:
    """The first cell of each part that shares no facet with the rest."""
    count = mesh.n_cells
    return np.unique(
        components(count + mesh.n_facets, rows_of(mesh.offsets), count + mesh.cell_facets)
    )


def refuse_parts(draft: Draft | SolidDraft, mesh: Tables) -> None:
    parts, facet = parts_of(mesh), "edge" if mesh.dimension == 2 else "face"
    if len(parts) > 1:
        cells = ", ".join(draft.cell(cell) for cell in parts[:_PARTS_NAMED])
        raise InputError(
            f"the mesh is not connected: it has {len(parts)} parts that share no {facet}, those "
            f"with {cells}{', ...' * (len(parts) > _PARTS_NAMED)}; solve each part by itself"
        )

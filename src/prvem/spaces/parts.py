"""The parts of a mesh's boundary, and which of a problem's conditions holds on each facet."""

from typing import NamedTuple

import numpy as np

from prvem.arrays import Flags, Floats, Ints
from prvem.exceptions import InputError, unknown
from prvem.mesh.core import Mesh
from prvem.mesh.ragged import following, taken
from prvem.problems.fields import NORMAL, Field
from prvem.problems.problem import Data, Part


def facet_word(mesh: Mesh) -> str:
    """What messages call a facet."""
    return ("edge", "face")[mesh.dimension - 2]


def middles(mesh: Mesh, facets: Ints) -> Floats:
    """The means (n, d) of the facets' vertices."""
    offsets, corners = taken(mesh.facet_offsets, mesh.facet_vertices, facets)
    return np.add.reduceat(mesh.vertices[corners], offsets[:-1]) / np.diff(offsets)[:, None]


def _facets_where(mesh: Mesh, condition: Field) -> Ints:
    """The boundary facets whose midpoint meets the condition, to 1e-7 of the domain's size.

    A facet that is itself that small also counts if it meets the condition to 1 % of its own size.
    """
    outer, tolerance = mesh.boundary_facets, 1e-7 * np.ptp(mesh.vertices, axis=0).max()
    # Rounded, so that nx == 1 holds on a side that is upright but for round-off.
    normal = mesh.outward_normals(outer).T.round(7) if condition.variables & {*NORMAL} else ()
    offsets, corners = taken(mesh.facet_offsets, mesh.facet_vertices, outer)
    lengths = np.linalg.norm(
        mesh.vertices[corners[following(offsets)]] - mesh.vertices[corners], axis=1
    )
    finer = np.minimum(tolerance, np.minimum.reduceat(lengths, offsets[:-1]) / 100)
    points = middles(mesh, outer).T
    holds = [condition(points, 0.0, 1.0, reach, normal)[0] for reach in (tolerance, finer)]
    facets = outer[np.any(holds, axis=0)]
    if not len(facets):
        word = facet_word(mesh)
        raise InputError(f"{condition.label}: holds at the midpoint of no boundary {word}")
    return facets


class Pair(NamedTuple):
    """The facets of a periodic part, and those that it is a translate of."""

    part: Part
    source: Ints
    target: Ints


class Parts:
    """The named parts of a mesh's boundary: its own, and those of a problem.

    conditions  each with the facets on which it holds; one named "" takes the rest, if any
    pairs       the periodic ones, which are not among `conditions`
    """

    def __init__(self, mesh: Mesh, data: Data) -> None:
        self.mesh, self.named = mesh, dict(mesh.boundaries)
        for part in data.parts:
            if part.where:
                self.named[part.name] = _facets_where(mesh, part.where)
            elif part.name not in mesh.boundaries:
                known = unknown("boundary part", part.name, mesh.boundaries)
                raise InputError(
                    f"{known} (a part that the mesh does not name needs a 'where' condition)"
                )
        self.conditions: list[tuple[Part, Ints]] = []
        self.pairs: list[Pair] = []
        self._assign(data)

    def _assign(self, data: Data) -> None:
        """Later parts take facets from earlier ones. A periodic part takes both its sides."""
        outer, owner = self.mesh.boundary_facets, np.zeros(self.mesh.n_facets, dtype=int)
        mirrored = {(part.source, part.name) for part in data.parts if part.kind == "periodic"}
        parts = [p for p in data.parts if (p.name, p.source) not in mirrored or p.name >= p.source]
        for number, part in enumerate(parts, 1):
            if part.kind == "periodic":
                owner[self.facets(part.source)] = -number
            owner[self.named[part.name]] = number
        for number, part in enumerate((Part("", None, "velocity"), *parts)):
            facets, word = outer[owner[outer] == number], facet_word(self.mesh)
            if number and not len(facets):
                raise InputError(f"boundary {part.name!r}: later parts cover all its {word}s")
            if part.kind == "periodic":
                self.pairs.append(Pair(part, outer[owner[outer] == -number], facets))
                if not len(self.pairs[-1].source):
                    raise InputError(
                        f"boundary {part.name!r} is periodic with {part.source!r}, but all "
                        f"{word}s of that have a condition of their own"
                    )
            elif len(facets):
                self.conditions.append((part, facets))

    def with_condition(self, *kinds: str) -> Flags:
        """(F,) the facets with a condition of these kinds."""
        flags = np.zeros(self.mesh.n_facets, dtype=bool)
        for part, facets in self.conditions:
            flags[facets] = part.kind in kinds
        return flags

    def facets(self, part: str | None) -> Ints:
        """Those of a named part, of a condition such as "x == 1", or of the whole boundary."""
        if part is None:
            return self.mesh.boundary_facets
        if str(part) in self.named:
            return self.named[str(part)]
        if not set(str(part)) & set("<=>≤≥"):
            raise InputError(unknown("boundary part", part, self.named))
        from prvem.problems.derivation import condition

        return _facets_where(self.mesh, condition(repr(part), part, self.mesh.dimension))

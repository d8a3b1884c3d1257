"""From what files hold, elements of fixed shapes or polyhedra face by face, to a draft."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.exceptions import InputError
from prvem.mesh.draft import EXTREME, Draft, SolidDraft, within_limit
from prvem.mesh.ragged import joined, offsets_of, taken

AnyDraft = Draft | SolidDraft

HIGHER_ORDER = "only the corners of higher-order cells are used, so curved edges become straight"
_TURNED = "the file links sides by more than a translation; they are read as separate boundaries"


@dataclass(frozen=True)
class Rows:
    """Row r is entries[offsets[r]:offsets[r + 1]]."""

    offsets: Ints
    entries: Ints

    @classmethod
    def of(cls, table: Ints) -> "Rows":
        """The rows of an (n, c) array."""
        return cls(np.arange(len(table) + 1) * table.shape[1], table.ravel())

    @classmethod
    def joined(cls, parts: Iterable["Rows"]) -> "Rows":
        none = np.zeros(1, dtype=np.int64), np.empty(0, dtype=np.int64)
        return cls(*joined(none, *((part.offsets, part.entries) for part in parts)))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    def take(self, rows: Ints) -> "Rows":
        return Rows(*taken(self.offsets, self.entries, rows))

    def shifted(self, shift: int) -> "Rows":
        return Rows(self.offsets, self.entries + shift)

    def check(self, what: str) -> "Rows":
        """Itself, if the offsets divide the entries into rows."""
        ends = self.offsets[:1].tolist() + self.offsets[-1:].tolist()
        if ends != [0, len(self.entries)] or (self.offsets < 0).any() or (self.sizes < 0).any():
            raise InputError(f"the {what} offsets do not fit the connectivity")
        return self

    def counted(self) -> Ints:
        """The rows "n v_1 ... v_n", end to end."""
        return np.insert(self.entries, self.offsets[:-1], self.sizes)


Faces = tuple[Ints, Rows]  # the cell of each face, and the faces


@dataclass(frozen=True)
class Block:
    """Elements of one shape, as (n, c) vertex numbers from 0.

    They are all in the parts `names`, and each is in the part of its entry of `labels` (n,) unless
    that is 0. With `only_names`, another block lists the same elements.
    """

    dimension: int
    corners: Ints
    names: Sequence[str] = ()
    higher_order: bool = False
    labels: Ints | None = None
    only_names: bool = False

    def parts(self) -> Iterator[tuple[str, Ints]]:
        yield from ((name, self.corners) for name in self.names)
        for label in () if self.labels is None else np.unique(self.labels[self.labels != 0]):
            yield str(label), self.corners[self.labels == label]


def draft_of(points: Floats, blocks: Sequence[Block], first: int) -> AnyDraft:
    """The cells are the elements of the highest dimension; those one below name the boundary."""
    blocks = [block for block in blocks if len(block.corners)]
    dimension = max((block.dimension for block in blocks), default=0)
    if dimension < 2:
        raise InputError("the file has no cells of two or three dimensions")
    cells = [b.corners for b in blocks if b.dimension == dimension and not b.only_names]
    starts = offsets_of(list(map(len, cells)))
    parts = defaultdict(list)
    for block in blocks:
        for name, facets in block.parts() if block.dimension == dimension - 1 else ():
            parts[name].append(Rows.of(facets))
    named = {name: Rows.joined(facets) for name, facets in parts.items()}
    draft: AnyDraft
    if dimension == 2:
        rows = Rows.joined(map(Rows.of, cells))
        pairs = {name: edges.entries.reshape(-1, 2) for name, edges in named.items()}
        draft = Draft(points, rows.offsets, rows.entries, pairs, first)
    else:
        numbers = [np.arange(start, stop) for start, stop in pairwise(starts)]
        draft = solid(points, int(starts[-1]), list(map(faces_of, numbers, cells)), named, first)
    if any(block.higher_order for block in blocks):
        draft.notes.append(HIGHER_ORDER)
    return draft


def faces_of(cells: Ints, corners: Ints) -> Faces:
    """The faces of the tetrahedra, pyramids or prisms (n, c) whose numbers are `cells` (n,).

    The corners go round the base, and then comes the tip, or the top in the same order.
    """
    count = corners.shape[1]
    n = count - 1 if count < 6 else count // 2
    sides = [[i, (i + 1) % n] for i in range(n)]
    shape = [list(range(n))[::-1]]
    if count < 6:
        shape += [[a, b, n] for a, b in sides]
    else:
        shape += [list(range(n, count)), *([a, b, b + n, a + n] for a, b in sides)]
    offsets = offsets_of(np.tile([len(face) for face in shape], len(corners)))
    return np.repeat(cells, len(shape)), Rows(offsets, corners[:, np.concatenate(shape)].ravel())


def solid(
    points: Floats,
    count: int,
    faces: Sequence[Faces],
    boundaries: Mapping[str, Rows] | None = None,
    first: int = 0,
) -> SolidDraft:
    """A draft of `count` polyhedra, from batches of their faces in any order."""
    cells = np.concatenate([cells for cells, _ in faces])
    rows = Rows.joined(rows for _, rows in faces).take(np.argsort(cells, kind="stable"))
    offsets = offsets_of(np.bincount(cells, minlength=within_limit(count, "cells")))
    named = {name: (part.offsets, part.entries) for name, part in (boundaries or {}).items()}
    return SolidDraft(points, offsets, rows.offsets, rows.entries, named, first)


def declare_periodic(draft: AnyDraft, sources: Floats, images: Floats) -> None:
    """Record the translation that takes the points `sources` (n, 3) to `images` (n, 3)."""
    both = np.concatenate([sources, images])
    if not (abs(both) <= EXTREME).all():
        return  # refused with the vertices
    shifts, tolerance = images - sources, 1e-4 * np.ptp(both, axis=0).max()
    shift = np.where(abs(shifts[0]) > 1e-8 * tolerance, shifts[0], 0.0)
    if abs(shifts - shift).max() > tolerance:
        if _TURNED not in draft.notes:
            draft.notes.append(_TURNED)
        return
    if isinstance(draft, Draft):  # as the flat mesh loses its constant coordinate
        spread = np.ptp(np.nan_to_num(draft.vertices).clip(-EXTREME, EXTREME), axis=0)
        shift = np.delete(shift, 2 - spread[::-1].argmin())
    known = [sign * np.array(other) for other in draft.periodic for sign in (1, -1)]
    if shift.any() and all(abs(shift - other).max() > tolerance for other in known):
        draft.periodic += (tuple(shift.tolist()),)

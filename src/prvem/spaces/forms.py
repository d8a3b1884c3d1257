"""A bilinear form on a space, as a sum of local ones that is never assembled."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from prvem import native, parallel
from prvem.arrays import Floats, Ints
from prvem.element.squares import Form
from prvem.mesh.ragged import offsets_of
from prvem.packed import Packed
from prvem.spaces.batches import Batch

_ENTRIES_FOR_THREADS = 2e6

Part = Floats | Packed | Form


class Layout:
    """Where the cells' unknowns lie: a row for each batch, as in the structure Batch of products.c.

    Each cell has `higher` unknowns D_V4, which in a functional follow the first `size`.
    """

    def __init__(
        self, batches: Sequence[Batch], constants: Sequence[Floats], size: int, higher: int
    ) -> None:
        self.size, self.higher, self.d = size, higher, len(constants[0])
        self.arrays = [
            [*(np.ascontiguousarray(each, np.int64) for each in (b.cells, b.dofs)), fields.copy()]
            for b, fields in zip(batches, constants, strict=True)
        ]
        self.counts, self.kept = np.array([batch.dofs.shape for batch in batches]).T
        self.ends = np.cumsum(self.counts * self.kept)

    @native.addresses
    def table(self) -> Ints:
        places = [[*map(native.word, own)] for own in self.arrays]
        starts = self.ends - self.counts * self.kept
        return np.column_stack([self.counts, self.kept, starts, places])


class LocalForms(Sequence[Floats]):
    """The local matrices (S or C, N, kept) of each batch. A `Form` is multiplied out on demand.

    If the form `ignores_constants`, each cell's first value is subtracted before it is applied:
    derivatives then cancel no large constant.
    """

    def __init__(self, layout: Layout, parts: Sequence[Part], ignores_constants: bool) -> None:
        self._layout, self._ignores_constants = layout, ignores_constants
        self._parts = [
            np.ascontiguousarray(p, float) if isinstance(p, np.ndarray) else p for p in parts
        ]
        for part, (_, dofs, _) in zip(self._parts, layout.arrays, strict=True):
            count, kept = dofs.shape
            shapes = [(each, kept + layout.higher, kept) for each in (1, count)]
            if not isinstance(part, Form) and part.shape not in shapes:
                raise ValueError(f"local matrices {part.shape} do not fit their batch")

    def __len__(self) -> int:
        return len(self._parts)

    def __getitem__(self, index: Any) -> Any:
        part = self._parts[index]
        return part.matrix(self._layout.kept[index]) if isinstance(part, Form) else part[:]

    def multiplied_out(self) -> list[Floats | Packed]:
        """All matrices, in as little room as they take."""
        pairs = zip(self._parts, self._layout.kept, strict=True)
        return [part.packed(kept) if isinstance(part, Form) else part for part, kept in pairs]

    @native.addresses
    def _table(self) -> Ints:
        return np.hstack([self._layout.table(), [*map(_description, self._parts)]])

    @cached_property
    def _jobs(self) -> tuple[Ints, parallel.Plan]:
        """The cells at which they end, for equal work."""
        counts = self._layout.counts
        work = offsets_of(self._table()[:, -1] * counts)
        jobs = 16 * parallel.threads() - 15 if work[-1] > _ENTRIES_FOR_THREADS else 1
        ends = np.interp(np.linspace(0, work[-1], jobs + 1), work, offsets_of(counts))
        return ends.round().astype(np.int64), _plan(jobs)

    def applied(self, velocity: Floats) -> Floats:
        """The functionals (R, size + D_V4) for velocities (R, size)."""
        layout, loads = self._layout, len(velocity)
        table, (ends, plan) = self._table(), self._jobs
        velocity, local = np.ascontiguousarray(velocity, float), np.empty((loads, layout.ends[-1]))
        result = np.zeros((loads, layout.size + layout.higher * layout.counts.sum()))
        sizes = loads, layout.d, layout.higher, velocity.shape[1], local.shape[1], result.shape[1]
        arrays = map(native.word, (velocity, local, result, native.blas("dgemm")))
        product = np.array([*sizes, layout.size, self._ignores_constants, *arrays])

        def on_cells(crew: Ints, _held: object = (self, velocity, local, result)) -> None:
            """It owns all that it points to: after an interrupt a thread may still be at work."""
            native.run("apply_locally", product, table, crew, ends)

        parallel.as_crew(on_cells, plan, large=len(ends) > 2)
        return result


@cache
def _plan(jobs: int) -> parallel.Plan:
    """Each product is followed by its sums. Those keep their order, so threads change no bit."""
    sums = 2 * np.arange(jobs) + 1
    return parallel.Plan.of(2 * jobs, np.append(sums - 1, sums[:-1]), np.append(sums, sums[1:]))


def _description(part: Part) -> list[int]:
    """The rest of the structure Batch."""
    if isinstance(part, Form):
        return [0, False, *part.structure(), part.size // len(part.joint)]
    entries = part.entries if isinstance(part, Packed) else part
    return [native.word(entries), entries is not part, len(part), *[0] * 12, entries[0].size]

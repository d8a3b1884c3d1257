"""The divergence-preserving reconstruction in RT_m or BDM_{m+1} on a cell's sub-simplices.

I v minimises ‖Π∇ v - w‖ over the fields w that have

1. v's normal moments on each facet of the cell,
2. v's divergence moments on each sub-simplex,
3. v's moments against a complement of the gradients in P_{m-1}^d.

A `Feasible` field meets the first two to round-off, however the rest is conditioned. The unknowns
of the minimisation are the amplitudes of the divergence-free fields without flux through the
facets, and the multipliers of the third constraint.
"""

from functools import cache

import numpy as np

from prvem.arrays import Floats, contract
from prvem.element.base import Element
from prvem.element.feasible import Feasible
from prvem.element.hdiv import reference_fields
from prvem.element.simplex import dimension
from prvem.stacks import solve_symmetric


class Reconstruction:
    """I, in RT_m for `normal_degree` m and in BDM_{m+1} for m + 1, and its transpose."""

    def __init__(self, element: Element, m: int, normal_degree: int) -> None:
        self.element, cells, d = element, element.cells, element.d
        self._feasible = Feasible(element, m, normal_degree)
        self.fields, self._cycles = self._feasible.fields, self._feasible.cycles
        self._pieces = element.basis.on_simplices[:, :, : dimension(d, m + 1)]
        self._fractions = cells.fractions[..., None, None, None]

        self._rotations = element.basis.rotations(m - 1)
        low, nodes = self._rotations.shape[2], element.nodes.shape[1]
        self._low_moments = slice(nodes, nodes + low)
        pieces = self._pieces[..., :low, :low] * cells.fractions[..., None, None]
        self._rotation_tests = contract("stab,scbg->stcag", pieces, self._rotations)
        self._free = self.fields.inner - self._cycles.shape[1] + self._cycles.shape[2]
        if self._free:
            self._system = self._optimality_system()

    def apply(self, unknowns: Floats) -> Floats:
        """I v, (S, T, d, dim P_{m+1}, R), from the unknowns (S, N, R)."""
        element = self.element
        w = self.fields.values(self._feasible.amplitudes(unknowns))
        if not self._free:
            return w
        scalars = element.components.of(unknowns)
        projection = contract("sbz,szcr->sbcr", element.scalar_projection, scalars)
        distance = contract("stab,sbcr->stcar", self._pieces, projection) - w
        slope = self._restricted(self.fields.tested(distance * self._fractions, inner=True))
        moments = scalars[:, self._low_moments]
        defect = contract("scbg,sbcr->sgr", self._rotations, moments)
        defect -= contract("stcag,stcar->sgr", self._rotation_tests, w[:, :, :, : moments.shape[1]])
        step = solve_symmetric(self._system, np.concatenate([slope, defect], axis=1))
        return w + self.fields.values(self._extended(step[:, : self._free]))

    def transposed(self, moments: Floats) -> Floats:
        """The functionals (S, N, R) v ↦ moments · I v: the steps of `apply`, backwards."""
        element = self.element
        if not self._free:
            return self._feasible.transposed(self.fields.tested(moments))
        slope = self._restricted(self.fields.tested(moments, inner=True))
        no_defect = np.zeros((len(slope), self._rotations.shape[3], slope.shape[2]))
        found = solve_symmetric(self._system, np.concatenate([slope, no_defect], axis=1))
        step, multipliers = np.split(found, [self._free], axis=1)
        distance = self.fields.values(self._extended(step)) * self._fractions
        defect = contract("stcag,sgr->stcar", self._rotation_tests, multipliers)
        rest = moments - distance
        rest[:, :, :, : defect.shape[3]] -= defect
        result = self._feasible.transposed(self.fields.tested(rest))
        projection = contract("stab,stcar->scbr", self._pieces, distance)
        scalars = contract("sbz,scbr->szcr", element.scalar_projection, projection)
        rotation = contract("scbg,sgr->scbr", self._rotations, multipliers)
        scalars[:, self._low_moments] += rotation.swapaxes(1, 2)
        return result + element.components.transposed(scalars)

    def _extended(self, free: Floats) -> Floats:
        """All amplitudes, from those of the divergence-free inner fields."""
        means = self.fields.means
        amplitudes = np.zeros((len(free), self.fields.count, free.shape[2]))
        amplitudes[:, : means.start] = free[:, : means.start]
        amplitudes[:, means] = self._cycles @ free[:, means.start :]
        return amplitudes

    def _restricted(self, amplitudes: Floats) -> Floats:
        """The transpose of `_extended`, on the inner fields' amplitudes; in place."""
        means = self.fields.means
        along_cycles = contract("seg,ser->sgr", self._cycles, amplitudes[:, means])
        amplitudes[:, means.start : self._free] = along_cycles
        return amplitudes[:, : self._free]

    def _optimality_system(self) -> Floats:
        """The upper triangle of [[M, C^T], [C, 0]], with the Gram matrix M and constraint 3."""
        inner, free, size = self.fields.inner, self._free, self._free + self._rotations.shape[3]
        system = self.fields.gram(max(inner, size))
        if self._cycles.shape[2]:
            self._restricted(self._restricted(system).mT)
        system[:, free:, free:] = 0
        if size > free:
            tested = self.fields.tested(self._rotation_tests, inner=True)
            system[:, :free, free:size] = self._restricted(tested)
        return system[:, :size, :size]


class Interpolant:
    """I in RT_m on simplices, where the constraints leave nothing to minimise.

    Without a sealed facet I v has all of v's moments up to degree m - 1. The Piola map keeps that.
    """

    def __init__(self, element: Element, m: int) -> None:
        self.element, self._feasible = element, Feasible(element, m, m)
        self.fields, low = self._feasible.fields, dimension(element.d, m - 1)
        self._low_moments = slice(element.nodes.shape[1], element.nodes.shape[1] + low)
        self._pieces = element.basis.on_simplices[:, 0, :low, :low]
        self._to_bubbles = _bubbles_with_moments(element.d, m)
        self._pull = np.linalg.inv(self.fields.piola[:, 0])

    def apply(self, unknowns: Floats) -> Floats:
        amplitudes, (bubbles, _, low) = self._feasible.amplitudes(unknowns), self._to_bubbles.shape
        moments = self.element.components.of(unknowns)[:, self._low_moments]
        defect = contract("sab,sbcr->sacr", self._pieces, moments).swapaxes(1, 2)
        defect -= self.fields.values(amplitudes)[:, 0, :, :low]
        pulled = contract("sec,scar->sear", self._pull, defect)
        amplitudes[:, :bubbles] = contract("gea,sear->sgr", self._to_bubbles, pulled)
        return self.fields.values(amplitudes)

    def transposed(self, moments: Floats) -> Floats:
        element, (_, d, low) = self.element, self._to_bubbles.shape
        on_bubbles = self.fields.tested(moments, inner=True)
        pulled = contract("gea,sgr->sear", self._to_bubbles, on_bubbles)
        defect, rest = contract("sec,sear->scar", self._pull, pulled), moments.copy()
        rest[:, 0, :, :low] -= defect
        scalars = np.zeros((len(rest), element.size // d, d, rest.shape[4]))
        on_cell = contract("sab,scar->scbr", self._pieces, defect)
        scalars[:, self._low_moments] = on_cell.swapaxes(1, 2)
        result = self._feasible.transposed(self.fields.tested(rest))
        return result + element.components.transposed(scalars)


@cache
def _bubbles_with_moments(d: int, m: int) -> Floats:
    """Their amplitudes (bubbles, d, dim P_{m-1}), for moments that vanish against gradients."""
    low, first = dimension(d, m - 1), (d + 1) * dimension(d - 1, m)
    count = d * low - (dimension(d, m) - 1)
    moments = reference_fields(d, m, m)[:, :low, first : first + count]
    return np.linalg.pinv(moments.reshape(d * low, count)).reshape(count, d, low)


def reconstruction(element: Element, m: int, normal_degree: int) -> Reconstruction | Interpolant:
    """I on these cells."""
    cells, sealed = element.cells, element.skeleton.sealed
    keeps_all_fluxes = sealed is None or not sealed[cells.facets].any()
    if cells.fractions.shape[1] == 1 and normal_degree == m >= 2 and keeps_all_fluxes:
        return Interpolant(element, m)
    return Reconstruction(element, m, normal_degree)

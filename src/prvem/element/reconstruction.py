"""The divergence-preserving reconstruction in RT_m or BDM_{m+1} on a cell's sub-simplices.

I v minimises ‖Π∇ v - w‖ over the fields w that have

1. v's normal moments on each facet of the cell,
2. v's divergence moments on each sub-simplex,
3. v's moments against a complement of the gradients in P_{m-1}^d.

The first two only fix amplitudes of `Fields`, whatever the geometry. So they hold to round-off
however the minimisation is conditioned. Its unknowns are the amplitudes of the divergence-free
fields without flux through the facets, and the multipliers of the third constraint.
"""

import numpy as np

from prvem.arrays import Flags, Floats, Ints, contract, pick, spanning_forest
from prvem.element import simplex
from prvem.element.base import Element
from prvem.element.cells import side_measures
from prvem.element.hdiv import Fields
from prvem.element.simplex import dimension
from prvem.stacks import solve_symmetric


class Reconstruction:
    """I, in RT_m for `normal_degree` m and in BDM_{m+1} for m + 1, and its transpose."""

    def __init__(self, element: Element, m: int, normal_degree: int) -> None:
        self.element, cells, d = element, element.cells, element.d
        self.fields = Fields(cells, m, normal_degree)
        self._pieces = element.basis.on_simplices[:, :, : dimension(d, m + 1)]
        self._fractions = cells.fractions[..., None, None, None]

        self._traces = element.traces[:, :, : self.fields.width]
        self._to_sides = _to_sides(element, normal_degree)
        self._divergence = self._pieces[:, :, : dimension(d, m), : element.gradient.shape[2]]
        self._volumes = (cells.fractions * cells.volume[:, None])[..., None, None]
        self._outflow = _incidence(self.fields.sides.boundary // (d + 1), cells.fractions.shape[1])
        self._paths, self._cycles = _spanning_tree(self.fields)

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
        w = self.fields.values(self._feasible(unknowns))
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
            return self._feasible_transposed(self.fields.tested(moments))
        slope = self._restricted(self.fields.tested(moments, inner=True))
        no_defect = np.zeros((len(slope), self._rotations.shape[3], slope.shape[2]))
        found = solve_symmetric(self._system, np.concatenate([slope, no_defect], axis=1))
        step, multipliers = np.split(found, [self._free], axis=1)
        distance = self.fields.values(self._extended(step)) * self._fractions
        defect = contract("stcag,sgr->stcar", self._rotation_tests, multipliers)
        rest = moments - distance
        rest[:, :, :, : defect.shape[3]] -= defect
        result = self._feasible_transposed(self.fields.tested(rest))
        projection = contract("stab,stcar->scbr", self._pieces, distance)
        scalars = contract("sbz,scbr->szcr", element.scalar_projection, projection)
        rotation = contract("scbg,sgr->scbr", self._rotations, multipliers)
        scalars[:, self._low_moments] += rotation.swapaxes(1, 2)
        return result + element.components.transposed(scalars)

    def _feasible(self, unknowns: Floats) -> Floats:
        """The amplitudes of a field that meets the constraints 1 and 2."""
        element, (count, _, columns) = self.element, unknowns.shape
        nodal = unknowns[:, : element.nodal].reshape(count, -1, element.d, columns)
        traces = contract("sfai,sicr->sfacr", self._traces, nodal)
        fluxes = contract("sfc,sfacr->sfar", element.normals, traces)
        boundary = self._to_sides @ pick(fluxes, element.cells.owners)
        divergence = contract("stab,sbr->star", self._divergence, element.divergence(unknowns))
        divergence *= self._volumes
        crossing = self._paths @ (divergence[:, :, 0] - self._outflow @ boundary[:, :, 0])
        others = np.zeros((count, self.fields.inner - crossing.shape[1], columns))
        given = (part.reshape(count, -1, columns) for part in (boundary, divergence[:, :, 1:]))
        return np.concatenate([others, crossing, *given], axis=1)

    def _feasible_transposed(self, amplitudes: Floats) -> Floats:
        element, (count, _, columns) = self.element, amplitudes.shape
        sides, width = self._to_sides.shape[1:3]
        inner, boundary, higher = np.split(
            amplitudes, [self.fields.inner, self.fields.inner + sides * width], axis=1
        )
        means = self._paths.mT @ inner[:, self.fields.means]
        higher = higher.reshape(count, means.shape[1], -1, columns)
        divergence = np.concatenate([means[:, :, None], higher], axis=2) * self._volumes
        divergence = contract("stab,star->sbr", self._divergence, divergence)
        result = np.zeros((count, element.size, columns))
        result[:, : element.nodal] = element.flux[..., None] * divergence[:, :1]
        result[:, : element.nodal] /= element.cells.volume[:, None, None]
        result[:, element.kept :] = divergence[:, 1:] / element.length
        boundary = boundary.reshape(count, sides, width, columns)
        boundary[:, :, 0] -= self._outflow.mT @ means
        owners = _incidence(element.cells.owners, element.normals.shape[1])
        fluxes = contract("sfe,sear->sfar", owners, self._to_sides.mT @ boundary)
        traces = fluxes[:, :, :, None] * element.normals[:, :, None, :, None]
        nodal = contract("sfai,sfacr->sicr", self._traces, traces)
        result[:, : element.nodal] += nodal.reshape(count, -1, columns)
        return result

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
        amplitudes[:, means.start : self._free] = self._cycles.mT @ amplitudes[:, means]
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


def _to_sides(element: Element, degree: int) -> Floats:
    """From a facet's flux moments to those of the simplices' sides on it, (S, B, dim, dim).

    Both cells of a facet thus give I v · n the same polynomial on all of it.
    """
    cells, facets = element.cells, element.skeleton.facets
    corners = pick(cells.points, cells.boundary) - pick(element.centres, cells.owners)[:, :, None]
    moments = facets.on_pieces(pick(cells.facets, cells.owners), corners, degree)
    measures, on_facet = side_measures(corners), _incidence(cells.owners, cells.facets.shape[1])
    shares = measures / pick(contract("sfe,se->sf", on_facet, measures), cells.owners)
    if (sealed := element.skeleton.sealed) is not None:
        moments[sealed[pick(cells.facets, cells.owners)], :, 1:] = 0
    return moments * shares[..., None, None]


def _incidence(owners: Ints, count: int) -> Floats:
    """(S, count, n): 1 where each of `owners` (S, n) is."""
    return (owners[:, None] == np.arange(count)[:, None]).astype(float)


def _spanning_tree(fields: Fields) -> tuple[Floats, Floats]:
    """Mean fluxes through the I inner sides: `paths` (S, I, T) and `cycles` (S, I, any).

    The former carry a unit source in a simplex to the largest simplex, and the latter have no
    sources. The paths run along a tree through the widest sides. All entries are 0 or ±1.
    """
    cells = fields.cells
    pairs, simplices = fields.sides.inner // (cells.d + 1), cells.fractions.shape[1]
    incidence = _incidence(pairs[..., 0], simplices) - _incidence(pairs[..., 1], simplices)
    count, sides, _ = pairs.shape
    order = np.arange(sides)[None]
    if sides >= simplices:
        measures = side_measures(cells.corners()[:, :, simplex.sides(cells.d)])
        measures = pick(measures.reshape(cells.count, -1), fields.sides.inner[..., 0])
        order = np.argsort(~_tree_sides(pairs, simplices, measures), kind="stable")
    tree = pick(incidence[:, 1:].mT, order[:, : simplices - 1]).mT
    paths = np.zeros((count, sides, simplices))
    paths[np.arange(count)[:, None], order[:, : simplices - 1], 1:] = np.linalg.inv(tree)
    others = _incidence(order[:, simplices - 1 :], sides)
    cycles = others - paths @ (incidence @ others)
    return paths - paths @ _incidence(cells.fractions.argmax(axis=1)[:, None], simplices), cycles


def _tree_sides(pairs: Ints, simplices: int, measures: Floats) -> Flags:
    """Which of the sides between `pairs` (S, I, 2) of simplices form the widest spanning tree."""
    count, sides, _ = pairs.shape
    widest_first = np.argsort(-measures, axis=1, kind="stable")
    edges = pick(pairs, widest_first) + simplices * np.arange(count)[:, None, None]
    joints = spanning_forest(count * simplices, edges.reshape(-1, 2))
    shapes, places = np.divmod(joints[joints >= 0], sides)
    chosen = np.zeros(measures.shape, dtype=bool)
    chosen[shapes, widest_first[shapes, places]] = True
    return chosen

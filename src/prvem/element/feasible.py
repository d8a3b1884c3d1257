"""A field with v's normal moments on a cell's facets, and its divergence moments on each simplex.

These only fix amplitudes of `Fields`, whatever the geometry, and so hold to round-off.
"""

import numpy as np

from prvem.arrays import Flags, Floats, Ints, contract, pick, spanning_forest
from prvem.element import simplex
from prvem.element.base import Element
from prvem.element.cells import side_measures
from prvem.element.hdiv import Fields
from prvem.element.simplex import dimension


class Feasible:
    """Such a field in RT_m or BDM_{m+1}. Adding `cycles` (S, I, any) of mean fluxes keeps it so."""

    def __init__(self, element: Element, m: int, normal_degree: int) -> None:
        self.element, cells, d = element, element.cells, element.d
        self.fields = Fields(cells, m, normal_degree)
        self._traces = element.traces[:, :, : self.fields.width]
        self._to_sides = _to_sides(element, normal_degree)
        rows, columns = dimension(d, m), element.gradient.shape[2]
        self._divergence = element.basis.on_simplices[:, :, :rows, :columns]
        self._volumes = (cells.fractions * cells.volume[:, None])[..., None, None]
        self._outflow = _incidence(self.fields.sides.boundary // (d + 1), cells.fractions.shape[1])
        self._paths, self.cycles = _spanning_tree(self.fields)

    def amplitudes(self, unknowns: Floats) -> Floats:
        """(S, count, R), from the unknowns (S, N, R)."""
        element, (count, _, columns) = self.element, unknowns.shape
        nodal = unknowns[:, : element.nodal].reshape(count, -1, element.d, columns)
        traces = contract("sfai,sicr->sfacr", self._traces, nodal)
        fluxes = contract("sfc,sfacr->sfar", element.normals, traces)
        boundary = contract("seab,sebr->sear", self._to_sides, pick(fluxes, element.cells.owners))
        divergence = contract("stab,sbr->star", self._divergence, element.divergence(unknowns))
        divergence *= self._volumes
        crossing = self._paths @ (divergence[:, :, 0] - self._outflow @ boundary[:, :, 0])
        others = np.zeros((count, self.fields.inner - crossing.shape[1], columns))
        given = (part.reshape(count, -1, columns) for part in (boundary, divergence[:, :, 1:]))
        return np.concatenate([others, crossing, *given], axis=1)

    def transposed(self, amplitudes: Floats) -> Floats:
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
        on_sides = contract("seab,sear->sebr", self._to_sides, boundary)
        fluxes = contract("sfe,sear->sfar", owners, on_sides)
        traces = fluxes[:, :, :, None] * element.normals[:, :, None, :, None]
        nodal = contract("sfai,sfacr->sicr", self._traces, traces)
        result[:, : element.nodal] += nodal.reshape(count, -1, columns)
        return result


def _to_sides(element: Element, degree: int) -> Floats:
    """From a facet's flux moments to those of the simplices' sides on it, (S, B, dim, dim).

    Both cells of a facet thus give I v · n the same polynomial on all of it.
    """
    cells, facets = element.cells, element.skeleton.facets
    moments: Floats
    if cells.d == 2:  # a side is a whole edge, in one direction or the other
        along = np.where(np.diff(cells.boundary)[..., 0] == 1, cells.signs, -cells.signs)
        flips = np.where(np.arange(degree + 1) % 2, along[..., None], 1.0)
        moments = flips[..., None] * np.eye(degree + 1)
    else:
        centres = pick(element.centres, cells.owners)
        corners = pick(cells.points, cells.boundary) - centres[:, :, None]
        moments = facets.on_pieces(pick(cells.facets, cells.owners), corners, degree)
        measures, on_facet = side_measures(corners), _incidence(cells.owners, cells.facets.shape[1])
        shares = measures / pick(contract("sfe,se->sf", on_facet, measures), cells.owners)
        moments *= shares[..., None, None]
    if (sealed := element.skeleton.sealed) is not None:
        moments[sealed[pick(cells.facets, cells.owners)], :, 1:] = 0
    return moments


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

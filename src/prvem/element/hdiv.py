"""The Raviart-Thomas and Brezzi-Douglas-Marini fields on the sub-simplices of cells."""

from functools import cache
from math import factorial

import numpy as np

from prvem.arrays import Floats, Ints, contract, pick
from prvem.element import simplex
from prvem.element.cells import Cells
from prvem.element.simplex import dimension
from prvem.stacks import assembled


@cache
def reference_fields(d: int, m: int, normal_degree: int) -> Floats:
    """A basis (d, dim P_{m+1}, fields) of RT_m for `normal_degree` m, of BDM_{m+1} for m + 1.

    It is dual to the fluxes ∫ w · n q of each side in turn, followed by ∫ div w q for non-constant
    q. Between these two come the bubbles, which have neither. The Piola map keeps all that.
    """
    size, lower = dimension(d, m + 1), dimension(d, m)
    points, _ = simplex.rule(d, 2 * m + 2)
    values, to_coefficients = simplex.tabulated(d, m + 1, 2 * m + 2)
    space = np.eye(d * size).reshape(d, size, d, size)[..., : dimension(d, normal_degree)]
    space = space.reshape(d * size, -1)
    if normal_degree == m:
        top = values[:, dimension(d, m - 1) : lower]
        radial = np.einsum("pc,pg,pa->cag", points, top, to_coefficients)
        radial[:, :lower] = 0
        space = np.hstack([space, np.linalg.qr(radial.reshape(d * size, -1))[0]])

    fluxes = simplex.fluxes(d, m + 1, normal_degree).reshape(-1, d * size)
    divergence = simplex.derivatives(d, m + 1)[:, 1:lower].swapaxes(0, 1) / factorial(d)
    functionals = np.vstack([fluxes, divergence.reshape(lower - 1, d * size)]) @ space
    bubbles = np.linalg.svd(functionals)[2][len(functionals) :]
    system = np.vstack([functionals[: len(fluxes)], bubbles, functionals[len(fluxes) :]])
    fields = (space @ np.linalg.inv(system)).reshape(d, size, -1)

    # The fields of the mean fluxes are those of RT_0, (d - 1)! (x - corner). Rounding in them would
    # repeat in every cell and add up to a spurious flow, so they are written down.
    lowest = fields[:, :, : len(fluxes) : len(fluxes) // (d + 1)]
    slopes = simplex.basis(1, simplex.corners(d).astype(np.longdouble))[1:, 1:]
    lowest[:] = 0
    lowest[:, 0] = factorial(d - 1) * (1 / (d + 1) - simplex.corners(d).T)
    lowest[:, 1 : d + 1] = (factorial(d - 1) * slopes / ((d + 1) * (d + 2)))[..., None]
    return fields


class Fields:
    """The H(div)-conforming fields on each of S cells, by their amplitudes (S, count, R).

    The amplitudes are, in this order: the bubbles, the higher flux moments of the I inner sides,
    their `means`, the flux moments of the sides on the boundary, and the divergence moments. The
    first `inner` of them leave the last two kinds alone. Bubbles of two simplices never meet, so
    eliminating them first is cheap.
    """

    def __init__(self, cells: Cells, m: int, normal_degree: int) -> None:
        self.cells, d = cells, cells.d
        self.reference = reference_fields(d, m, normal_degree)
        self.width, self.sides = dimension(d - 1, normal_degree), cells.sides()
        corners = cells.corners()
        volumes = factorial(d) * cells.fractions * cells.volume[:, None]
        self.piola = (corners[:, :, 1:] - corners[:, :, :1]).mT / volumes[..., None, None]
        self._number(self.reference.shape[2] - dimension(d, m) + 1)

    def _number(self, solenoidal: int) -> None:
        """Each simplex's fields among the cell's, `_numbers` and `_signs` (S, T, fields).

        `_first` and `_second` lead back, the latter for the inner sides only.
        """
        (inner, boundary), width, fields = self.sides, self.width, self.reference.shape[2]
        count, simplices, ends = len(inner), self.cells.fractions.shape[1], self.cells.d + 1

        def of_sides(sides: Ints, moments: range) -> Ints:
            starts = sides // ends * fields + sides % ends * width
            return (starts[..., None] + np.array(moments, dtype=int)).reshape(count, -1)

        def of_simplices(kinds: range) -> Ints:
            own = fields * np.arange(simplices)[:, None] + np.array(kinds, dtype=int)
            return np.tile(own.ravel(), (count, 1))

        first, self._second = (
            np.hstack([of_sides(sides, range(1, width)), of_sides(sides, range(1))])
            for sides in np.moveaxis(inner, 2, 0)
        )
        free = np.hstack([of_simplices(range(ends * width, solenoidal)), first])
        given = of_sides(boundary, range(width)), of_simplices(range(solenoidal, fields))
        self._first = np.hstack([free, *given])
        self.inner, self.count, self._solenoidal = free.shape[1], self._first.shape[1], solenoidal
        self.means = slice(self.inner - inner.shape[1], self.inner)
        self._shared = slice(self.inner - first.shape[1], self.inner)
        shape = np.arange(count)[:, None]
        numbers = np.empty((count, simplices * fields), dtype=int)
        signs = np.ones(numbers.shape)
        numbers[shape, self._first] = np.arange(self.count)
        numbers[shape, self._second] = np.arange(self.count)[self._shared]
        signs[shape, self._second] = -1
        self._numbers = numbers.reshape(count, simplices, fields)
        self._signs = signs.reshape(count, simplices, fields)

    def values(self, amplitudes: Floats) -> Floats:
        """The coefficients on the sub-simplices, (S, T, d, dim P_{m+1}, R)."""
        local = pick(amplitudes, self._numbers) * self._signs[..., None]
        pulled = contract("eag,stgr->stear", self.reference, local)
        return contract("stce,stear->stcar", self.piola, pulled)

    def tested(self, moments: Floats, inner: bool = False) -> Floats:
        """The transpose of `values`, for moments up to any degree; on all or the `inner` fields."""
        pulled = contract("stce,stcar->stear", self.piola, moments)
        fields = self.reference.shape[2]
        own = self._solenoidal if inner else fields
        local = contract("eag,stear->stgr", self.reference[:, : moments.shape[3], :own], pulled)
        local = local.reshape(len(local), -1, local.shape[3])
        first, second = self._first[:, : self.inner if inner else None], self._second
        result = pick(local, first - first // fields * (fields - own))
        result[:, self._shared] -= pick(local, second - second // fields * (fields - own))
        return result

    def gram(self, size: int) -> Floats:
        """The means of the products of the inner fields, padded with zeros to (S, size, size)."""
        own = slice(self._solenoidal)
        metric = contract("stdc,stde->stce", self.piola, self.piola)
        metric *= self.cells.fractions[..., None, None]
        products = contract("cag,eah->cegh", self.reference[..., own], self.reference[..., own])
        numbers = np.where(self._numbers < self.inner, self._numbers, size)[..., own]
        local = contract("stce,cegh->stgh", metric, products)
        return assembled(local, numbers, self._signs[..., own], size)

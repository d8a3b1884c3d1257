"""An orthonormal polynomial basis on each cell or face."""

from functools import cache
from itertools import combinations

import numpy as np

from prvem import native
from prvem.arrays import Flags, Floats, contract
from prvem.element import simplex
from prvem.element.simplex import dimension, exponents
from prvem.stacks import upper_factor

_EQUILATERAL = np.sqrt(2) * np.array([[2, 0], [-1, 3**0.5], [-1, -(3**0.5)]])  # of unit covariance


@cache
def _recurrence(degree: int) -> Floats:
    """x L_n = c[n + 1] L_{n+1} + c[n] L_{n-1}, for Legendre's polynomials on (-√3, √3)."""
    n = np.arange(degree + 1.0)
    return n * np.sqrt(3 / np.abs(4 * n**2 - 1))


def products(degree: int, points: Floats) -> Floats:
    """Products of Legendre polynomials at points (..., d), as (..., dim).

    They are orthonormal on the cube of unit covariance, and nearly so on any such cell.
    """
    points, d = np.ascontiguousarray(points, float), points.shape[-1]
    powers = exponents(d, degree).astype(np.int64)
    values = np.empty((*points.shape[:-1], len(powers)))
    given = points.size // d, d, points, degree, _recurrence(degree), len(powers), powers
    native.run("legendre_products", *given, values)
    return values


@cache
def _operators(d: int, degree: int) -> tuple[Floats, Floats]:
    """Differentiation by, and multiplication with, each variable; both (d, dim, dim)."""
    n, c, powers = np.arange(degree + 1), _recurrence(degree), exponents(d, degree)
    gap = n - n[:, None]
    differentiate = np.sqrt(np.outer(2 * n + 1, 2 * n + 1) / 3) * (gap > 0) * (gap % 2)
    multiply = np.diag(c[1:], 1) + np.diag(c[1:], -1)
    rows, columns = powers.T[:, :, None], powers.T[:, None]
    same = rows == columns
    others_same = same.sum(axis=0) - same == d - 1
    return differentiate[rows, columns] * others_same, multiply[rows, columns] * others_same


def _unit_covariance(corners: Floats, fractions: Floats) -> tuple[Floats, Floats]:
    """Cholesky's factor of the mean of x x^T over simplices with these shares, and its inverse."""
    d = corners.shape[3]
    points = np.concatenate([corners, corners.sum(axis=2, keepdims=True)], axis=2)
    upper, inverse = upper_factor(
        points * np.sqrt(fractions / ((d + 1) * (d + 2)))[..., None, None]
    )
    return upper.mT.copy(), inverse.mT


def _orthonormal(corners: Floats, fractions: Floats, degree: int) -> tuple[Floats, Floats, Floats]:
    """`from_products`, `to_products` and `on_simplices` of a `Basis`."""
    d = corners.shape[3]
    nodes, to_coefficients = simplex.nodes(d, degree)
    points = contract("pv,stvd->stpd", simplex.hats(nodes), corners)
    pieces = contract("pa,stpb->stab", to_coefficients, products(degree, points))
    total = exponents(d, degree).sum(axis=1)
    pieces *= total[:, None] <= total  # the others are round-off
    pieces[..., 0, 0] = 1
    upper, inverse = upper_factor((pieces * np.sqrt(fractions)[..., None, None]).swapaxes(1, 2))
    upper[:, 0, 0] = inverse[:, 0, 0] = 1
    return upper, inverse, contract("stab,sbg->stag", pieces, inverse)


@cache
def _on_equilateral(degree: int) -> tuple[Floats, Floats, Floats]:
    return _orthonormal(_EQUILATERAL[None, None], np.ones((1, 1)), degree)


@cache
def _turns(d: int, degree: int) -> tuple[Floats, Flags]:
    """The quarter turns in the coordinate planes, stacked, and the products that each multiplies.

    The three planes' fields are dependent, so that of (y, z) leaves out the multiples of x.
    """
    pairs, unit, powers = [*combinations(range(d), 2)], np.eye(d), exponents(d, degree)
    turns = [np.outer(unit[j], unit[i]) - np.outer(unit[i], unit[j]) for i, j in pairs]
    return np.vstack(turns), np.column_stack([~powers[:, :i].any(axis=1) for i, _ in pairs])


def are_alike(corners: Floats, order: int) -> bool:
    """Whether these cells share their `Basis`. At low orders that would save little."""
    return order >= 4 and corners.shape[1:] == (1, 3, 2)


class Basis:
    """Polynomials q_0 = 1, q_1, ... up to `degree`, orthonormal on each of S unions of simplices.

    `corners` (S, T, d + 1, d) lie about the centroid, and `fractions` (S, T) are |T| / |K|. The
    basis comes from a QR factorisation of `products`, in coordinates in which the cell has unit
    covariance, so stretching or turning a cell does not affect its condition.

    stretch, squeeze            (S, d, d), from these coordinates and to them
    from_products, to_products  (S or 1, dim, dim), convert coefficients
    on_simplices                (S or 1, T, dim, dim), from coefficients to those on each simplex

    Triangles that are `alike` get the coordinates in which they all coincide, and share the rest.
    """

    def __init__(
        self, corners: Floats, fractions: Floats, degree: int, alike: bool = False
    ) -> None:
        d = corners.shape[3]
        self.d, self.degree, self.size = d, degree, dimension(d, degree)
        self.alike, self._rotations = alike, dict[int, Floats]()
        if alike:
            self.stretch = contract("stvd,vc->sdtc", corners, _EQUILATERAL / 12)[:, :, 0]
            self.squeeze = np.linalg.inv(self.stretch)
            found = _on_equilateral(degree)
        else:
            self.stretch, self.squeeze = _unit_covariance(corners, fractions)
            found = _orthonormal(
                contract("stvd,scd->stvc", corners, self.squeeze), fractions, degree
            )
        self.from_products, self.to_products, self.on_simplices = found

    def values(self, points: Floats) -> Floats:
        """At points (S, P, d) about the centroid, as (S, P, dim)."""
        values = products(self.degree, contract("spd,scd->spc", points, self.squeeze))
        return contract("spa,sab->spb", values, self.to_products)

    def _converted(self, mixing: Floats, operators: Floats, rows: int, columns: int) -> Floats:
        """Combinations (S, d, d) of operators on `products`, in this basis."""
        to_products = self.to_products[:, :columns, :columns]
        right = contract("dab,sbg->sdag", operators[:, :rows, :columns], to_products)
        converted = contract("sab,sdbg->sdag", self.from_products[:, :rows, :rows], right)
        return contract("scd,sdag->scag", mixing, converted)

    def gradient(self) -> Floats:
        """The partial derivatives, (S, d, dim P_{degree-1}, dim)."""
        lower = dimension(self.d, self.degree - 1)
        return self._converted(
            self.squeeze.mT, _operators(self.d, self.degree)[0], lower, self.size
        )

    def rotations(self, degree: int) -> Floats:
        """A basis of (x - x_K) ∧ P_{degree-1}, (S, d, dim P_degree, fields), by increasing degree.

        These fields complement the gradients in P_degree^d. In the plane they are (x - x_K)^⊥ q.
        """
        if degree not in self._rotations:
            self._rotations[degree] = self._rotation_fields(degree)
        return self._rotations[degree]

    def _rotation_fields(self, degree: int) -> Floats:
        d, rows, (turns, chosen) = self.d, dimension(self.d, degree), _turns(self.d, degree - 1)
        times = _operators(d, self.degree)[1]
        mixing = contract("ce,sed->scd", turns, self.stretch)
        fields = self._converted(mixing, times, rows, len(chosen))
        if d == 2:
            return fields
        by_plane = fields.reshape(len(fields), chosen.shape[1], d, rows, len(chosen))
        return by_plane.transpose(0, 2, 3, 4, 1)[..., chosen]


def to_shared_basis(corners: Floats, degree: int) -> Floats:
    """From coefficients in each triangle's own `Basis` to those if it is `alike`, (S, dim, dim)."""
    whole = np.ones((len(corners), 1))
    own, shared = Basis(corners, whole, degree), Basis(corners, whole, degree, alike=True)
    return (shared.on_simplices.mT @ own.on_simplices)[:, 0]

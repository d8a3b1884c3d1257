"""Symmetric forms on a cell's unknowns, held as sums of squares."""

from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats, contract
from prvem.parallel import grain

_ENTRIES = 50_000  # of the roots that are formed at once, so that they stay in the cache


class Squares(NamedTuple):
    """Σ_i weights_i |v_i - values_i z|² + |own v° - inner z|² + |energy z|²,  z = polynomial v.

    v_i are the nodes' unknowns and v° the others. With b coefficients for each component, the
    shapes are weights (S, i), values (S, i, b), polynomial (S, d, b, N), own (S, g, N - nodal),
    inner (S, g, d, b) and energy (S, e, b).
    """

    weights: Floats
    values: Floats
    polynomial: Floats
    own: Floats
    inner: Floats
    energy: Floats

    @property
    def size(self) -> int:
        """The number of entries that are held."""
        return sum(part.size for part in self)

    def root(self) -> Floats:
        """The matrix (S, rows, N) whose square is the form."""
        count, d, width, size = self.polynomial.shape
        scale = np.sqrt(self.weights)
        nodes, own = scale.shape[1], self.own.shape[1]
        tests = np.concatenate([scale[..., None] * self.values, self.energy], axis=1)
        root = np.empty((count, d * tests.shape[1] + own, size))
        scalar, interior = np.split(root, [d * tests.shape[1]], axis=1)
        np.matmul(
            tests[:, None], self.polynomial, scalar.reshape(count, -1, d, size).swapaxes(1, 2)
        )
        root.reshape(count, -1)[:, : d * nodes * size : size + 1] -= np.repeat(scale, d, axis=1)
        inner = self.inner.reshape(count, own, d * width)
        np.matmul(inner, self.polynomial.reshape(count, -1, size), interior)
        interior[..., d * nodes :] -= self.own
        return root

    def matrix(self, columns: int) -> Floats:
        """The first columns of the form's matrix, (S, N, columns)."""
        count, _, _, size = self.polynomial.shape
        result, step = np.empty((count, size, columns)), 1 + grain() ** 2 * _ENTRIES // size**2
        for start in range(0, count, step):
            root = Squares(*(part[start : start + step] for part in self)).root()
            np.matmul(root.mT, root[..., :columns], result[start : start + step])
        return result

    def applied(self, v: Floats) -> Floats:
        """That matrix times v (R, S, columns), as (R, S, N), without forming it."""
        columns, shape = v.shape[2], (*v.shape[:2], -1, self.polynomial.shape[1])
        nodal = self.weights.shape[1] * shape[3]
        z = contract("scan,rsn->rsca", self.polynomial[..., :columns], v)
        rest = v[..., :nodal].reshape(shape) - contract("sia,rsca->rsic", self.values, z)
        rest *= self.weights[..., None]
        inner = contract("sgn,rsn->rsg", self.own[..., : columns - nodal], v[..., nodal:])
        inner -= contract("sgca,rsca->rsg", self.inner, z)
        z = z @ self.energy.mT @ self.energy - contract("sia,rsic->rsca", self.values, rest)
        z -= contract("sgca,rsg->rsca", self.inner, inner)
        result = contract("scan,rsca->rsn", self.polynomial, z)
        result[..., :nodal] += rest.reshape(*shape[:2], nodal)
        result[..., nodal:] += contract("sgn,rsg->rsn", self.own, inner)
        return result

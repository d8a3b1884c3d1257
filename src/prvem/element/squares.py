"""Symmetric forms on a cell's unknowns, held as sums of squares."""

from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats, contract


class Squares(NamedTuple):
    """Σ_i weights_i |v_i - values_i z|² + |interior v|², with z = polynomial v.

    weights (S, i), values (S, i, dim P_k), polynomial (S, d, dim P_k, N), interior (S, any, N).
    """

    weights: Floats
    values: Floats
    polynomial: Floats
    interior: Floats

    @property
    def size(self) -> int:
        """The number of entries that are held."""
        return sum(part.size for part in self)

    def root(self) -> Floats:
        """The matrix (S, rows, N) whose square is the form."""
        count, d, _, size = self.polynomial.shape
        scale = np.sqrt(self.weights)
        nodal = d * scale.shape[1]
        root = np.empty((count, nodal + self.interior.shape[1], size))
        by_component = root[:, :nodal].reshape(count, -1, d, size).swapaxes(1, 2)
        np.matmul((-scale[..., None] * self.values)[:, None], self.polynomial, out=by_component)
        root.reshape(count, -1)[:, : nodal * size : size + 1] += np.repeat(scale, d, axis=1)
        root[:, nodal:] = self.interior
        return root

    def matrix(self, columns: int) -> Floats:
        """The first columns of the form's matrix, (S, N, columns)."""
        root = self.root()
        return root.mT @ root[..., :columns]

    def applied(self, v: Floats) -> Floats:
        """That matrix times v (R, S, columns), as (R, S, N), without forming it."""
        columns, shape = v.shape[2], (*v.shape[:2], -1, self.polynomial.shape[1])
        nodal = self.weights.shape[1] * shape[3]
        z = contract("scan,rsn->rsca", self.polynomial[..., :columns], v)
        rest = v[..., :nodal].reshape(shape) - contract("sia,rsca->rsic", self.values, z)
        rest *= self.weights[..., None]
        inner = contract("sgn,rsn->rsg", self.interior[..., :columns], v)
        result = contract("sgn,rsg->rsn", self.interior, inner)
        z = contract("sia,rsic->rsca", self.values, rest)
        result -= contract("scan,rsca->rsn", self.polynomial, z)
        result[..., :nodal] += rest.reshape(*shape[:2], nodal)
        return result

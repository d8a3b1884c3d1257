"""Symmetric forms on a cell's unknowns, held as sums of squares."""

from typing import NamedTuple

import numpy as np

from prvem import native
from prvem.arrays import Floats, contract
from prvem.element.components import Components


class Squares(NamedTuple):
    """Σ_c |each z_c|² + |Σ_c joint_c z_c|², in the scalar unknowns z_c of the `Components`.

    The shapes are moments (S, b, d, N), each (S, rows, z) and joint (S, rows, d, z).
    """

    moments: Floats
    each: Floats
    joint: Floats

    def matrix(self, columns: int) -> Floats:
        """The form's matrix (S, N, columns), up to a column beyond those of the nodes."""
        (count, b, d, size), rows = self.moments.shape, (self.each.shape[1], self.joint.shape[1])
        arrays = [np.ascontiguousarray(part, float) for part in self]
        result, sizes = np.empty((count, size, columns)), (count, d, size // d - b, b, *rows)
        native.run("form_matrices", *sizes, columns, *arrays, result, native.blas("dgemm"))
        return result

    def roots(self, v: Floats) -> tuple[Floats, Floats]:
        """What is squared, (S, rows, d, R) and (S, rows, R), for v (S, columns, R)."""
        z = Components(self.moments).of(v)
        return contract("saz,szcr->sacr", self.each, z), contract("sgcz,szcr->sgr", self.joint, z)

    def factored(self) -> "Factored":
        return Factored(self.moments, self.each.mT @ self.each, self.joint)


class Factored(NamedTuple):
    """That form with `each` squared, (S, z, z): on polyhedra far smaller than its matrix."""

    moments: Floats
    gram: Floats
    joint: Floats

    @property
    def size(self) -> int:
        """The number of entries that are held."""
        return sum(part.size for part in self)

    def applied(self, v: Floats) -> Floats:
        """The matrix times v (R, S, columns), as (R, S, N)."""
        components = Components(self.moments)
        z = components.of(v.transpose(1, 2, 0)).swapaxes(1, 3).copy()
        images = contract("srcz,sza->srca", z, self.gram)
        images += contract("srg,sgcz->srcz", contract("srcz,sgcz->srg", z, self.joint), self.joint)
        return components.transposed(images.swapaxes(1, 3)).transpose(2, 0, 1)

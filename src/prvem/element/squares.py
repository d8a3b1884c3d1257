"""Symmetric forms on a cell's unknowns, held in the scalar unknowns of its `Components`."""

from typing import NamedTuple

import numpy as np

from prvem import native
from prvem.arrays import Floats, contract
from prvem.element.components import Components


class Squares(NamedTuple):
    """Σ_c |each e_c|² + |Σ_c joint_c e_c|², for the i nodal values e_c of a component of v - π_l v.

    The shapes are each (S, rows, i) and joint (S, rows, d, i).
    """

    each: Floats
    joint: Floats

    def roots(self, scalars: Floats) -> tuple[Floats, Floats]:
        """What is squared, (S, rows, d, R) and (S, rows, R), for scalar unknowns (S, z, d, R)."""
        e = scalars[:, : self.each.shape[2]]
        return contract("sai,sicr->sacr", self.each, e), contract("sgci,sicr->sgr", self.joint, e)

    def form(self, components: Components, gram: Floats) -> "Form":
        """The sum with Σ_c z_c · gram z_c in all scalar unknowns, which takes over that array."""
        nodes = self.each.shape[2]
        gram[:, :nodes, :nodes] += self.each.mT @ self.each.copy()  # numpy's own square is slower
        return Form(*map(np.ascontiguousarray, (*components, gram, self.joint)))


class Form(NamedTuple):
    """Σ_c z_c · gram z_c + |Σ_c joint_c e_c|². On polyhedra it is far smaller than its matrix.

    The first three fields are those of `Components`. All are contiguous.
    """

    fluxes: Floats
    fields: Floats
    values: Floats
    gram: Floats
    joint: Floats

    @property
    def size(self) -> int:
        """The number of entries that are held."""
        return sum(part.size for part in self)

    def structure(self) -> list[int]:
        """As native/forms.h has it. It holds addresses, and so must not outlive the form."""
        sizes = *self.fluxes.shape, self.values.shape[2], self.joint.shape[1]
        return [*sizes, *map(native.word, self)]

    def matrix(self, columns: int) -> Floats:
        """Its matrix (S, N, columns), up to a column beyond those of the nodes."""
        result = np.empty((len(self.gram), self.joint.shape[2] * self.gram.shape[1], columns))
        structure = np.array(self.structure())
        native.run("form_matrices", structure, columns, result, native.blas("dgemm"))
        return result

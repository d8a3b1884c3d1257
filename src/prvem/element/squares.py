"""Symmetric forms on a cell's unknowns, held in the scalar unknowns of its `Components`."""

from typing import Any, NamedTuple

import numpy as np

from prvem import native
from prvem.arrays import Floats, contract
from prvem.element.components import Components
from prvem.element.projection import Energy
from prvem.packed import Packed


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

    def form(self, components: Components, energy: Energy, weights: Floats | float) -> "Form":
        """The sum with each component's energy, weighted by a number or by (S, 1, 1)."""
        of_nodes, of_moments = energy
        nodal = contract("sai,saj->sij", weights * of_nodes, of_nodes)
        nodal += contract("sai,saj->sij", self.each, self.each)
        weighted = weights * of_moments
        mixed = contract("sab,sai->sbi", weighted, of_nodes[:, : weighted.shape[1]])
        inner = contract("sab,sag->sbg", weighted, of_moments)
        return Form(*map(np.ascontiguousarray, (*components, nodal, mixed, inner, self.joint)))


class Form(NamedTuple):
    """Σ_c z_c · [[nodal, mixed^T], [mixed, inner]] z_c + |Σ_c joint_c e_c|².

    On polyhedra it is far smaller than its matrix. The first three fields are those of
    `Components`. All are contiguous.
    """

    fluxes: Floats
    fields: Floats
    values: Floats
    nodal: Floats
    mixed: Floats
    inner: Floats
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
        self._multiply(columns, False, result := np.empty(self._shape(columns)))
        return result

    def packed(self, columns: int) -> Packed:
        """The same in less room."""
        result = Packed.empty(*self._shape(columns))
        self._multiply(columns, True, result.entries)
        return result

    def _shape(self, columns: int) -> tuple[int, int, int]:
        count, nodes, moments = self.values.shape
        return count, self.joint.shape[2] * (nodes + moments), columns

    def _multiply(self, *arguments: Any) -> None:
        native.run("form_matrices", np.array(self.structure()), *arguments, native.blas("dgemm"))

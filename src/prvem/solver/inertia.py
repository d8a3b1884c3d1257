"""The convection and mass forms, with a method's stand-in I for each virtual function:

    c(w, u, v) = ∫ (π_{k-1} ∇u  I w) · I v        d(u, v) = ∫ I u · I v

A reconstruction makes these the paper's c_h^+ and d_h^+; with EVEM's I = π_k they are the classical
forms.
"""

from functools import cached_property

import numpy as np

from prvem.arrays import Floats
from prvem.element import triangle
from prvem.element.methods import Method
from prvem.element.triangle import dimension
from prvem.element.virtual import stabilisation
from prvem.solver.batches import apply, apply_transposed
from prvem.solver.space import Batch, Space


class Inertia:
    """The forms of one method on a space. Integration is exact."""

    def __init__(self, space: Space, method: Method) -> None:
        self.space = space
        self.operators = list(space.operators(method))
        self._gradients = [batch.element.gradient_projection() for batch in space.batches]
        rule = 2 * method.degree + space.order - 1
        values, _ = triangle.tabulated(method.degree, rule)
        _, slopes = triangle.tabulated(space.order - 1, rule)
        # The mean of φ_a φ_b φ_g on a triangle; a, b belong to I, and g to the gradient.
        self._triple = np.einsum("qa,qb,qg->abg", values, values, slopes)

    def _areas(self, batch: Batch) -> Floats:
        polygons = batch.element.polygons
        return polygons.fractions * polygons.area[:, None]

    @cached_property
    def mass(self) -> list[Floats]:
        """The local matrices (S, N, N) of d, plus |K| times the element's stabilisation.

        Without it the functions that I maps to zero have no inertia, and for small ν the
        convection blows them up. It vanishes on polynomials and does not involve the pressure.
        """
        matrices: list[Floats] = []
        for batch, operator in self.operators:
            weighted = operator * self._areas(batch)[..., None, None, None]
            shape = (len(operator), -1, operator.shape[-1])
            element = batch.element
            virtual = stabilisation(element, element.remainder(element.basis.gradient()))
            virtual *= element.polygons.area[:, None, None]
            matrices.append(weighted.reshape(shape).mT @ operator.reshape(shape) + virtual)
        return matrices

    def _pieces(self, index: int, velocity: Floats) -> tuple[Floats, Floats]:
        """I u (C, T, 2, dim) and π_{k-1} ∇u (C, T, 2, 2, dim) on the sub-triangles."""
        batch, operator = self.operators[index]
        count, size = len(batch.cells), dimension(self.space.order - 1)
        field = apply(operator, self.space.local(batch, velocity)).reshape(
            count, *operator.shape[1:4]
        )
        on_cell = apply(self._gradients[index], self.space.fluctuation(batch, velocity))
        slopes = self.space.on_triangles(batch, on_cell.reshape(count, 4, size))
        return field, slopes.reshape(count, -1, 2, 2, size)

    def convection(self, velocity: Floats) -> Floats:
        """The functional c(u, u, ·), for one velocity (size,)."""
        result = self.space.functionals(1)
        for index, (batch, operator) in enumerate(self.operators):
            field, slopes = self._pieces(index, velocity)
            products = np.einsum("ctdb,ctidg->ctibg", field, slopes)
            moments = np.tensordot(products, self._triple, axes=([3, 4], [1, 2]))
            moments *= self._areas(batch)[..., None, None]
            local = apply_transposed(operator, moments.reshape(1, len(field), -1))
            self.space.add(result, batch, local)
        return result

    def jacobians(self, velocity: Floats) -> list[Floats]:
        """The local matrices (C, N, N) of w ↦ c(w, u, ·) + c(u, w, ·)."""
        matrices = []
        for index, (batch, operator) in enumerate(self.operators):
            field, slopes = self._pieces(index, velocity)
            count, triangles, _, size = field.shape
            areas, unknowns = self._areas(batch)[..., None, None, None], operator.shape[-1]
            low = slopes.shape[-1]

            by_slope = np.tensordot(slopes, self._triple, axes=(4, 2)).swapaxes(3, 4)
            by_slope = by_slope.reshape(count, triangles, 2 * size, 2 * size)
            moved = by_slope @ operator.reshape(len(operator), triangles, 2 * size, unknowns)

            by_field = np.tensordot(field, self._triple, axes=(3, 1))
            by_field = by_field @ batch.element.basis.on_triangles[:, :, None, :low, :low]
            by_field = by_field.swapaxes(2, 3).reshape(count, 1, triangles * size, 2 * low)
            carried = by_field @ self._gradients[index].reshape(-1, 2, 2 * low, unknowns)
            carried = carried.reshape(count, 2, triangles, size, unknowns).swapaxes(1, 2)

            total = (moved.reshape(carried.shape) + carried) * areas
            tests = operator.reshape(len(operator), -1, unknowns)
            matrices.append(tests.mT @ total.reshape(count, -1, unknowns))
        return matrices

"""The iterative route to the saddle-point system: a block-triangular preconditioner.

For A it factorises one scalar matrix, the mean of the components' diagonal blocks, which takes
1/d³ of the work and 1/d² of the memory of A's own factors. For the Schur complement it takes the
pressure's mass matrix, and Cahouet and Chabard's Laplacian where A has a term of order zero.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy import sparse

from prvem.arrays import Floats, contract
from prvem.exceptions import ConvergenceError
from prvem.linalg.condensation import Condensed, eliminate, extend
from prvem.linalg.constraints import Constraints
from prvem.linalg.direct import ILL_CONDITIONED
from prvem.linalg.multifrontal import Blocks, Factor, Order, Pattern
from prvem.linalg.ordering import elimination_order
from prvem.packed import largest_diagonal
from prvem.parallel import mapped

_SCHUR = 4.0  # M over the Schur complement for ν = 1, in the middle of its spectrum
_ROUGH = 1e-3  # the relative error that single precision may cause


class BlockInverse:
    """A rough inverse of the saddle-point system, whose quality does not depend on h."""

    def __init__(
        self, constraints: Constraints, matrices: Sequence[Floats], symmetric: bool
    ) -> None:
        self.space = space = constraints.space
        self.constraints = constraints
        self._viscosity, reaction = np.empty((2, space.mesh.n_cells))

        stiffness = space.stiffness

        def reduced(index: int) -> tuple[Condensed, Floats, float]:
            batch, matrix = space.batches[index], matrices[index]
            laplacian = matrix if matrices is stiffness else stiffness[index]
            found = _coefficients(matrix, laplacian, space.constants[batch])
            self._viscosity[batch.cells], reaction[batch.cells] = found
            cells = Condensed.of(matrix, space.interior, symmetric)
            return cells, _mean_block(cells.complement(matrix), space.d), largest_diagonal(matrix)

        self._condensed, scalars, sizes = zip(
            *mapped(reduced, range(len(matrices)), space.is_large), strict=True
        )
        self.largest: float = max(sizes)
        pairs, d = zip(map(space.nodes, space.batches), scalars, strict=True), space.d
        if (nodes := constraints.free_nodes) is not None:
            numbers = np.full(space.skeleton.count, -1, dtype=np.int32)
            numbers[nodes] = np.arange(len(nodes))
            blocks = [Blocks(numbers[own], matrix) for own, matrix in pairs]
            order = elimination_order(constraints.parts.at(np.arange(0, constraints.count, d)))
        else:  # the conditions treat the components differently
            each = (Blocks(d * own + c, matrix) for own, matrix in pairs for c in range(d))
            blocks = [part for given in each for part in constraints.on_free(given)]
            order = elimination_order(constraints.parts, sets=constraints.components)
        self._factor = _rough_factor(blocks, order, symmetric)
        self._loads = 1 if nodes is None else d
        reaction /= space.volumes
        self._laplacian = _laplacian(constraints, reaction) if reaction.any() else np.zeros_like

    def __call__(self, momentum: Floats, divergence: Floats) -> tuple[Floats, Floats]:
        """The corrections for residuals (R, size) and mean divergences (R, cells)."""
        space, constraints = self.space, self.constraints
        pressure = -_SCHUR * self._viscosity * divergence
        pressure -= [self._laplacian(row * space.volumes) for row in divergence]
        loads = momentum + space.divergence_transposed(pressure)
        velocity = np.empty_like(loads)
        for row, load in zip(velocity, loads, strict=True):
            free = constraints.restrict(eliminate(space, self._condensed, load))
            found = self._factor(free.reshape(-1, self._loads).T)
            row[:] = constraints.prolong(found.T.ravel())
            extend(space, self._condensed, load, row)
        return velocity, pressure


def _rough_factor(blocks: Sequence[Blocks], order: Order, symmetric: bool) -> Factor:
    """In single precision, unless that leaves too few digits of a constant."""
    scale = 1 / max(largest_diagonal(each.matrices) for each in blocks)
    image = np.zeros(len(order.unknowns) + 1)
    for numbers, matrices, _ in blocks:
        np.add.at(image, numbers, contract("snm,sm->sn", matrices[:], (numbers >= 0) * 1.0))
    pattern = Pattern([each.numbers for each in blocks], order)
    with suppress(ArithmeticError):
        factor = Factor(blocks, pattern, symmetric, np.float32, scale)
        if np.abs(factor(image[None, :-1]) - 1).max(initial=0) < _ROUGH:
            return factor
        del factor
    try:
        return Factor(blocks, pattern, symmetric, np.float64, scale)
    except ArithmeticError:
        raise ConvergenceError(ILL_CONDITIONED) from None


def _mean_block(matrix: Floats, d: int) -> Floats:
    total = matrix[:, ::d, ::d] / d
    for component in range(1, d):
        total += matrix[:, component::d, component::d] / d
    return total


def _coefficients(matrix: Floats, laplacian: Floats, constants: Floats) -> tuple[Floats, Floats]:
    """ν and σ |K| for which A resembles -ν Δ + σ: from its diagonal, and from constants."""
    if matrix is laplacian:
        return np.ones(1), np.zeros(1)
    diagonal = np.trace(matrix, 0, 1, 2)
    images = contract("snm,cm->scn", matrix[:, : matrix.shape[2]], constants)
    energy = contract("scn,cn->s", images, constants) / len(constants)
    viscosity = np.abs(diagonal) / np.trace(laplacian, 0, 1, 2)
    return viscosity, np.where(energy > 1e-9 * diagonal, energy, 0)


def _laplacian(constraints: Constraints, reaction: Floats) -> Callable[[Floats], Floats]:
    """The inverse of the two-point flux scheme for -div(∇p / σ)."""
    from scipy.sparse.linalg import splu

    space = constraints.space
    incidence, (source, target) = space.incidence, constraints.twins
    turns, count = -space.outward[source] * space.outward[target], space.mesh.n_facets
    incidence = incidence + incidence @ sparse.csr_array((turns, (target, source)), (count, count))
    inertia = abs(incidence).T @ (np.maximum(reaction, 1e-8 * reaction.max()) * space.volumes)
    probe = constraints.prolong(np.sin(np.arange(1, constraints.count + 1)))
    passable = np.abs(space.facet_flux @ probe) > 1e-12 * space.facets.measures
    passable[target] = False
    weights = passable * 2 * space.facets.measures**2 / np.where(inertia > 0, inertia, np.inf)
    matrix = incidence @ sparse.diags_array(weights) @ incidence.T
    matrix += sparse.diags_array(1e-10 * matrix.diagonal())
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve

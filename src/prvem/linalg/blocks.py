"""The iterative route to the saddle-point system: a block-triangular preconditioner.

For A it factorises one scalar matrix, the mean of the components' diagonal blocks, which takes
1/d³ of the work and 1/d² of the memory of A's own factors. For the Schur complement it takes the
pressure's mass matrix, and Cahouet and Chabard's Laplacian where A has a term of order zero.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from prvem.arrays import Floats, contract
from prvem.linalg import factorisation
from prvem.linalg.constraints import Constraints
from prvem.linalg.penalty import condensed, eliminate, extend
from prvem.spaces.space import Space

_SCHUR = 4.0  # M over the Schur complement for ν = 1, in the middle of its spectrum


class BlockInverse:
    """A rough inverse of the saddle-point system, whose quality does not depend on h."""

    def __init__(
        self, constraints: Constraints, matrices: Sequence[Floats], symmetric: bool
    ) -> None:
        self.space = space = constraints.space
        self.constraints = constraints
        self._condensed = condensed(space, matrices, symmetric)

        def scalar(index: int) -> Floats:
            return _mean_block(self._condensed[index].complement(matrices[index]), space.d)

        factorise = factorisation.rough_cholesky if symmetric else factorisation.lu
        if (nodes := constraints.free_nodes) is not None:
            rank = np.full(space.skeleton.count, -1, dtype=np.int32)
            rank[nodes] = np.arange(len(nodes))
            numbers = [rank[space.nodes(batch)] for batch in space.batches]
            matrix = factorisation.assemble(len(nodes), numbers, scalar, symmetric)
            inverse = factorise(matrix, constraints.fronts[:: space.d])
            self._velocity = lambda load: inverse(load.reshape(-1, space.d)).ravel()
        else:  # the conditions treat the components differently
            matrix = constraints.assemble(lambda n: np.kron(scalar(n), np.eye(space.d)), symmetric)
            matrix.eliminate_zeros()
            self._velocity = factorisation.apart(factorise, matrix, constraints.fronts)
        self._viscosity, reaction = _coefficients(space, matrices)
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
            row[:] = constraints.prolong(self._velocity(free))
            extend(space, self._condensed, load, row)
        return velocity, pressure


def _mean_block(matrix: Floats, d: int) -> Floats:
    total = matrix[:, ::d, ::d] / d
    for component in range(1, d):
        total += matrix[:, component::d, component::d] / d
    return total


def _coefficients(space: Space, matrices: Sequence[Floats]) -> tuple[Floats, Floats]:
    """ν and σ (cells,) for which A resembles -ν Δ + σ: from its diagonal, and from constants."""
    viscosity, reaction = np.empty((2, space.mesh.n_cells))
    for batch, matrix, stiffness in zip(space.batches, matrices, space.stiffness, strict=True):
        diagonal, constants = np.trace(matrix, 0, 1, 2), space.constants[batch]
        viscosity[batch.cells] = np.abs(diagonal) / np.trace(stiffness, 0, 1, 2)
        images = contract("snm,cm->scn", matrix[:, : matrix.shape[2]], constants)
        energy = contract("scn,cn->s", images, constants) / space.d
        reaction[batch.cells] = np.where(energy > 1e-9 * diagonal, energy, 0)
    return viscosity, reaction / space.volumes


def _laplacian(constraints: Constraints, reaction: Floats) -> factorisation.Inverse:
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

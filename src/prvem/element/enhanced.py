"""The L2 projection onto P_k² in the enhanced virtual space."""

import numpy as np

from prvem.arrays import Floats
from prvem.element.polynomials import CellBasis
from prvem.element.triangle import dimension
from prvem.element.virtual import VirtualElement, complement


def enhanced_projection(element: VirtualElement, orthogonal: bool = False) -> Floats:
    """π_k v, (S, 2, dim P_k, N).

    The degrees of freedom give the moments of v against ∇P_{k+1} and (x - x_K)^⊥ P_{k-3}. The
    enhanced space takes those against the rest of (x - x_K)^⊥ P_{k-1} from Π∇ v. That gives the
    published numbers; `orthogonal` replaces this rest by the L2-orthogonal complement of the known
    fields, as the paper's text has it.
    """
    order, count, size = element.order, element.polygons.count, element.basis.size
    higher = CellBasis(element.polygons, order + 1)
    gradients = higher.gradient()[..., 1:].reshape(count, 2 * size, -1)
    rotations = element.basis.rotation()
    known = rotations[..., : dimension(order - 3)]
    low = element.moments.shape[2]
    moments = np.concatenate(
        [
            element.gradient_moments(higher.boundary_moments(order, order + 1)),
            (known[:, :, :low].mT @ element.moments).sum(axis=1),
        ],
        axis=1,
    )
    given = moments.shape[1]
    tests = np.concatenate([gradients, rotations.reshape(count, 2 * size, -1)], axis=2)
    if orthogonal:
        tests[..., given:] = complement(tests[..., :given])
    energy = element.energy_projection.reshape(count, 2 * size, -1)
    defect = moments - tests[..., :given].mT @ energy
    projection = energy + np.linalg.inv(tests.mT)[..., :given] @ defect
    return projection.reshape(element.energy_projection.shape)

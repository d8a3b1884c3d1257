"""The L2 projection onto P_k^d in the enhanced virtual space."""

import numpy as np

from prvem.arrays import Floats, contract
from prvem.element.base import Element
from prvem.element.polynomials import Basis


def enhanced_projection(element: Element, orthogonal: bool = False) -> Floats:
    """π_k v, (S, d, dim P_k, N).

    The degrees of freedom give the moments of v against ∇P_{k+1} and (x - x_K) ∧ P_{k-3}. The
    enhanced space takes those against the rest of (x - x_K) ∧ P_{k-1} from Π∇ v. That gives the
    published numbers; `orthogonal` replaces this rest by the L2-orthogonal complement of the known
    fields, as the paper's text has it.
    """
    cells, order, energy = element.cells, element.order, element.energy_projection
    higher = Basis(cells.corners(), cells.fractions, order + 1, element.basis.alike)
    of_gradients = element.gradient_moments(element.boundary_moments(element.on_facets(higher)))
    known = element.basis.rotations(order - 2)
    of_rotations = contract("scag,scan->sgn", known, element.moments)
    moments = np.concatenate([of_gradients, of_rotations], axis=1)

    given = moments.shape[1]
    tests = np.concatenate([higher.gradient()[..., 1:], element.basis.rotations(order)], axis=3)
    tests = tests.reshape(cells.count, -1, tests.shape[3])
    if orthogonal:
        tests[..., given:] = np.linalg.qr(tests)[0][..., given:]
    defect = moments - tests[..., :given].mT @ energy.reshape(cells.count, -1, element.size)
    return energy + (np.linalg.inv(tests.mT)[..., :given] @ defect).reshape(energy.shape)

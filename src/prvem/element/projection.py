"""The energy projection, of a scalar or of one component, from its traces and moments.

    (∇ Π∇ v, ∇q) = -(v, Δq) + ∮ v ∂q/∂n,        Π∇ v has the mean of v.

Π∇ keeps the polynomial π_l v, and for the rest e = v - π_l v only the boundary term remains. That
is (π_{k-1} ∇e, ∇q). So ∇ Π∇ e is the gradient nearest to π_{k-1} ∇e, and a QR factorisation finds
it without squaring the condition of a stretched cell.
"""

import numpy as np

from prvem.arrays import Floats, diagonal
from prvem.stacks import qr, triangular_inverse


def energy_projection(gradient: Floats, boundary: Floats, moments: int) -> tuple[Floats, Floats]:
    """Π∇ v, (S, dim P_k, z), from the i nodal values of e and this many `moments` of v.

    `gradient` is the basis's, and `boundary` (S, dim P_{k-1}, d, i) is π_{k-1} ∇e: it holds
    (1/|K|) ∮ φ_i q n for the nodal functions. Also gives the matrix Y (S, dim P_k - 1, z) with
    ‖∇ Π∇ v‖² = |K| |Y v|².
    """
    (count, lower, d, nodes), size = boundary.shape, gradient.shape[3]
    orthogonal, upper = qr(gradient[..., 1:].swapaxes(1, 2))
    energy = np.empty((count, size - 1, nodes + moments))
    result = np.zeros((count, size, nodes + moments))
    nearest, slopes = energy[..., :nodes], boundary.reshape(count, lower * d, nodes)
    np.matmul(orthogonal.reshape(count, lower * d, -1).mT, slopes, nearest)
    energy[..., nodes], energy[..., nodes + 1 :] = 0, upper[..., : moments - 1]
    np.matmul(triangular_inverse(upper), nearest, result[:, 1:, :nodes])
    diagonal(result[..., nodes:])[:] = 1
    return result, energy

"""The energy projection, of a scalar or of one component, from its traces and moments.

    (∇ Π∇ v, ∇q) = -(v, Δq) + ∮ v ∂q/∂n,        Π∇ v has the mean of v.

The right-hand side is (π_{k-1} ∇v, ∇q). So ∇ Π∇ v is the gradient nearest to π_{k-1} ∇v, and a QR
factorisation finds it without squaring the condition of a stretched cell.
"""

import numpy as np

from prvem.arrays import Floats
from prvem.stacks import qr, triangular_inverse


def gradient_projection(gradient: Floats, boundary: Floats, moments: int) -> Floats:
    """π_{k-1} ∇v, (S, dim P_{k-1}, d, z), from (∂v, q) = -(v, ∂q) + ∮ v q n.

    `gradient` is the basis's, and `boundary` (S, dim P_{k-1}, d, i) holds (1/|K|) ∮ φ_i q n for the
    nodal functions. The z unknowns of v are its i nodal values, and this many `moments`.
    """
    count, lower, d, nodes = boundary.shape
    slopes = np.empty((count, lower, d, nodes + moments))
    slopes[..., :nodes] = boundary
    np.negative(gradient[:, :, :moments, :lower].transpose(0, 3, 1, 2), out=slopes[..., nodes:])
    return slopes


def energy_projection(gradient: Floats, slopes: Floats, mean: int) -> tuple[Floats, Floats]:
    """Π∇ v, (S, dim P_k, z), from π_{k-1} ∇v and the unknown that is the `mean`.

    Also gives the matrix Y (S, dim P_k - 1, z) with ‖∇ Π∇ v‖² = |K| |Y v|².
    """
    count, lower, d, size = slopes.shape
    orthogonal, upper = qr(gradient[..., 1:].swapaxes(1, 2))
    nearest = orthogonal.reshape(count, lower * d, -1).mT @ slopes.reshape(count, lower * d, size)
    result = np.empty((count, gradient.shape[3], size))
    result[:, 0] = np.arange(size) == mean
    np.matmul(triangular_inverse(upper), nearest, result[:, 1:])
    return result, nearest

"""The energy projection, of a scalar or of one component, from its traces and moments.

    (∇ Π∇ v, ∇q) = -(v, Δq) + ∮ v ∂q/∂n,        Π∇ v has the mean of v.

Π∇ keeps the polynomial π_l v, and for the rest e = v - π_l v only the boundary term remains. That
is (π_{k-1} ∇e, ∇q). So ∇ Π∇ e is the gradient nearest to π_{k-1} ∇e, and a QR factorisation finds
it without squaring the condition of a stretched cell.
"""

from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats, diagonal
from prvem.stacks import least_squares


class Energy(NamedTuple):
    """∇ Π∇ v in an orthonormal basis of the gradients, from e at the nodes and from π_l v.

    The shapes are (S, dim P_k - 1, i) and (S, dim P_l - 1, dim P_l): π_l v has only the first rows.
    """

    of_nodes: Floats
    of_moments: Floats


def energy_projection(gradient: Floats, boundary: Floats, moments: int) -> tuple[Floats, Energy]:
    """Π∇ v, (S, dim P_k, z), from the i nodal values of e and this many `moments` of v.

    `gradient` is the basis's, and `boundary` (S, dim P_{k-1}, d, i) is π_{k-1} ∇e: it holds
    (1/|K|) ∮ φ_i q n for the nodal functions.
    """
    count, *_, nodes = boundary.shape
    result = np.zeros((count, gradient.shape[3], nodes + moments))
    upper, gradients = np.zeros((count, moments - 1, moments)), gradient[..., 1:].swapaxes(1, 2)
    nearest = least_squares(gradients, boundary, result[:, 1:, :nodes], upper[..., 1:])
    diagonal(result[..., nodes:])[:] = 1
    return result, Energy(nearest, upper)

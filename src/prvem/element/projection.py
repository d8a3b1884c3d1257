"""The energy projection, of a scalar or of one component, from its traces and moments.

    (∇ Π∇ v, ∇q) = -(v, Δq) + ∮ v ∂q/∂n,        Π∇ v has the mean of v.

The right-hand side is (π_{k-1} ∇v, ∇q). So ∇ Π∇ v is the gradient nearest to π_{k-1} ∇v, and a QR
factorisation finds it without squaring the condition of a stretched cell.
"""

from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats
from prvem.stacks import qr, triangular_inverse


class Linear(NamedTuple):
    """A polynomial's dependence on the nodal values (S, ..., i) and the moments (S, ..., b)."""

    of_nodes: Floats
    of_moments: Floats


def gradient_projection(gradient: Floats, boundary: Floats, moments: int) -> Linear:
    """π_{k-1} ∇v, (S, d, dim P_{k-1}), from (∂v, q) = -(v, ∂q) + ∮ v q n.

    `gradient` is the basis's, `boundary` (S, d, dim P_{k-1}, i) holds (1/|K|) ∮ φ_i q n for the
    nodal functions, and v has this many `moments`.
    """
    return Linear(boundary, -gradient[:, :, :moments, : boundary.shape[2]].mT)


def energy_projection(gradient: Floats, slopes: Linear) -> tuple[Linear, Floats]:
    """Π∇ v, (S, dim P_k), from π_{k-1} ∇v; and R with ‖∇q‖² = |K| |R q|², (S, dim - 1, dim)."""
    count, d, lower, size = gradient.shape
    orthogonal, upper = qr(gradient[..., 1:].reshape(count, d * lower, size - 1))
    fit = np.zeros((count, size, d * lower))
    fit[:, 1:] = triangular_inverse(upper) @ orthogonal.mT
    result = Linear(*(fit @ part.reshape(count, d * lower, part.shape[3]) for part in slopes))
    result.of_moments[:, 0, 0] = 1
    return result, np.concatenate([np.zeros((count, size - 1, 1)), upper], axis=2)

"""The vorticity problem for ν = 1, for the peers that take arrays.

u = (-b(x) b'(y), b'(x) b(y)) with b(t) = t² (t - 1)², and p = sin 2πx cos 2πy.
"""

import numpy as np

from prvem.arrays import Floats


def _bump(t: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """b and its first three derivatives."""
    s, slope = t * (t - 1), 2 * t - 1
    return s * s, 2 * s * slope, 12 * s + 2, 12 * slope


def gradient(x: Floats, y: Floats) -> Floats:
    """∇u, (component, direction, ...)."""
    a, b = _bump(x), _bump(y)
    return np.array([[-a[1] * b[1], -a[0] * b[2]], [a[2] * b[0], a[1] * b[1]]])


def pressure(x: Floats, y: Floats) -> Floats:
    return np.sin(2 * np.pi * x) * np.cos(2 * np.pi * y)


def force(x: Floats, y: Floats) -> Floats:
    """-Δu + ∇p, (component, ...)."""
    a, b, k = _bump(x), _bump(y), 2 * np.pi
    return np.array(
        [
            a[2] * b[1] + a[0] * b[3] + k * np.cos(k * x) * np.cos(k * y),
            -a[3] * b[0] - a[1] * b[2] - k * np.sin(k * x) * np.sin(k * y),
        ]
    )


def pressure_error(values: Floats, x: Floats, y: Floats, weights: Floats) -> float:
    """‖p - p_h‖ from p_h at quadrature points, after shifting it to mean zero."""
    difference = values - np.average(values, weights=weights) - pressure(x, y)
    return float(np.sqrt((weights * difference**2).sum()))

"""The benchmark's plane flow for ν = 1, for the peers that take arrays.

u = (sin² 4πx sin 8πy, -sin 8πx sin² 4πy) and p = sin 2πx cos 2πy.
"""

import numpy as np
from numpy import cos, pi, sin

from prvem.arrays import Floats


def gradient(x: Floats, y: Floats) -> Floats:
    """∇u, (component, direction, ...)."""
    a, b = 8 * pi * x, 8 * pi * y
    stretch = sin(a) * sin(b)
    return 4 * pi * np.array([[stretch, (1 - cos(a)) * cos(b)], [cos(a) * (cos(b) - 1), -stretch]])


def pressure(x: Floats, y: Floats) -> Floats:
    return sin(2 * pi * x) * cos(2 * pi * y)


def force(x: Floats, y: Floats) -> Floats:
    """-Δu + ∇p, (component, ...)."""
    a, b, k = 8 * pi * x, 8 * pi * y, 2 * pi
    return np.array(
        [
            32 * pi**2 * sin(b) * (1 - 2 * cos(a)) + k * cos(k * x) * cos(k * y),
            32 * pi**2 * sin(a) * (2 * cos(b) - 1) - k * sin(k * x) * sin(k * y),
        ]
    )


def pressure_error(values: Floats, x: Floats, y: Floats, weights: Floats) -> float:
    """‖p - p_h‖ from p_h at quadrature points, after shifting it to mean zero."""
    difference = values - np.average(values, weights=weights) - pressure(x, y)
    return float(np.sqrt((weights * difference**2).sum()))

"""An iteration that solves equations with the factors of a system that is only near to them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats
from prvem.equations.setting import State
from prvem.linalg.saddle import SaddlePoint

_LEAST_RATE = 0.03  # that a forecast of the next correction may assume
_NOISE = 1e-6  # corrections that stall below this share of the solution may be round-off
_BACKWARD_ERROR = 1e-14


class Relaxed(NamedTuple):
    """Where some corrections have led, and whether that meets the tolerance."""

    state: State
    corrections: int
    converged: bool


def residual(system: SaddlePoint, state: State) -> float:
    """The norm of the momentum equation's residual."""
    space = system.space
    momentum = state.functional[:, : space.size] + space.divergence_transposed(state.pressure)
    return float(np.linalg.norm(system.constraints.equations(momentum[0])))


def relax(
    system: SaddlePoint,
    functional_of: Callable[[Floats], Floats],
    start: State,
    tolerance: float,
    most: int,
) -> Relaxed:
    """Solve  functional_of(u) + B^T p = 0,  B u = 0  to a velocity error below `tolerance`.

    The system's corrections are mixed as Anderson proposed, which for linear equations is GMRES.
    It ends after `most` of them, or at the best state so far if they diverge.
    """
    best = state = start
    size = start.velocity.shape[1]
    weight = system.space.length / system.viscosity
    steps: list[Floats] = []
    targets: list[Floats] = []
    lengths: list[float] = []
    for count in range(1, most + 1):
        du, dp = system.correction(state.functional, state.velocity, state.pressure)
        length = float(np.abs(du).max())
        if not length < 10 * min(lengths, default=np.inf) + tolerance:
            return Relaxed(best, count, _is_noise(system, best, min(lengths, default=np.inf)))
        rate = length / lengths[-1] if lengths else 1.0
        if count > 3 and length > min(lengths[:-1]) / 2 and _is_noise(system, state, length):
            return Relaxed(state, count, True)
        best = state if length < min(lengths, default=np.inf) else best
        lengths.append(length)
        steps.append(np.concatenate([du[0], weight * dp[0]]))
        targets.append(target := np.hstack([state.velocity + du, state.pressure + dp]))
        if count > 1:
            changes = np.array(steps[:-1]) - steps[-1]
            scales = np.maximum(np.linalg.norm(changes, axis=1), np.finfo(float).tiny)
            changes /= scales[:, None]
            weights = np.linalg.lstsq(changes @ changes.T, changes @ steps[-1], rcond=1e-12)[0]
            target = target - weights / scales @ (np.concatenate(targets[:-1]) - target)
        velocity, pressure = target[:, :size], target[:, size:]
        state = State(velocity, pressure, functional_of(velocity))
        floor = 1e-15 * system.size(velocity, pressure)[0]
        if length * min(max(rate, _LEAST_RATE), 1) <= tolerance + floor:
            return Relaxed(state, count, True)
    return Relaxed(state, most, False)


def _is_noise(system: SaddlePoint, state: State, length: float) -> bool:
    """Where small ν or thin cells leave the system ill-conditioned, corrections fall no further."""
    u, p = state.velocity, state.pressure
    if not length <= _NOISE * system.size(u, p)[0]:
        return False
    terms = system.terms(state.functional, u, p)[0]
    return bool(residual(system, state) <= _BACKWARD_ERROR * terms)

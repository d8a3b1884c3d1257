"""Backward differentiation formulas on any times, and the choice of their order and step.

`times` (n,) and `velocities` (n, size) run from the newest to the oldest.
"""

from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats

HIGHEST_ORDER = 5
_SAFETY = 0.85
_WORTH_GROWING = 1.3  # a new step may need new factors
_MOST_GROWTH = 8.0
_LEAST_GAIN = 0.55
_NEGLIGIBLE = 0.1


def _lagrange(gaps: Floats) -> Floats:
    """The values at 0 of the Lagrange polynomials on these nodes."""
    differences = gaps - gaps[:, None]
    np.fill_diagonal(differences, gaps)
    return np.prod(gaps / differences, axis=1)


def extrapolations(t: float, times: Floats, velocities: Floats) -> Floats:
    """The values (n, size) at t of the polynomials of degree 0 to n - 1 through the newest ones."""
    weights = np.zeros((len(times), len(times)))
    for count, row in enumerate(weights, 1):
        row[:count] = _lagrange(t - times[:count])
    return velocities[0] + weights[:, 1:] @ (velocities[1:] - velocities[0])


def derivative(t: float, times: Floats, velocities: Floats) -> tuple[float, Floats]:
    """σ and w (1, size) in the formula ∂t u ≈ σ u - w of order n."""
    gaps = t - times
    weights = _lagrange(gaps) / gaps
    return float(weights.sum()), weights[None] @ velocities


def local_errors(t: float, times: Floats, misses: Floats) -> Floats:
    """What a step of order 0 to n - 1 adds to the error, from the `misses` (n, size) of the
    extrapolations; root mean squares (n,)."""
    return magnitude(misses) * (t - times[0]) / (t - times)


def magnitude(velocities: Floats) -> Floats:
    """The root mean square of the unknowns, along the last axis."""
    return np.sqrt(np.einsum("...n,...n->...", velocities, velocities) / velocities.shape[-1])


class Pace(NamedTuple):
    """The order and length of the next step, and for how many steps they have `held`."""

    order: int
    length: float
    held: int = 0

    def _factors(self, errors: Floats, highest: int) -> dict[int, float]:
        """By how much the step may grow at each order that comes into question.

        Above order 2, convection excites modes that no higher order approximates better. So such an
        order must gain clearly on the one below, or its steps would shrink to its stability limit.
        """
        lowest, factors = max(self.order - 1, 1), {}
        for n in range(lowest, min(highest, len(errors) - 1, HIGHEST_ORDER) + 1):
            if n > max(lowest, 2) and errors[n] > max(_LEAST_GAIN * errors[n - 1], _NEGLIGIBLE):
                break
            factors[n] = _SAFETY * max(float(errors[n]), 1e-30) ** (-1 / (n + 1))
        return factors

    def accepted(self, errors: Floats) -> "Pace":
        """After a step with these `local_errors`, as shares of what is allowed.

        A change waits until the formula has seen only equal steps, which keeps it stable.
        """
        factors = self._factors(errors, self.order + 1)
        if self.held >= self.order and self.order < len(errors):
            order = max(factors, key=lambda n: factors[n] * (1.1 if n == self.order else 1))
            if not 0.95 <= factors[order] < _WORTH_GROWING:
                return Pace(order, self.length * min(max(factors[order], 0.5), _MOST_GROWTH))
            if order != self.order:
                return Pace(order, self.length)
        return self._replace(held=self.held + 1)

    def rejected(self, errors: Floats) -> "Pace":
        """For another try at a step whose error is too large."""
        factors = self._factors(errors, self.order)
        order = max(factors, key=factors.__getitem__)
        return Pace(order, self.length * min(max(factors[order], 0.1), 0.8))

"""All that the next time step depends on."""

from dataclasses import dataclass, field
from typing import NamedTuple

from prvem.arrays import Floats
from prvem.equations.multistep import Pace


class Factors(NamedTuple):
    """The mass factor σ of the kept factors, 0 without any, and their steps and corrections."""

    mass: float = 0.0
    steps: int = 0
    corrections: int = 0


class Tally(NamedTuple):
    """What a run has summed up for judging its accuracy.

    speed, energy       the greatest `magnitude` and kinetic energy
    drift               the sum of the steps' local errors
    numerical, viscous  the energy that upwinding and that the linear terms took, up to `time`
    forced              steps of the least length that missed the tolerance
    backflow            the energy taken from fluid that entered askew through an outlet
    """

    speed: float = 0.0
    energy: float = 0.0
    drift: float = 0.0
    numerical: float = 0.0
    viscous: float = 0.0
    time: float = 0.0
    forced: int = 0
    backflow: float = 0.0


@dataclass(frozen=True)
class Stage:
    """After `step` steps.

    times, velocities     (n or more,) and (n, size), the newest first; unequal times are all kept
    pressure, functional  the rest of the last `State`
    anchor                (1, size), the velocity at which the kept `factors` were made
    pace                  with equal steps, its order is that of the best extrapolation
    """

    step: int
    times: Floats
    velocities: Floats
    pressure: Floats
    functional: Floats
    anchor: Floats
    pace: Pace
    factors: Factors = field(default_factory=Factors)
    tally: Tally = field(default_factory=Tally)

    @property
    def time(self) -> float:
        return float(self.times[0])

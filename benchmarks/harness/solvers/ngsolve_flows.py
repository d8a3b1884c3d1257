"""The benchmark's flows as NGSolve's coefficient functions, and the errors against them."""

from typing import Any, NamedTuple

import ngsolve as ng
from ngsolve import cos, pi, sin, x, y, z

ng.SetNumThreads(1)


class Flow(NamedTuple):
    velocity: Any
    pressure: Any
    force: Any

    def errors(self, velocity: Any, pressure: Any, order: int) -> tuple[float, float]:
        """‖∇(u - u_h)‖ and ‖p - p_h‖, on a domain of volume 1."""
        mesh, d = velocity.space.mesh, self.velocity.dim
        slopes = tuple(self.velocity[i].Diff(t) for i in range(d) for t in (x, y, z)[:d])
        slope, gap = ng.Grad(velocity) - ng.CF(slopes, dims=(d, d)), pressure - self.pressure
        gap = gap - ng.Integrate(gap, mesh, order=2 * order + 3)
        squares = (ng.InnerProduct(part, part).Compile() for part in (slope, gap))
        first, second = (ng.Integrate(part, mesh, order=2 * order + 3) for part in squares)
        return first**0.5, second**0.5


# The forces are simplified by hand, which spares NGSolve many sines.
WAVES = Flow(
    ng.CF((sin(4 * pi * x) ** 2 * sin(8 * pi * y), -sin(8 * pi * x) * sin(4 * pi * y) ** 2)),
    sin(2 * pi * x) * cos(2 * pi * y),
    ng.CF(
        (
            32 * pi**2 * sin(8 * pi * y) * (1 - 2 * cos(8 * pi * x))
            + 2 * pi * cos(2 * pi * x) * cos(2 * pi * y),
            32 * pi**2 * sin(8 * pi * x) * (2 * cos(8 * pi * y) - 1)
            - 2 * pi * sin(2 * pi * x) * sin(2 * pi * y),
        )
    ).Compile(),
)

_ABC = ng.CF(tuple(sin(pi * a) + cos(pi * b) for a, b in ((z, y), (x, z), (y, x))))
_QUINTIC = x**4 * y - z**5 + x * y * z
ABC = Flow(
    _ABC, _QUINTIC, (pi**2 * _ABC + ng.CF(tuple(_QUINTIC.Diff(t) for t in (x, y, z)))).Compile()
)

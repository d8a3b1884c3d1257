"""The saddle-point system  A u - B^T p = F,  B u = 0  with cell-wise constant pressures.

An approximate inverse corrects the true residuals until they are round-off.
"""

from collections.abc import Callable, Sequence

import numpy as np

from prvem.arrays import Floats
from prvem.exceptions import ConvergenceError
from prvem.linalg.constraints import Constraints
from prvem.linalg.penalty import EPSILON, ILL_CONDITIONED, PenaltyInverse
from prvem.progress import progress

_MOST_STEPS = 25
_SLOW = 0.1  # a step that gains less than this factor calls for Krylov acceleration
_RESIDUAL_TOLERANCE = 1e-11
_MOST_NOISE = 1e-6  # relative round-off in a solution that is still returned

# From velocities (R, size) to the functionals A u, as `Space.functionals` lays them out.
Operator = Callable[[Floats], Floats]


class SaddlePoint:
    """A system that is ready to be solved for many loads.

    `matrices` holds the local matrices (S, N, kept) of A for each batch, and `viscosity` its size
    relative to the Laplacian on smooth functions.
    """

    def __init__(
        self,
        constraints: Constraints,
        matrices: Sequence[Floats],
        viscosity: float = 1.0,
        symmetric: bool = True,
    ) -> None:
        self.space, self.constraints, self.viscosity = constraints.space, constraints, viscosity
        self.largest = max(float(np.abs(matrix.diagonal(0, 1, 2)).max()) for matrix in matrices)
        self._perimeter = self.space.perimeters.max()
        self._inverse = PenaltyInverse(constraints, matrices, viscosity, symmetric)

    def _without_mean(self, pressure: Floats) -> Floats:
        volumes = self.space.volumes
        return (
            pressure - (pressure @ volumes / volumes.sum())[:, None]
            if self.constraints.closed
            else pressure
        )

    def _correction(self, momentum: Floats, divergence: Floats) -> tuple[Floats, Floats]:
        """The preconditioner, for residuals (R, size) and mean divergences (R, cells)."""
        velocity, pressure = self._inverse(momentum, divergence)
        return velocity, self._without_mean(pressure)

    def _residuals(
        self, functionals: Floats, velocity: Floats, pressure: Floats
    ) -> tuple[Floats, Floats]:
        """From F - A u: the momentum residual and each cell's mean divergence."""
        space = self.space
        momentum = functionals[:, : space.size] + space.divergence_transposed(pressure)
        return momentum, self._without_mean(space.divergence(velocity) / space.volumes)

    def size(self, velocity: Floats, pressure: Floats) -> Floats:
        """A norm (R,) in the velocity's unit."""
        space = self.space
        norm = np.sqrt(pressure**2 @ space.volumes / space.length ** (space.d - 2))
        return np.maximum(_largest(velocity), norm / self.viscosity)

    def _accelerated(self, operator: Operator, velocity: Floats, pressure: Floats) -> None:
        """Improve corrections in place by GMRES on the preconditioned system."""
        from scipy.sparse.linalg import LinearOperator, gmres

        size, scale = self.space.size, self.space.length / self.viscosity

        def product(vector: Floats) -> Floats:
            u, p = vector[None, :size], vector[None, size:] / scale
            du, dp = self._correction(*self._residuals(-operator(u), u, p))
            return -np.concatenate([du[0], scale * dp[0]])

        system = LinearOperator((size + pressure.shape[1],) * 2, product, dtype=float)
        for du, dp in zip(velocity, pressure, strict=True):
            better, _ = gmres(
                system, np.concatenate([du, scale * dp]), rtol=1e-6, restart=60, maxiter=1
            )
            du[:], dp[:] = better[:size], better[size:] / scale

    def solve(
        self, operator: Operator, loads: Floats, velocity: Floats, pressure: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Iterate to round-off from velocities (R, size) that hold the boundary values.

        Returns the velocities, the pressures (R, cells) and the functionals F - A u.
        """
        velocity = velocity.copy()
        pressure = (
            np.zeros((len(loads), self.space.mesh.n_cells)) if pressure is None else pressure.copy()
        )
        history: list[float] = []
        last, slow_steps, settled = np.full(len(loads), np.nan), 0, np.zeros(len(loads), dtype=bool)
        with progress("linear solve", None, "steps") as advance:
            while True:
                functionals = loads - operator(velocity)
                momentum, divergence = self._residuals(functionals, velocity, pressure)
                terms = self.terms(loads, velocity, pressure)
                history.append(self._backward_error(terms, momentum, divergence))
                if settled.all() and history[-1] <= _RESIDUAL_TOLERANCE:
                    return velocity, pressure, functionals
                if len(history) > _MOST_STEPS or not np.isfinite(history[-1]):
                    raise ConvergenceError("the linear solver did not converge", history)
                du, dp = self._correction(momentum, divergence)
                step, size = self.size(du, dp), self.size(velocity + du, pressure + dp)
                with np.errstate(invalid="ignore", divide="ignore"):
                    gain = step / last
                # Settled: the next step would be below round-off, or this one is only noise. On an
                # ill-conditioned mesh noise is larger, and shows in residuals at round-off.
                at_floor = slow_steps > 2 and history[-1] <= 10 * EPSILON
                is_noise = step <= (_MOST_NOISE if at_floor else 1e-11) * size
                if at_floor and slow_steps > 6:
                    raise ConvergenceError(ILL_CONDITIONED, history)
                settled |= (
                    (step == 0) | (step * gain <= EPSILON * size) | (is_noise & (gain > _SLOW))
                )
                if (~settled & (gain > _SLOW)).any() or (slow_steps and not settled.all()):
                    slow_steps += 1
                    self._accelerated(operator, du, dp)
                velocity += du
                pressure += dp
                last = step
                advance(1)

    def terms(self, loads: Floats, velocity: Floats, pressure: Floats) -> Floats:
        """The size (R,) of the largest terms in the momentum equation."""
        return (
            _largest(loads)
            + self.largest * _largest(velocity)
            + self._perimeter * _largest(pressure)
        )

    def _backward_error(self, terms: Floats, momentum: Floats, divergence: Floats) -> float:
        """The largest residual of either equation, relative to the terms."""
        flux = _largest(divergence * self.space.volumes) * self.largest / self._perimeter
        equations = np.array([self.constraints.equations(row) for row in momentum])
        residual = np.maximum(_largest(equations), flux)
        return float((residual / np.maximum(terms, np.finfo(float).tiny)).max())


def _largest(rows: Floats) -> Floats:
    return np.maximum(rows.max(axis=1, initial=0), -rows.min(axis=1, initial=0))

"""The saddle-point system  A u - B^T p = F,  B u = 0  with cell-wise constant pressures.

The augmented matrix A + γ B^T M^-1 B is factorised. It serves only as the preconditioner of an
iteration on the true residuals, so γ affects the speed and not the result.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from prvem.arrays import Flags, Floats, Ints
from prvem.exceptions import ConvergenceError
from prvem.progress import progress
from prvem.solver import factorisation
from prvem.solver.ordering import elimination_order
from prvem.solver.space import Batch, Space

EPSILON = float(np.finfo(float).eps)
_MOST_STEPS = 25
_SLOW = 0.1  # a step that gains less than this factor calls for Krylov acceleration
_RESIDUAL_TOLERANCE = 1e-11
_MOST_NOISE = 1e-6  # relative round-off in a solution that is still returned
_ILL_CONDITIONED = (
    "the system is too ill-conditioned for double precision; look for very thin cells"
)

# From velocities (R, size) to the functionals A u, as `Space.functionals` lays them out.
Operator = Callable[[Floats], Floats]


def free_unknowns(space: Space, dirichlet: Flags) -> Ints:
    """The unknowns off the Dirichlet edges, in elimination order."""
    fixed = np.zeros(space.size, dtype=bool)
    fixed[2 * space.edge_nodes(np.flatnonzero(dirichlet))[..., None] + np.arange(2)] = True
    order = elimination_order(space)
    return order[~fixed[order]]


class SaddlePoint:
    """A factorised system.

    `matrices` holds the local matrices (S, N, N) of A for each batch, and `viscosity` its size
    relative to the Laplacian on smooth functions. `closed` says that no flux can leave the domain.
    """

    def __init__(
        self,
        space: Space,
        free: Ints,
        closed: bool,
        matrices: Sequence[Floats],
        viscosity: float = 1.0,
        symmetric: bool = True,
    ) -> None:
        self.space, self.free, self.closed, self.viscosity = space, free, closed, viscosity
        self.largest = max(float(np.abs(matrix).max()) for matrix in matrices)
        self._length = np.sqrt(space.areas.sum())
        # A step's error is about 1/γ from the penalty plus γ ε κ from the factorisation.
        perimeters = space.perimeters
        self._perimeter = perimeters.max()
        self.penalty = viscosity * 10 / np.sqrt(EPSILON * (perimeters**2 / space.areas).sum())
        if not len(free):
            self._inverse: factorisation.Inverse = np.copy
            return
        factorise = factorisation.cholesky if symmetric else factorisation.lu
        for _ in range(3):
            try:
                self._inverse = factorise(self._augmented(matrices, symmetric))
                return
            except ArithmeticError:
                self.penalty /= 1000
        raise ConvergenceError(_ILL_CONDITIONED)

    def _augmented(self, matrices: Sequence[Floats], lower: bool) -> sparse.csc_array:
        """A + γ B^T M^-1 B on the free unknowns, or its lower triangle."""
        batches = self.space.batches
        rank = np.full(self.space.size, -1, dtype=np.int32)
        rank[self.free] = np.arange(len(self.free))

        def penalised(batch: Batch, matrix: Floats) -> Floats:
            element, kept = batch.element, batch.element.kept
            divergence = element.divergence[:, :1, :kept]
            weight = self.penalty * element.polygons.area[:, None, None]
            return matrix[:, :kept, :kept] + (weight * divergence.mT) * divergence

        numbers = [rank[batch.dofs] for batch in batches]
        return factorisation.assemble(
            len(self.free), numbers, map(penalised, batches, matrices), lower
        )

    def _without_mean(self, pressure: Floats) -> Floats:
        areas = self.space.areas
        return pressure - (pressure @ areas / areas.sum())[:, None] if self.closed else pressure

    def _correction(self, momentum: Floats, divergence: Floats) -> tuple[Floats, Floats]:
        """The preconditioner, for residuals (R, size) and mean divergences (R, cells)."""
        space = self.space
        load = momentum - self.penalty * space.divergence_transposed(divergence)
        velocity = np.zeros_like(load)
        for row, given in zip(velocity, load, strict=True):  # faster than all rows at once
            row[self.free] = self._inverse(given[self.free])
        left = divergence + space.divergence(velocity) / space.areas
        return velocity, -self.penalty * self._without_mean(left)

    def _residuals(
        self, functionals: Floats, velocity: Floats, pressure: Floats
    ) -> tuple[Floats, Floats]:
        """From F - A u: the momentum residual and each cell's mean divergence."""
        space = self.space
        momentum = functionals[:, : space.size] + space.divergence_transposed(pressure)
        return momentum, self._without_mean(space.divergence(velocity) / space.areas)

    def size(self, velocity: Floats, pressure: Floats) -> Floats:
        """A norm (R,) in the velocity's unit."""
        norm = np.sqrt(pressure**2 @ self.space.areas)
        return np.maximum(_largest(velocity), norm / self.viscosity)

    def _accelerated(self, operator: Operator, velocity: Floats, pressure: Floats) -> None:
        """Improve corrections in place by GMRES on the preconditioned system."""
        from scipy.sparse.linalg import LinearOperator, gmres

        size, scale = self.space.size, self._length / self.viscosity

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
                    raise ConvergenceError(_ILL_CONDITIONED, history)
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
        flux = _largest(divergence * self.space.areas) * self.largest / self._perimeter
        residual = np.maximum(_largest(momentum.take(self.free, axis=1)), flux)
        return float((residual / np.maximum(terms, np.finfo(float).tiny)).max())


def _largest(rows: Floats) -> Floats:
    return np.maximum(rows.max(axis=1, initial=0), -rows.min(axis=1, initial=0))

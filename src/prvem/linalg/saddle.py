"""The saddle-point system  A u - B^T p = F,  B u = 0  with cell-wise constant pressures.

Where A can be factorised, the factors correct the true residuals until they are round-off. Where
that would take too long, as on fine meshes of a solid, GMRES works with a rougher inverse.
"""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from prvem.arrays import Floats, row_maxima
from prvem.exceptions import ConvergenceError, ToleranceWarning
from prvem.linalg.blocks import BlockInverse
from prvem.linalg.constraints import Constraints
from prvem.linalg.direct import ILL_CONDITIONED, DirectInverse
from prvem.linalg.ordering import widest_separator
from prvem.packed import Packed, largest_diagonal
from prvem.progress import progress
from prvem.spaces.forms import LocalForms
from prvem.spaces.space import Space

EPSILON = float(np.finfo(float).eps)

_MOST_STEPS = 25
_SINGLE_FROM = 10_000  # unknowns; for fewer the further steps cost more than single precision saves
_WORST_IN_SINGLE = 5e7  # condition
_SLOW_IN_SINGLE = 0.5, 0.03  # the first and later gains that call for double precision
_SLOW = 0.1  # a step that gains less than this factor calls for Krylov acceleration
_RESIDUAL_TOLERANCE = 1e-11
_MOST_NOISE = 1e-6  # relative round-off in a solution that is still returned

_KRYLOV_TOLERANCE = 1e-10  # of the preconditioned residual, relative to the velocity
_KRYLOV_ROUND_OFF = 30 * EPSILON  # and to the pressure
_STRESS_TOLERANCE = 1e-6  # of the true residual, relative to the forces at the nodes
_RESTART = 80
_MOST_RESTARTS = 30
_GAIN = 2e-6  # between restarts; more is beyond a preconditioner in single precision
_RESTARTS_BEFORE_FALLBACK = 6  # which cost about as much as the factors
_WIDEST_FOR_DIRECT = 1500  # unknowns on a cut, from which GMRES is faster than one factorisation
_WIDEST_FOR_FALLBACK = 7000  # where the factors reach some 6 GB
_TOO_LARGE = (
    "GMRES did not converge, and the system is too large to factorise; look for thin cells, a long "
    "narrow domain, a large resistance or viscosity contrast, or use a coarser mesh"
)
_STALLED = (
    "the system may be too ill-conditioned for double precision, as with very thin cells: the "
    "linear solver did not converge"
)
_NOISY = (
    "round-off leaves the pressure uncertain by about {:.0e} of its size; look for very thin cells "
    "or narrow gaps"
)
_UNBALANCED = (
    "GMRES left {:.0e} of the forces unbalanced, and the system is too large to factorise; forces "
    "and pressures may be off by as much where the viscosity is greatest"
)

# From velocities (R, size) to the functionals A u, as `Space.functionals` lays them out.
Operator = Callable[[Floats], Floats]


def _too_wide(space: Space, widest: int) -> bool:
    """Whether a cut has more unknowns than this, and more than the cuts of a surface would."""
    return space.size > widest and widest_separator(space) > max(widest, 8 * space.size**0.5)


def _suits_single(space: Space, viscosity: float | Floats) -> bool:
    """Far beyond this condition, rounding stiffens a soft mode until its steps look like noise."""
    condition = (space.perimeters**2 / space.volumes).sum() / space.length ** (space.d - 2)
    contrast = np.max(viscosity) / np.min(viscosity)
    return space.size > _SINGLE_FROM and condition * contrast < _WORST_IN_SINGLE


def prepare(constraints: Constraints) -> object:
    """Do the work that needs no matrices."""
    return _too_wide(constraints.space, _WIDEST_FOR_DIRECT) or constraints.saddle_pattern


def left_by_gmres(space: Space, velocity: float, pressure: float) -> float:
    """Its error in the unknowns for these sizes of u and p L / ν; 0 where it is not used."""
    allowed = _KRYLOV_TOLERANCE * velocity + _KRYLOV_ROUND_OFF * pressure
    return allowed * _too_wide(space, _WIDEST_FOR_DIRECT)


class SaddlePoint:
    """A system that is ready to be solved for many loads.

    `matrices` holds the local matrices (S, N, kept) of A for each batch, and `viscosity` its size
    relative to the Laplacian on smooth functions, as a number or for each cell. With `single`,
    `solve` tries factors in single precision first.
    """

    def __init__(
        self,
        constraints: Constraints,
        matrices: Sequence[Floats],
        viscosity: float | Floats = 1.0,
        symmetric: bool = True,
        single: bool = False,
    ) -> None:
        self.space, self.constraints, self.viscosity = constraints.space, constraints, viscosity
        self._perimeter = self.space.perimeters.max()
        self._pressure_scale = self.space.length / viscosity
        self._inverse: BlockInverse | DirectInverse | None = None
        held: Sequence[Floats | Packed] = matrices
        if _too_wide(self.space, _WIDEST_FOR_DIRECT):
            self._inverse = BlockInverse(constraints, matrices, symmetric)
            self.largest = self._inverse.largest
        else:
            held = matrices.multiplied_out() if isinstance(matrices, LocalForms) else matrices
            self.largest = max(map(largest_diagonal, held))
        self._direct = partial(DirectInverse, constraints, held, self.largest, symmetric)
        if not self._inverse and single and symmetric and _suits_single(self.space, viscosity):
            with suppress(ConvergenceError):
                self._inverse = self._direct(np.float32)
        self._factors()

    def _factors(self) -> BlockInverse | DirectInverse:
        """Without a cheaper inverse, or after dropping one, these are in double precision."""
        if self._inverse is None:
            self._inverse = self._direct(np.float64)
            del self._direct  # and with it the local matrices
        return self._inverse

    @property
    def _single(self) -> bool:
        return isinstance(self._inverse, DirectInverse) and self._inverse.kind is np.float32

    def _without_mean(self, pressure: Floats, weights: float | Floats = 1.0) -> Floats:
        if not self.constraints.closed:
            return pressure
        weights = weights * self.space.volumes
        return pressure - (pressure @ weights / weights.sum())[:, None]

    def _correction(self, momentum: Floats, divergence: Floats) -> tuple[Floats, Floats]:
        """The preconditioner, for residuals (R, size) and mean divergences (R, cells)."""
        velocity, pressure = self._factors()(self.constraints.balanced(momentum), divergence)
        if motions := self.constraints.motions:
            velocity = np.array([motions.without(row) for row in velocity])
        # A plain mean would hand the round-off of a stiff fluid's pressure to a thin one.
        return velocity, self._without_mean(pressure, self._pressure_scale)

    def _residuals(
        self, functionals: Floats, velocity: Floats, pressure: Floats
    ) -> tuple[Floats, Floats]:
        """From F - A u: the momentum residual and each cell's mean divergence."""
        space = self.space
        momentum = functionals[:, : space.size] + space.divergence_transposed(pressure)
        return momentum, self._without_mean(space.divergence(velocity) / space.volumes)

    def correction(
        self, functional: Floats, velocity: Floats, pressure: Floats
    ) -> tuple[Floats, Floats]:
        """What one velocity (1, size) with F - A u and its pressure lack, to a few digits."""
        residuals = self._residuals(functional, velocity, pressure)
        du, dp = self._correction(*residuals)
        if isinstance(self._inverse, BlockInverse):
            operator = partial(self.space.product, self._direct.args[1])
            options = {"rtol": 1e-4, "restart": _RESTART, "maxiter": 3}
            if not self._accelerated(operator, du[0], dp[0], **options):
                if _too_wide(self.space, _WIDEST_FOR_FALLBACK):
                    raise ConvergenceError(_TOO_LARGE)
                self._inverse = None
                du, dp = self._correction(*residuals)
        return du, self._without_mean(dp)

    def size(self, velocity: Floats, pressure: Floats) -> Floats:
        """A norm (R,) in the velocity's unit."""
        space = self.space
        squares = (pressure / self.viscosity) ** 2 @ space.volumes
        return np.maximum(row_maxima(velocity), np.sqrt(squares / space.length ** (space.d - 2)))

    def _scaled(self, velocity: Floats, pressure: Floats) -> Floats:
        """One velocity and pressure as a vector in the velocity's unit."""
        return np.concatenate([velocity, pressure * self._pressure_scale])

    def _accelerated(
        self, operator: Operator, velocity: Floats, pressure: Floats, **options: Any
    ) -> bool:
        """Improve one pair of corrections in place by GMRES, and tell whether that converged."""
        from scipy.sparse.linalg import LinearOperator, gmres

        size, scale = self.space.size, self._pressure_scale

        def product(vector: Floats) -> Floats:
            u, p = vector[None, :size], vector[None, size:] / scale
            du, dp = self._correction(*self._residuals(-operator(u), u, p))
            return -self._scaled(du[0], dp[0])

        system = LinearOperator((size + len(pressure),) * 2, product, dtype=float)
        better, left = gmres(system, self._scaled(velocity, pressure), **{"maxiter": 1} | options)
        velocity[:], pressure[:] = better[:size], better[size:] / scale
        return not left

    def solve(
        self, operator: Operator, loads: Floats, velocity: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Solve from velocities (R, size) that hold the boundary values.

        Returns the velocities, the pressures (R, cells) and the functionals F - A u.
        """
        pressure = np.zeros((len(loads), self.space.mesh.n_cells))
        iterative = isinstance(self._inverse, BlockInverse)
        try:
            if iterative:
                rows = zip(loads[:, None], velocity[:, None], pressure[:, None], strict=True)
                found = [self._iterate(operator, f, u.copy(), p) for f, u, p in rows]
                u, p, functionals = map(np.concatenate, zip(*found, strict=True))
            else:
                u, p, functionals = self._refine(operator, loads, velocity.copy(), pressure)
            return u, self._without_mean(p), functionals
        except ConvergenceError:
            if _too_wide(self.space, _WIDEST_FOR_FALLBACK) if iterative else not self._single:
                raise
        self._inverse = None
        return self.solve(operator, loads, velocity)

    def _iterate(
        self, operator: Operator, load: Floats, velocity: Floats, pressure: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Restarted GMRES for one load.

        The tolerance refers to the velocity, not to the load. A residual acts as a force divided by
        ν, so that is what keeps a large gradient force from moving the fluid.
        """
        history: list[float] = []
        only_way = _too_wide(self.space, _WIDEST_FOR_FALLBACK)
        restarts = _MOST_RESTARTS if only_way else _RESTARTS_BEFORE_FALLBACK
        with progress("GMRES", None, "steps") as advance:
            while True:
                functional = load - operator(velocity)
                momentum, divergence = self._residuals(functional, velocity, pressure)
                (du,), (dp,) = self._correction(momentum, divergence)
                history.append(error := float(np.linalg.norm(self._scaled(du, dp))))
                round_off = _KRYLOV_ROUND_OFF * np.linalg.norm(pressure * self._pressure_scale)
                allowed = _KRYLOV_TOLERANCE * np.linalg.norm(velocity) + round_off
                stalled = len(history) > 2 and not error < history[-3] / 2
                if error <= allowed * (100 if stalled else 1):
                    imbalance = self._imbalance(load, velocity, pressure, functional, momentum)
                    if imbalance and stalled and only_way:
                        warnings.warn(_UNBALANCED.format(imbalance), ToleranceWarning, stacklevel=1)
                    if not imbalance or (stalled and only_way):
                        return velocity, pressure, functional
                    allowed = error * _GAIN
                if stalled or len(history) > restarts:
                    raise ConvergenceError(_TOO_LARGE, history)
                tolerances = {"rtol": _GAIN, "atol": allowed / 2, "restart": _RESTART}
                shown = {"callback": lambda _: advance(1), "callback_type": "pr_norm"}
                self._accelerated(operator, du, dp, **tolerances, **shown)
                velocity += du
                pressure += dp

    def _imbalance(
        self, load: Floats, velocity: Floats, pressure: Floats, functional: Floats, momentum: Floats
    ) -> float:
        """The true residual relative to the forces, or 0 if it is small enough.

        Where the fluid is far stiffer than elsewhere, a tiny error of velocity is a large stress.
        """
        residual = row_maxima(self.constraints.equations(momentum[0])[None])
        forces = row_maxima(load) + row_maxima(functional) + self._perimeter * row_maxima(pressure)
        share = max(1e-8 * np.min(self.viscosity) / np.max(self.viscosity), 100 * EPSILON)
        allowed = _STRESS_TOLERANCE * forces + share * self.terms(load, velocity, pressure)
        return float((residual / forces)[0]) if residual > allowed else 0.0

    def _refine(
        self, operator: Operator, loads: Floats, velocity: Floats, pressure: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Iterate to round-off with the factors. In single precision a slow step is a failure."""
        history: list[float] = []
        doubt = 0.0
        last, slow_steps, settled = np.full(len(loads), np.nan), 0, np.zeros(len(loads), dtype=bool)
        with progress("linear solve", None, "steps") as advance:
            while True:
                functionals = loads - operator(velocity)
                momentum, divergence = self._residuals(functionals, velocity, pressure)
                terms = self.terms(loads, velocity, pressure)
                history.append(self._backward_error(terms, momentum, divergence))
                if settled.all() and history[-1] <= _RESIDUAL_TOLERANCE:
                    self._check_pressure(velocity, pressure, doubt)
                    return velocity, pressure, functionals
                if len(history) > _MOST_STEPS or not np.isfinite(history[-1]):
                    raise ConvergenceError(_STALLED, history)
                du, dp = self._correction(momentum, divergence)
                step, size = self.size(du, dp), self.size(velocity + du, pressure + dp)
                with np.errstate(invalid="ignore", divide="ignore"):
                    gain = step / last
                # Settled: the next step would be below round-off, or this one is only noise. On an
                # ill-conditioned mesh noise is larger, and shows in residuals at round-off.
                at_floor = slow_steps > 2 and history[-1] <= 10 * EPSILON
                moves = row_maxima(du) > _MOST_NOISE * row_maxima(velocity)  # whatever the pressure
                is_noise = step <= np.where(at_floor & ~moves, _MOST_NOISE, 1e-11) * size
                if at_floor and slow_steps > 6:
                    if (~settled & moves).any():
                        raise ConvergenceError(ILL_CONDITIONED, history)
                    settled[:], doubt = True, float(np.max(step / np.where(size, size, 1)))
                limit = _SLOW_IN_SINGLE[len(history) > 2] if self._single else _SLOW
                settled |= (step == 0) | (step * gain <= EPSILON * size)
                settled |= is_noise & (gain > limit)
                is_slow = (~settled & (gain > limit)).any()
                if is_slow and self._single:
                    raise ConvergenceError("single precision does not suffice", history)
                if is_slow or (slow_steps and not settled.all()):
                    slow_steps += 1
                    for pair in zip(du, dp, strict=True):
                        self._accelerated(operator, *pair, rtol=1e-6, restart=60)
                velocity += du
                pressure += dp
                last = step
                advance(1)

    def _check_pressure(self, velocity: Floats, pressure: Floats, doubt: float) -> None:
        """Behind a narrow gap, the rounding of the fluxes can make a jump of any size."""
        space = self.space
        if self.constraints.pressures.narrow:
            rounding = EPSILON * np.random.default_rng(0).normal(size=len(space.volumes))
            sources = self._without_mean((rounding * space.perimeters / space.volumes)[None] / 10)
            response = self.size(*self._correction(np.zeros((1, space.size)), sources))
            sizes = np.maximum(self.size(velocity, pressure), np.finfo(float).tiny)
            doubt = max(doubt, (response * (row_maxima(velocity) / sizes)).max())
        if doubt > _MOST_NOISE:
            warnings.warn(_NOISY.format(min(doubt, 1)), ToleranceWarning, stacklevel=1)

    def terms(self, loads: Floats, velocity: Floats, pressure: Floats) -> Floats:
        """The size (R,) of the largest terms in the momentum equation."""
        return (
            row_maxima(loads)
            + self.largest * row_maxima(velocity)
            + self._perimeter * row_maxima(pressure)
        )

    def _backward_error(self, terms: Floats, momentum: Floats, divergence: Floats) -> float:
        """The largest residual of either equation, relative to the terms."""
        flux = row_maxima(divergence * self.space.volumes) * self.largest / self._perimeter
        equations = np.array([self.constraints.equations(row) for row in momentum])
        residual = np.maximum(row_maxima(equations), flux)
        return float((residual / np.maximum(terms, np.finfo(float).tiny)).max())

"""The term that keeps a flow which enters through an outlet from bringing energy with it:

    ψ ∫ max(-u · n, 0) (u_t · v_t + φ (u · n) (v · n) / 2)

An outlet is a part with a given pressure or a uniform traction. With φ = 1 the term outweighs the
energy ½ |u · n| |u|² that enters, like the directional do-nothing condition. That would spoil a
parallel flow, as in a channel that a pressure drives either way, so φ rises from 0 to 1 with the
slant of the entering fluid. ψ rises likewise with the Reynolds number of that fluid, as a slow one
loses its energy to the viscosity.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats, Ints, contract
from prvem.equations.interfaces import Interfaces
from prvem.spaces.boundary import Boundary

_SLANTS = (0.02, 0.05)  # tangential over total speed, between which φ rises
_ASKEW = 1e-3  # a lesser slant may be the error of a parallel flow
_REYNOLDS = (10, 30)  # between which ψ rises


class _Sides(NamedTuple):
    """n sides of simplices on an outlet, in the `rows` (n,) of the batch with this `number`.

    dofs (n, i, d), traces (n, P, i), unit normals (n, d), weights (n, P)
    """

    number: int
    rows: Ints
    dofs: Ints
    traces: Floats
    normals: Floats
    weights: Floats


class _Entering(NamedTuple):
    """At the sides' points: the inward flux with the weights, u · n (n, P), and u_t (n, P, d)."""

    sides: _Sides
    flux: Floats
    normal: Floats
    tangential: Floats


class Backflow:
    """The term on a boundary's outlets. It needs `prepare`."""

    def __init__(self, boundary: Boundary, nu: float | None) -> None:
        """`nu` is None if the viscosity varies; then ψ = 1."""
        self._nu = nu
        self.space = space = boundary.space
        self._on_outlet = np.zeros(space.skeleton.count)
        for part, facets in boundary.parts.conditions:
            is_uniform = part.kind == "traction" and part.data and part.data.degree == 0
            if is_uniform or (part.kind == "pressure" and part.data):
                self._on_outlet[space.skeleton.own[facets]] = 1
        self._sides: list[_Sides] = []

    def prepare(self, interfaces: Sequence[Interfaces], weights: Floats) -> None:
        """Find the outlets among each batch's interfaces, whose points have these weights."""
        space = self.space
        for number, (batch, each) in enumerate(zip(space.batches, interfaces, strict=True)):
            nodes = space.nodes(batch)
            reach = contract("sbi,si->sb", np.abs(each.traces).sum(axis=2), self._on_outlet[nodes])
            rows, sides = np.nonzero(reach)
            if len(rows):
                shapes = rows % len(each.traces)
                normals = each.normals[shapes, each.second.shape[1] + sides]
                measures = np.linalg.norm(normals, axis=1, keepdims=True)
                dofs = space.d * nodes[rows, :, None] + np.arange(space.d)
                found = each.traces[shapes, sides], normals / measures, measures * weights
                self._sides.append(_Sides(number, rows, dofs, *found))

    def _entering(self, velocity: Floats) -> list[_Entering]:
        found, area = [], 0.0
        for sides in self._sides:
            values = sides.traces @ velocity[sides.dofs]
            normal = (values @ sides.normals[..., None])[..., 0]
            if normal.min() < 0:
                tangential = values - normal[..., None] * sides.normals[:, None]
                found.append(
                    _Entering(sides, np.maximum(-normal, 0) * sides.weights, normal, tangential)
                )
                area += sides.weights[normal < 0].sum()
        if not found or self._nu is None:
            return found
        speed = sum(each.flux.sum() for each in found) / area
        share = np.interp(speed * area ** (1 / (self.space.d - 1)) / self._nu, _REYNOLDS, (0, 1))
        return [
            _Entering(sides._replace(weights=share * sides.weights), share * flux, *velocities)
            for sides, flux, *velocities in found
        ]

    @staticmethod
    def _slant(entering: Sequence[_Entering]) -> float:
        across = sum((each.flux[..., None] * each.tangential**2).sum() for each in entering)
        total = across + sum((each.flux * each.normal**2).sum() for each in entering)
        return float(np.sqrt(across / total)) if total else 0.0

    def _resisted(self, velocity: Floats) -> Iterator[tuple[_Entering, float, Floats]]:
        """With φ / 2, and u_t + φ (u · n) n / 2."""
        entering = self._entering(velocity)
        half = float(np.interp(self._slant(entering), _SLANTS, (0, 0.5)))
        for each in entering:
            along = each.normal[..., None] * each.sides.normals[:, None]
            yield each, half, each.tangential + half * along

    def add(self, functional: Floats, velocity: Floats) -> None:
        """Add the term to a functional (1, ...)."""
        for (sides, flux, _, _), _, resisted in self._resisted(velocity):
            np.add.at(functional[0], sides.dofs, sides.traces.mT @ (flux[..., None] * resisted))

    def askew(self, velocity: Floats) -> Floats:
        """The term as a functional (1, ...) where the fluid enters askew; else zero."""
        result = self.space.functionals(1)
        if self._slant(self._entering(velocity)) > _ASKEW:
            self.add(result, velocity)
        return result

    def add_jacobians(self, matrices: Sequence[Floats], velocity: Floats) -> None:
        """Add its derivative, for fixed φ and ψ, to local matrices (C, N, kept)."""
        for (sides, flux, normal, _), half, resisted in self._resisted(velocity):
            n = sides.normals[:, None]
            blocks = np.eye(self.space.d) - (1 - half) * n[..., None] * n[:, :, None]
            blocks = flux[..., None, None] * blocks
            blocks -= (sides.weights * (normal < 0))[..., None, None] * (
                resisted[..., None] * n[:, :, None]
            )
            trial = blocks[:, :, :, None] * sides.traces[:, :, None, :, None]
            local, nodal = contract("spi,spcjd->sicjd", sides.traces, trial), sides.dofs[0].size
            matrix = matrices[sides.number][:, :nodal, :nodal]
            np.add.at(matrix, sides.rows, local.reshape(-1, nodal, nodal))

"""The convection with upwinding, which creates no energy:

    c(w, u, v) = Σ_T ∫_T (∇ I u  J w) · I v - Σ_s ∫_s (J w · n) [u] · v_down

T runs over the sub-simplices, and s over their sides. Inside a cell a side has I u on either hand;
on a facet it has I u and the element's trace, so every term stays within one cell. [u] is the jump
along -n, and v_down the value downstream. The carrier J w is divergence-free and H(div)-conforming:
J is I, or for a projection I the element's fullest reconstruction. Hence

    c(w, u, u) = ½ Σ_s ∫_s |J w · n| |[u]|² + ½ ∮_∂Ω (J w · n) |u|².

A stand-in that misses P_k has large jumps, which that term would damp even where the viscosity
does. For such a method v_down fades to the mean of both values as the cell's Péclet number falls.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from prvem.arrays import Floats, contract
from prvem.element import simplex
from prvem.element.base import Element
from prvem.element.methods import method_named
from prvem.element.names import reconstruction_degrees, reconstructions
from prvem.equations.backflow import Backflow
from prvem.equations.interfaces import Interfaces, weighted_slopes
from prvem.equations.setting import Setting
from prvem.spaces.batches import Batch

_PECLET = 6  # times k: the cell's Péclet number below which upwinding fades
_ENTRIES = 500_000  # of a temporary array


class _Tables(NamedTuple):
    """The basis on the reference simplex, at points that integrate the form exactly.

    values, tests  (P, dim), the latter with the weights
    slopes         (d, P, dim)
    on_sides       (d + 1, P', dim)
    weights        (P',), of the sides' points
    by_speed       (d, P, dim, dim), tests times slopes
    by_gradient    (P, dim, dim), tests times values
    """

    values: Floats
    tests: Floats
    slopes: Floats
    on_sides: Floats
    weights: Floats
    by_speed: Floats
    by_gradient: Floats


@cache
def _tables(d: int, degree: int, side_rule: int) -> _Tables:
    values, tests = simplex.tabulated(d, degree, 3 * degree - 1)
    points, weights = simplex.rule(d - 1, side_rule)
    sides = simplex.hats(points) @ simplex.corners(d)[simplex.sides(d)]
    on_sides = np.array([simplex.basis(degree, side) for side in sides])
    slopes = values @ simplex.derivatives(d, degree)
    products = tests[:, :, None] * slopes[:, :, None], tests[:, :, None] * values[:, None]
    return _Tables(values, tests, slopes, on_sides, weights, *products)


class _Local(NamedTuple):
    """I and J (S, T, d, dim, N), `weighted_slopes`, and the fluxes below which upwinding fades."""

    batch: Batch
    stand_in: Floats
    carrier: Floats
    slopes: Floats
    interfaces: Interfaces
    fading: Floats | None

    def part(self, cells: slice) -> "_Local":
        """Its arrays for some of the cells; those that all cells share stay whole."""

        def of(array: Any) -> Any:
            return array if array is None or len(array) == 1 else array[cells]

        stand_in = of(self.stand_in)
        carrier = stand_in if self.carrier is self.stand_in else of(self.carrier)
        interfaces = Interfaces(*map(of, self.interfaces))
        return _Local(self.batch, stand_in, carrier, of(self.slopes), interfaces, of(self.fading))

    def damping(self, fluxes: Floats) -> tuple[Floats, Floats]:
        """The weights of the squared jumps, which are |J u · n| unless they fade; their slopes."""
        if self.fading is None:
            return np.abs(fluxes), np.sign(fluxes)
        share = fluxes / np.hypot(fluxes, self.fading)
        return fluxes * share, share * (2 - share**2)


class _Values(NamedTuple):
    """One velocity on a batch.

    speeds, gradient  |T| J u (C, T, e, P) and ∇ I u (C, T, d, e, P) in reference coordinates e
    jumps, fluxes     [u] (C, sides, d, P', 1) and J u · n (C, sides, 1, P', 1), with the weights
    """

    speeds: Floats
    gradient: Floats
    jumps: Floats
    fluxes: Floats


class UpwindForm:
    """The form for one method, with the term that holds back a flow into an outlet."""

    def __init__(self, setting: Setting, stand_ins: list[Floats]) -> None:
        space, method = setting.space, setting.method
        nu = None if setting.data.viscosity else setting.nu
        carrier, backflow = method, Backflow(setting.boundary, nu)
        if not reconstruction_degrees(method.name):
            carrier = method_named(reconstructions(method.name, space.order)[-1], space.order)
        rule = carrier.degree + 2 * space.order
        self._tables = tables = _tables(space.d, carrier.degree, rule)
        of_batch = dict(zip(space.batches, stand_ins, strict=True))

        def local(batch: Batch, element: Element) -> _Local:
            stand_in = carried = of_batch[batch]
            if carrier is not method:
                carried = carrier.matrix(element)
                missing = carried.shape[3] - stand_in.shape[3]
                stand_in = np.pad(stand_in, [(0, 0)] * 3 + [(0, missing), (0, 0)])
            interfaces, fading = Interfaces.of(element, rule), None
            if not setting.is_exact and setting.data.viscosity is None:
                speed = _PECLET * space.order * setting.nu / element.length
                fluxes = speed * np.linalg.norm(interfaces.normals, axis=2, keepdims=True)
                fading = (fluxes * tables.weights)[:, :, None, :, None]
            return _Local(batch, stand_in, carried, weighted_slopes(element), interfaces, fading)

        self.space, self.backflow = space, backflow
        self._locals = list(space.each("convection", local))
        # For one velocity a single product serves all components.
        self._all_sides = np.einsum("ce,ipa->eaicp", np.eye(space.d), tables.on_sides).copy()
        backflow.prepare([each.interfaces for each in self._locals], tables.weights)

    def _values(self, local: _Local, velocity: Floats) -> _Values:
        tables, unknowns = self._tables, self.space.local(local.batch, velocity)

        def pieces(matrix: Floats) -> tuple[Floats, Floats]:
            field = contract("stcan,sn->stca", matrix[..., : unknowns.shape[1]], unknowns)
            on_sides = contract("stea,eaicp->sticp", field, self._all_sides)
            return field, on_sides.reshape(len(field), -1, *on_sides.shape[3:], 1)

        field, on_sides = carried, carried_on_sides = pieces(local.stand_in)
        if local.carrier is not local.stand_in:
            carried, carried_on_sides = pieces(local.carrier)
        fluxes = local.interfaces.fluxes(carried_on_sides) * tables.weights[:, None]
        return _Values(
            contract("stea,pa->step", local.slopes @ carried, tables.values),
            contract("stca,epa->stcep", field, tables.slopes),
            local.interfaces.jumps(on_sides, unknowns[..., None]),
            fluxes[:, :, None],
        )

    def __call__(self, velocity: Floats) -> Floats:
        """The functional c(u, u, ·)."""
        result = self.space.functionals(1)
        for local in self._locals:
            speeds, gradient, jumps, fluxes = self._values(local, velocity)
            products = np.einsum("stcep,step->stcp", gradient, speeds)
            moments = contract("stcp,pa->stca", products, self._tables.tests)
            inward = (fluxes - local.damping(fluxes)[0]) / 2
            on_sides, nodal = local.interfaces.tested(inward * jumps, (fluxes - inward) * jumps)
            on_sides = on_sides.reshape(*moments.shape[:2], *self._all_sides.shape[2:])
            moments -= contract("sticp,eaicp->stea", on_sides, self._all_sides)
            tested = contract("stcan,stca->sn", local.stand_in, moments)
            tested[:, : nodal.shape[1]] -= nodal[..., 0]
            self.space.add(result, local.batch, tested[None])
        self.backflow.add(result, velocity)
        return result

    def dissipation(self, velocity: Floats) -> Floats:
        """The power (cells,) that the upwinding takes from the flow."""
        result = np.zeros(self.space.mesh.n_cells)
        for local in self._locals:
            _, _, jumps, fluxes = self._values(local, velocity)
            result[local.batch.cells] = (local.damping(fluxes)[0] * jumps**2).sum(
                axis=(1, 2, 3, 4)
            ) / 2
        return result

    def jacobians(self, velocity: Floats, frozen: bool = False) -> list[Floats]:
        """The local matrices (C, N, kept) of w ↦ c(u, w, ·), plus the rest of the derivative of
        c(u, u, ·) unless `frozen`."""
        matrices = []
        for local in self._locals:
            values, (count, kept) = self._values(local, velocity), local.batch.dofs.shape
            # A whole batch's temporaries would be large: a polyhedron's alone take 50 MB.
            run = max(1, _ENTRIES // (values.jumps[0].size * kept))
            parts = [
                self._jacobian(local.part(cells), _Values(*(v[cells] for v in values)), frozen)
                for cells in (slice(n, n + run) for n in range(0, count, run))
            ]
            matrices.append(np.concatenate(parts))
        self.backflow.add_jacobians(matrices, velocity)
        return matrices

    def _jacobian(self, local: _Local, values: _Values, frozen: bool) -> Floats:
        tables, kept, interfaces = self._tables, local.batch.dofs.shape[1], local.interfaces
        stand_in, carrier = local.stand_in[..., :kept], local.carrier[..., :kept]
        moments = contract("step,epab->stab", values.speeds, tables.by_speed)[:, :, None] @ stand_in
        on_sides = carried = self._on_sides(stand_in)
        jumps, (damping, slope) = (
            interfaces.jumps(on_sides, np.eye(kept)[None]),
            local.damping(values.fluxes),
        )
        inward, outward = (
            (values.fluxes - damping) / 2 * jumps,
            (values.fluxes + damping) / 2 * jumps,
        )
        if not frozen:
            gradient = contract("sted,stcep->stcdp", local.slopes, values.gradient)
            blocks = contract("stcdp,pab->stcdab", gradient, tables.by_gradient)
            moments += contract("stcdab,stdbn->stcan", blocks, carrier)
            if local.carrier is not local.stand_in:
                carried = self._on_sides(carrier)
            fluxes = interfaces.fluxes(carried)[:, :, None]
            halves = values.jumps * tables.weights[:, None] / 2
            inward += (1 - slope) * halves * fluxes
            outward += (1 + slope) * halves * fluxes
        on_sides, nodal = interfaces.tested(inward, outward)
        on_sides = on_sides.reshape(*moments.shape[:2], -1, *on_sides.shape[2:])
        moments -= contract("ipa,sticpn->stcan", tables.on_sides, on_sides)
        result = contract("stcan,stcam->snm", local.stand_in, moments)
        result[:, : nodal.shape[1]] -= nodal
        return result

    def _on_sides(self, matrix: Floats) -> Floats:
        """From (S, T, d, dim, kept) to (S, T (d + 1), d, P', kept)."""
        values = contract("ipa,stcan->sticpn", self._tables.on_sides, matrix)
        return values.reshape(len(values), -1, *values.shape[3:])

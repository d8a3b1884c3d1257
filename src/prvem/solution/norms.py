"""Errors against an exact solution."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats, contract
from prvem.element.base import Element
from prvem.element.names import reconstructions
from prvem.exceptions import InputError
from prvem.linalg.saddle import left_by_gmres
from prvem.problems.problem import Exact
from prvem.solution.cellwise import gradient_of
from prvem.solution.flow import Flow
from prvem.spaces.batches import Batch
from prvem.spaces.quadrature import split
from prvem.spaces.space import on_simplices


class Errors(NamedTuple):
    """‖∇(u - Π∇ u_h)‖ and ‖p - p_h‖ in L2; p is shifted to mean zero if p_h has mean zero."""

    velocity: float
    pressure: float


def _exact(flow: Flow) -> Exact:
    if flow.setting.data.exact is None:
        raise InputError("errors need an exact solution: give the problem's velocity and pressure")
    return flow.setting.data.exact


def errors_of(flows: Sequence[Flow]) -> list[Errors]:
    """The errors of flows that differ only in their method."""
    found: dict[Flow, Errors] = {}
    for space in dict.fromkeys(flow.space for flow in flows):
        alike = [flow for flow in flows if flow.space is space]
        found.update(zip(alike, _errors(alike), strict=True))
    return [found[flow] for flow in flows]


def _errors(flows: Sequence[Flow]) -> list[Errors]:
    space, setting, exact = flows[0].space, flows[0].setting, _exact(flows[0])
    submesh, when = space.submesh, (flows[0].state.time, setting.nu, space.order - 1)
    gradient, gradient_rest = split(submesh, exact.gradient, *when)
    pressure, pressure_rest = split(submesh, exact.pressure, *when)
    if setting.boundary.closed:
        pressure[:, 0, 0] -= np.average(pressure[:, 0, 0], weights=submesh.volumes)
    velocities = np.concatenate([flow.state.velocity for flow in flows])
    pressures = [flow.state.pressure_coefficients(space)[:, None] for flow in flows]

    def squares(batch: Batch, element: Element) -> list[list[float]]:
        def distance(on_cells: Floats, exact: Floats) -> float:
            difference = on_simplices(element, on_cells) - exact[batch.simplices]
            return submesh.squared_norms(difference, batch.simplices).sum()

        return [
            [distance(gradient_of(element, u), gradient), distance(p[batch.cells], pressure)]
            for u, p in zip(space.fluctuation(batch, velocities), pressures, strict=True)
        ]

    total = np.sum([*space.each("errors", squares)], axis=0) + np.array(
        [gradient_rest, pressure_rest]
    )
    return [Errors(*row) for row in np.sqrt(total).tolist()]


def l2_error(flow: Flow, kind: str) -> float:
    """‖u - w‖ for one of the piecewise polynomials w that stand in for u_h."""
    submesh, (pieces, degree) = flow.space.submesh, flow.velocity_pieces(kind)
    velocity, rest = split(submesh, _exact(flow).velocity, flow.state.time, flow.setting.nu, degree)
    return float(np.sqrt(rest + submesh.squared_norms(pieces - velocity).sum()))


def best_error(flow: Flow) -> float:
    """The least ‖∇(u - q)‖ over the q that are in P_k^d on each cell."""
    space, d, when = flow.space, flow.space.d, (flow.state.time, flow.setting.nu)
    gradient, rest = split(space.submesh, _exact(flow).gradient, *when, space.order - 1)

    def square(batch: Batch, element: Element) -> float:
        pieces = element.basis.on_simplices[..., : space.pressures, : space.pressures]
        moments = contract("stab,stca->scb", pieces, space.moments(batch, gradient))
        moments = moments.reshape(len(moments), d, -1) / element.cells.volume[:, None, None]
        gradients = np.linalg.qr(
            element.gradient[..., 1:].reshape(element.cells.count, d * space.pressures, -1)
        )[0]
        nearest = (moments @ gradients @ gradients.mT).reshape(len(moments), d * d, -1)
        difference = on_simplices(element, nearest) - gradient[batch.simplices]
        return space.submesh.squared_norms(difference, batch.simplices).sum()

    return float(np.sqrt(rest + sum(space.each("best approximation", square))))


def round_off(flow: Flow) -> Errors:
    """The levels below which a flow's errors are round-off, and give no rate.

    Rounded nodal values make a gradient of ε |u| / h times the cells' aspect ratio, and rounded
    loads a velocity of ε |p| / ν. The levels allow 20 k² times that and GMRES's error.
    """
    space, nu, d = flow.space, flow.setting.nu, flow.space.d
    pressure = np.sqrt(space.volumes @ (flow.state.pressure_coefficients(space) ** 2).sum(axis=1))
    slopes = space.perimeters**2 / (4 * d**2 * space.volumes ** (3 / 2 - 1 / d))
    speed, slope = np.abs(flow.state.velocity).max(), np.linalg.norm(slopes)
    level = np.finfo(float).eps * (speed * slope + pressure / nu)
    level += slope * left_by_gmres(space, speed, pressure * space.length ** (1 - d / 2) / nu)
    level = float(20 * space.order**2 * level)
    return Errors(level, 10 * level * nu)


def postprocessing_errors(flow: Flow) -> dict[str, float]:
    """`best_error`; and ‖u - w‖ and ‖div w‖ in L2 for w = Π∇ u_h and the reconstructions."""
    submesh, order, setting = flow.space.submesh, flow.space.order, flow.setting
    velocity, rest = split(submesh, _exact(flow).velocity, flow.state.time, setting.nu, order)
    result = {"best_error": best_error(flow)}
    kinds = ["projection", *reconstructions(setting.method.name, order)]
    for name, kind in zip(("projection", "rt", "bdm"), kinds, strict=False):
        pieces, _ = flow.velocity_pieces(kind)
        divergence: Floats = np.einsum("tcca->ta", submesh.gradient(pieces, order))[:, None]
        error = rest + submesh.squared_norms(pieces - velocity).sum()
        result[f"{name}_error"] = float(np.sqrt(error))
        result[f"{name}_divergence"] = float(np.sqrt(submesh.squared_norms(divergence).sum()))
    return result

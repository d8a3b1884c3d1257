"""Errors against an exact solution."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from prvem.arrays import Floats
from prvem.element.triangle import dimension
from prvem.exceptions import InputError
from prvem.problems.problem import Exact
from prvem.solver.batches import apply
from prvem.solver.quadrature import split

if TYPE_CHECKING:
    from prvem.solver.solution import Solution


class Errors(NamedTuple):
    """‖∇(u - Π∇ u_h)‖ and ‖p - p_h‖ in L2; p is shifted to mean zero if p_h has mean zero."""

    velocity: float
    pressure: float


def _exact(solution: "Solution") -> Exact:
    exact = solution.problem._data.exact
    if exact is None:
        raise InputError("errors need an exact solution: give the problem's velocity and pressure")
    return exact


def errors_of(solutions: Sequence["Solution"]) -> list[Errors]:
    """The errors of solutions that differ only in their method."""
    first = solutions[0]
    space, exact, degree = first._space, _exact(first), first.order - 1
    submesh, size = space.submesh, dimension(degree)
    gradient, gradient_rest = split(submesh, exact.gradient, first.time, first.nu, degree)
    pressure, pressure_rest = split(submesh, exact.pressure, first.time, first.nu, degree)
    if first._boundary.closed:
        pressure[:, 0, 0] -= np.average(pressure[:, 0, 0], weights=submesh.areas)

    squares = np.full(len(solutions), gradient_rest)
    for batch in space.batches:
        element = batch.element
        slopes = element.basis.gradient()[:, None] @ element.energy_projection[:, :, None]
        for index, solution in enumerate(solutions):
            on_cells = apply(slopes, space.fluctuation(batch, solution._velocity))
            pieces = space.on_triangles(batch, on_cells.reshape(-1, 4, size))
            squares[index] += submesh.squared_norm(
                pieces - gradient[batch.triangles], batch.triangles
            )
    return [
        Errors(
            float(np.sqrt(square)),
            float(
                np.sqrt(
                    pressure_rest + submesh.squared_norm(pressure - solution._pressure_pieces())
                )
            ),
        )
        for square, solution in zip(squares, solutions, strict=True)
    ]


def round_off(solution: "Solution") -> Errors:
    """The levels below which a solution's errors are round-off, and give no rate.

    Rounded nodal values make a gradient of ε |u| / h times the cells' aspect ratio, and rounded
    loads a velocity of ε |p| / ν. The levels allow 20 k² times that.
    """
    space = solution._space
    pressure = np.sqrt(space.areas @ (solution._pressure**2).sum(axis=1))
    speed = np.abs(solution._velocity).max()
    level = (
        speed * np.linalg.norm(space.perimeters**2 / (16 * space.areas)) + pressure / solution.nu
    )
    level = float(20 * solution.order**2 * np.finfo(float).eps * level)
    return Errors(level, 10 * level * solution.nu)


def postprocessing_errors(solution: "Solution") -> dict[str, float]:
    """‖u - w‖ and ‖div w‖ in L2, for w = Π∇ u_h and the RT_{k-1} and BDM_k reconstructions."""
    submesh, order = solution._space.submesh, solution.order
    velocity, rest = split(submesh, _exact(solution).velocity, solution.time, solution.nu, order)
    result = {}
    kinds = {"projection": "projection", "rt": f"PRVEM{order - 1}", "bdm": f"PRVEM-BDM{order}"}
    for name, kind in kinds.items():
        pieces, _ = solution._velocity_pieces(kind)
        divergence: Floats = np.einsum("tcca->ta", submesh.gradient(pieces, order))[:, None]
        result[f"{name}_error"] = float(np.sqrt(rest + submesh.squared_norm(pieces - velocity)))
        result[f"{name}_divergence"] = float(np.sqrt(submesh.squared_norm(divergence)))
    return result

"""Solve, estimate, refine, until the estimate meets a tolerance."""

import os
import sys
import warnings
from numbers import Integral

import numpy as np

from prvem.arrays import Flags, Floats
from prvem.equations.setting import Setting
from prvem.exceptions import (
    ConvergenceError,
    InputError,
    ResolutionWarning,
    ToleranceWarning,
    place,
)
from prvem.memory import Counts, solve_needs
from prvem.mesh.core import Mesh
from prvem.mesh.refinement import refined
from prvem.problems.problem import Problem
from prvem.problems.spec import Source, positive
from prvem.solution.again import setting_on, solved_again
from prvem.solution.solution import Round, Solution
from prvem.solver import Solver
from prvem.spaces.space import Space

MAX_UNKNOWNS = 1_000_000

_BULK = 0.5  # of the squared estimate lies in the cells that are split
_TIE = 1e-3  # shares this close count as equal, so that round-off does not choose the mesh
_GAP = 0.01  # between a circle and its edges, in radii times the relative estimate
_PATIENCE = 6  # rounds without progress, after which a tiny cell is taken for a jump in the data
_TINY = 1e-5  # of the domain's size


class Limit(Exception):
    """Why no further round is possible."""


def marked(shares: Floats) -> Flags:
    """Dörfler's choice: the fewest cells that hold the bulk of the error, and their equals."""
    descending = np.sort(shares)[::-1]
    squares = np.cumsum(descending**2)
    return shares >= (1 - _TIE) * descending[np.searchsorted(squares, _BULK * squares[-1])]


def _too_straight(space: Space, relative: float) -> Flags:
    """The cells with an edge that cuts off too much of a generated circle.

    A force errs by about the gap over the radius, which the velocity's estimate hardly notices.
    """
    straight = np.zeros(space.mesh.n_facets)
    for name, _, _, radius in space.mesh.circles:
        edges = space.mesh.boundaries[name]
        straight[edges] = (space.facets.measures[edges] / radius) ** 2 / 8 > _GAP * relative
    return abs(space.incidence) @ straight > 0


def next_round(solution: Solution, max_unknowns: float = np.inf) -> Solution:
    """The solution on the next mesh, with its estimate made. Raises `Limit` if there is none."""
    estimate, old = solution.estimate(), solution.space
    if estimate.absolute <= estimate.noise:
        raise Limit("the estimate is round-off")
    cells = marked(estimate.shares) | _too_straight(old, estimate.relative)
    try:
        mesh, parents = refined(old.mesh, cells, periodic=old.mesh.periodic)
    except InputError as error:
        raise Limit(str(error)) from None
    setting = setting_on(mesh, old.order, solution.method, solution.setting)
    _check_size(setting, max_unknowns)
    try:
        finer = Solution(solution.problem, setting, solved_again(estimate.better, setting, parents))
        finer.estimate()
    except ConvergenceError as error:
        raise Limit(f"on the next mesh, {str(error).partition(';')[0]}") from None
    except MemoryError:
        raise Limit("the next mesh does not fit in memory") from None
    return finer


def _check_size(setting: Setting, max_unknowns: float) -> None:
    ndof = setting.boundary.ndof
    if ndof > max_unknowns:
        raise Limit(f"the next mesh has {ndof:,} unknowns, and the limit is {max_unknowns:,}")
    space, terms = setting.space, {"equations": "navier-stokes"} if setting.data.convection else {}
    needs = solve_needs(Counts.of(space.mesh), space.order + 1, terms, [setting.method.name])
    if not needs.fits:
        raise Limit(f"the estimate on the next mesh needs {needs}, which does not fit in memory")


def _check_progress(solution: Solution, history: list[Round]) -> None:
    if len(history) <= _PATIENCE or history[-1].estimate < 0.9 * history[-1 - _PATIENCE].estimate:
        return
    space, worst = solution.space, solution.estimate().shares.argmax()
    if space.volumes[worst] ** (1 / space.d) < _TINY * space.length:
        corner = space.submesh.simplices[np.argmax(space.submesh.cells == worst), 0]
        point = np.round(space.submesh.vertices[corner] / space.length, 4) * space.length + 0.0
        raise Limit(
            f"refinement at {place(point)} does not lower the error; where the boundary velocity "
            "jumps, ‖∇u‖ is infinite"
        )


def adapt(
    mesh: Mesh,
    problem: Problem | Source,
    tolerance: float,
    *,
    nu: float | None = None,
    method: str | None = None,
    order: int = 2,
    max_unknowns: int = MAX_UNKNOWNS,
) -> Solution:
    """Refine the mesh until the relative estimate is at most `tolerance`.

    The solution's `history` lists the rounds. If a limit comes first, it is the last solution, with
    `tolerance_met` false, and a `ToleranceWarning` gives the reason.
    """
    tolerance = positive(tolerance, "tolerance")
    if isinstance(max_unknowns, bool) or not isinstance(max_unknowns, Integral) or max_unknowns < 1:
        raise InputError(f"max_unknowns must be a positive whole number, not {max_unknowns!r}")
    with warnings.catch_warnings(action="ignore", category=ResolutionWarning):
        solution = Solver(mesh, order).solve(problem, nu, method)
    history: list[Round] = []
    while True:
        estimate = solution.estimate()
        history.append(Round(solution.mesh, solution.ndof, estimate.absolute, estimate.relative))
        if os.environ.get("PRVEM_PROGRESS") != "0":
            print(
                f"round {len(history) - 1}: {solution.mesh.n_cells:,} cells, {solution.ndof:,} "
                f"unknowns, relative estimate {estimate.relative:.2e}",
                file=sys.stderr,
            )
        solution.history, solution.tolerance_met = history, estimate.relative <= tolerance
        if solution.tolerance_met:
            return solution
        try:
            _check_progress(solution, history)
            solution = next_round(solution, max_unknowns)
        except Limit as limit:
            missed = f"the tolerance {tolerance:g} was missed, at {estimate.relative:.2e}: {limit}"
            warnings.warn(missed, ToleranceWarning, stacklevel=2)
            return solution

"""Integrals of a problem's functions over the sub-triangles, accurate to round-off.

Pressure-robustness needs that accuracy: a quadrature error in ∇p is a force that is no gradient.
"""

from collections.abc import Callable, Iterator

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.element import triangle
from prvem.problems.fields import Field
from prvem.solver.submesh import SubMesh

_POINTS = 16_000  # in one evaluation of a function, so that its temporaries stay in the cache
_HIGHEST_RULE = 39
_ROUND_OFF = 2e-14


def _lowest_rule(
    lowest: int, measure: Callable[[int], Floats], allow: Callable[[Floats], Floats]
) -> int:
    """The lowest rule whose `measure` (any, probes, any) is as near to the highest's as allowed.

    Where the two highest rules disagree, because the function is not smooth there or noisy, that
    much error is allowed too.
    """
    best = measure(_HIGHEST_RULE)
    noise = np.abs(measure(_HIGHEST_RULE - 2) - best).max(axis=(0, 2), keepdims=True)
    tolerance = np.maximum(4 * noise, allow(best))
    for rule in range(lowest, _HIGHEST_RULE, 2):
        if (np.abs(measure(rule) - best) <= tolerance).all():
            return rule
    return _HIGHEST_RULE


def _runs(submesh: SubMesh, rule: int) -> Iterator[slice]:
    step = max(1, _POINTS // len(triangle.rule(rule)[0]))
    return (slice(start, start + step) for start in range(0, len(submesh.areas), step))


def project(
    submesh: SubMesh, field: Field, t: float, nu: float, degree: int, rule: int | None = None
) -> Floats:
    """The L2 projection (triangles, components, dim) onto P_degree; `rule` fixes the quadrature."""

    def moments(rule: int, chosen: Ints | slice = submesh.probes) -> Floats:
        x, y = submesh.points(chosen, triangle.rule(rule)[0])
        return field(x, y, t, nu) @ triangle.tabulated(degree, rule)[1]

    def allow(best: Floats) -> Floats:
        """A test function is its mean plus h ∇v, so the other moments may err 1/h as much."""
        allowed = np.full(best.shape[1:], _ROUND_OFF * np.abs(best).max())
        h = np.linalg.norm(submesh.sides(submesh.probes), axis=2).max(axis=0)
        allowed[:, 1:] /= np.minimum(4 * h / np.sqrt(submesh.areas.sum()), 1)[:, None]
        return allowed

    if rule is None and field.degree is not None and field.degree + degree <= _HIGHEST_RULE:
        rule = field.degree + degree
    elif rule is None:
        rule = _lowest_rule(2 * degree + 3, moments, allow)
    return np.concatenate([moments(rule, run).swapaxes(0, 1) for run in _runs(submesh, rule)])


def split(submesh: SubMesh, field: Field, t: float, nu: float, degree: int) -> tuple[Floats, float]:
    """The L2 projection, and the squared norm of what it leaves.

    By Pythagoras these give the distance from any piecewise polynomial of this degree.
    """

    def moments(rule: int, chosen: Ints | slice = submesh.probes) -> Floats:
        """The coefficients, followed by the root mean square of the rest."""
        basis, weights = triangle.tabulated(degree, rule)
        x, y = submesh.points(chosen, triangle.rule(rule)[0])
        values = field(x, y, t, nu)
        coefficients = values @ weights
        values -= coefficients @ basis.T
        rest = np.sqrt(np.square(values, out=values) @ weights[:, :1])
        return np.concatenate([coefficients, rest], axis=2)

    def allow(best: Floats) -> Floats:
        return _ROUND_OFF * np.abs(best).max() + 1e-12 * best[..., -1].max()

    if field.degree is not None and field.degree <= degree + 3:
        rule = 2 * max(field.degree, degree)
    else:
        rule = _lowest_rule(2 * degree + 5, moments, allow)
    found = np.concatenate([moments(rule, run).swapaxes(0, 1) for run in _runs(submesh, rule)])
    return found[..., :-1], submesh.squared_norm(found[..., -1:])

"""Integrals of a problem's functions over sub-simplices, accurate to round-off.

Pressure-robustness needs that accuracy: a quadrature error in ∇p is a force that is no gradient.
"""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.element import simplex
from prvem.exceptions import ResolutionWarning, place
from prvem.problems.fields import Field, Formula
from prvem.spaces import subcells
from prvem.spaces.submesh import SubMesh, evaluated

_POINTS_FOR_THREADS = 300_000
_MOST_ROUGH_POINTS = 200_000  # on the simplices that are divided
_WARNED = 0.01  # an error, relative to the L1 norm
_HIGHEST_RULE = 39
_DENSE_POINTS = 1000
_ROUND_OFF = 2e-14

# From a rule to some integrals (probes, any, any), each found only once.
_Measure = Callable[[int], Floats]


class _Integrand(NamedTuple):
    """A field at one time and viscosity, on the simplices."""

    submesh: SubMesh
    field: Field
    t: float
    nu: float

    def values(self, points: Floats) -> Floats:
        return self.field(points, self.t, self.nu)

    def reduced(
        self, rule: int, chosen: Ints | slice, reduce: Callable[[Floats], Floats]
    ) -> Floats:
        """`evaluated` at a rule's points. A user's Python function is not called by two threads."""
        points, corners = simplex.rule(self.submesh.d, rule)[0], self.submesh.corners(chosen)
        large = len(corners) * len(points) > _POINTS_FOR_THREADS and isinstance(self.field, Formula)
        return evaluated(self.values, corners, points, reduce, large)

    def moments(self, degree: int, rule: int, chosen: Ints | slice) -> Floats:
        tests = simplex.tabulated(self.submesh.d, degree, rule)[1]
        return self.reduced(rule, chosen, lambda values: values @ tests)

    def probed(self, degree: int) -> _Measure:
        return cache(partial(self.moments, degree, chosen=self.submesh.probes))


def _lowest_rule(d: int, lowest: int, measure: _Measure, allow: Callable[[Floats], Floats]) -> int:
    """The lowest rule whose `measure` agrees with higher ones, as allowed.

    Those are the next two, and one that is dense enough to find what all three may miss. Where the
    two highest rules disagree, because the function is not smooth there or noisy, that much error
    is allowed too.
    """
    dense = min(simplex.rule_with(d, _DENSE_POINTS), _HIGHEST_RULE)
    rules = range(min(lowest, _HIGHEST_RULE - 4) | 1, _HIGHEST_RULE + 1, 2)
    for rule in rules[:-2]:
        higher = map(measure, (max(dense, rule + 2), rule + 2, rule + 4))
        if all((np.abs(measure(rule) - best) <= allow(best)).all() for best in higher):
            return rule
    best = measure(_HIGHEST_RULE)
    noise = np.abs(measure(_HIGHEST_RULE - 2) - best).max(axis=(1, 2), keepdims=True)
    tolerance = np.maximum(4 * noise, allow(best))
    return next(rule for rule in rules if (np.abs(measure(rule) - best) <= tolerance).all())


def common_rule(submesh: SubMesh, field: Field, t: float, nu: float, degree: int) -> int:
    """The rule that suffices for a projection onto P_degree on the probes."""
    return _common_rule(submesh, field, degree, _Integrand(submesh, field, t, nu).probed(degree))


def _common_rule(submesh: SubMesh, field: Field, degree: int, probed: _Measure) -> int:
    if field.degree is not None and field.degree + degree <= _HIGHEST_RULE:
        return field.degree + degree
    return _lowest_rule(submesh.d, 2 * degree + 3, probed, partial(_allowed, submesh))


def _allowed(submesh: SubMesh, best: Floats) -> Floats:
    """A test function is its mean plus h ∇v, so the other moments may err 1/h as much."""
    allowed = np.full((len(best), 1, best.shape[2]), _ROUND_OFF * np.abs(best).max())
    h = np.linalg.norm(submesh.spokes(submesh.probes), axis=2).max(axis=1)
    size = submesh.volumes.sum() ** (1 / submesh.d)
    allowed[..., 1:] /= np.minimum(4 * h / size, 1)[:, None, None]
    return allowed


def project(
    submesh: SubMesh, field: Field, t: float, nu: float, degree: int, rule: int | None = None
) -> Floats:
    """The L2 projection (simplices, components, dim) onto P_degree; `rule` fixes the quadrature."""
    return project_with_errors(submesh, field, t, nu, degree, rule)[0]


def project_with_errors(
    submesh: SubMesh, field: Field, t: float, nu: float, degree: int, rule: int | None = None
) -> tuple[Floats, Floats]:
    """`project`, and what stays in doubt of each simplex's coefficients, (simplices,)."""
    function, d, is_fixed = _Integrand(submesh, field, t, nu), submesh.d, rule is not None
    probed = function.probed(degree)
    rule = _common_rule(submesh, field, degree, probed) if rule is None else rule
    errors = np.zeros(len(submesh.volumes))
    if is_fixed or field.degree == rule - degree:
        return function.moments(degree, rule, slice(None)), errors
    tests = np.hstack([simplex.tabulated(d, degree, rule)[1], subcells.null_rules(d, rule)])
    found = function.reduced(rule, slice(None), lambda values: values @ tests)
    moments, roughness = found[..., :-d], np.abs(found[..., -d:].T, order="C").max(axis=(0, 1))
    if len(rough := _too_rough(function, probed, rule, moments, roughness)):
        moments[rough], errors[rough] = subcells.refined(
            function.values, submesh.corners(rough), moments[rough], degree, rule, _ROUND_OFF
        )
        if submesh.volumes @ (errors - _WARNED * np.abs(moments).max(axis=(1, 2))) > 0:
            warn_of(submesh, field, errors, "to be integrated")
    return moments, errors


def warn_of(submesh: SubMesh, field: Field, errors: Floats, purpose: str) -> None:
    """Name the place of the largest among the `errors` of a projection."""
    (corners,) = submesh.corners(np.array([np.argmax(errors * submesh.volumes)]))
    warnings.warn(
        f"{field.label} varies too fast within the cells {purpose}; refine the mesh near "
        f"{place(corners.mean(axis=0).round(3))}, or let it follow a jump there",
        ResolutionWarning,
        stacklevel=2,
    )


def _too_rough(
    function: _Integrand, probed: _Measure, rule: int, moments: Floats, roughness: Floats
) -> Ints:
    """The simplices that are rougher than every probe on which the rule is right."""
    probes, size = function.submesh.probes, np.abs(moments).max()
    errors = np.abs(probed(rule + 2) - moments[probes])
    is_right = errors[..., 0].max(axis=1) <= 10 * _ROUND_OFF * size
    limit = max(4 * roughness[probes[is_right]].max(initial=0), 1e3 * _ROUND_OFF * size)
    rough = np.union1d(np.flatnonzero(roughness > limit), probes[~is_right])
    if len(rough):  # terms that cancel leave noise, which the last bits of a point change as much
        points = function.submesh.points(probes, simplex.rule(function.submesh.d, 3)[0])
        noise = np.abs(function.values(points * (1 + 2e-15)) - function.values(points)).max()
        rough = rough[roughness[rough] > 3 * noise]
    most = _MOST_ROUGH_POINTS // len(simplex.rule(function.submesh.d, rule)[0])
    return rough[np.argsort(-(roughness * function.submesh.volumes)[rough], kind="stable")[:most]]


def split(submesh: SubMesh, field: Field, t: float, nu: float, degree: int) -> tuple[Floats, float]:
    """The L2 projection, and the squared norm of what it leaves.

    By Pythagoras these give the distance from any piecewise polynomial of this degree.
    """

    def moments(rule: int, chosen: Ints | slice = submesh.probes) -> Floats:
        """The coefficients, followed by the root mean square of the rest."""
        basis, weights = simplex.tabulated(submesh.d, degree, rule)

        def reduce(values: Floats) -> Floats:
            coefficients = values @ weights
            values -= coefficients @ basis.T
            rest = np.sqrt(np.square(values, out=values) @ weights[:, :1])
            return np.concatenate([coefficients, rest], axis=2)

        return _Integrand(submesh, field, t, nu).reduced(rule, chosen, reduce)

    def allow(best: Floats) -> Floats:
        return _ROUND_OFF * np.abs(best).max() + 1e-12 * best[..., -1].max()

    if field.degree is not None and field.degree <= degree + 3:
        rule = 2 * max(field.degree, degree)
    else:
        rule = _lowest_rule(submesh.d, 2 * degree + 5, cache(moments), allow)
    found = moments(rule, slice(None))
    return found[..., :-1], float(submesh.squared_norms(found[..., -1:]).sum())

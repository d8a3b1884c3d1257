"""Integrals of a problem's functions over sub-simplices and facets, accurate to round-off.

Pressure-robustness needs that accuracy: a quadrature error in ∇p is a force that is no gradient.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from prvem.arrays import Floats, Ints, contract
from prvem.element import simplex
from prvem.element.facets import Facets
from prvem.mesh.ragged import offsets_of, ranges
from prvem.problems.fields import Field
from prvem.spaces.submesh import SubMesh, mapped

_POINTS = 16_000  # in one evaluation of a function, so that its temporaries stay in the cache
_HIGHEST_RULE = 39
_DENSE_POINTS = 1000
_ROUND_OFF = 2e-14
_MOST_FACET_POINTS = 100_000


def _in_runs(submesh: SubMesh, rule: int, chosen: Ints, work: Callable[[Floats], Floats]) -> Floats:
    """`work` on the rule's points (d, simplices, P); its results (any, simplices, any), joined."""
    points, _ = simplex.rule(submesh.d, rule)
    step = max(1, _POINTS // len(points))
    runs = (chosen[start : start + step] for start in range(0, len(chosen), step))
    return np.concatenate([work(submesh.points(run, points)).swapaxes(0, 1) for run in runs])


def _lowest_rule(
    d: int, lowest: int, measure: Callable[[int], Floats], allow: Callable[[Floats], Floats]
) -> int:
    """The lowest rule whose `measure` (probes, any, any) agrees with higher ones, as allowed.

    Those are the next two, and one that is dense enough to find what all three may miss. Where the
    two highest rules disagree, because the function is not smooth there or noisy, that much error
    is allowed too.
    """
    measure = cache(measure)
    dense = min(2 * round(_DENSE_POINTS ** (1 / d)) - 1, _HIGHEST_RULE)
    rules = range(min(lowest, _HIGHEST_RULE - 4) | 1, _HIGHEST_RULE + 1, 2)
    for rule in rules[:-2]:
        higher = map(measure, (max(dense, rule + 2), rule + 2, rule + 4))
        if all((np.abs(measure(rule) - best) <= allow(best)).all() for best in higher):
            return rule
    best = measure(_HIGHEST_RULE)
    noise = np.abs(measure(_HIGHEST_RULE - 2) - best).max(axis=(1, 2), keepdims=True)
    tolerance = np.maximum(4 * noise, allow(best))
    return next(rule for rule in rules if (np.abs(measure(rule) - best) <= tolerance).all())


def project(
    submesh: SubMesh, field: Field, t: float, nu: float, degree: int, rule: int | None = None
) -> Floats:
    """The L2 projection (simplices, components, dim) onto P_degree; `rule` fixes the quadrature."""

    def moments(rule: int, chosen: Ints = submesh.probes) -> Floats:
        tests = simplex.tabulated(submesh.d, degree, rule)[1]
        return _in_runs(submesh, rule, chosen, lambda points: field(points, t, nu) @ tests)

    def allow(best: Floats) -> Floats:
        """A test function is its mean plus h ∇v, so the other moments may err 1/h as much."""
        allowed = np.full((len(best), 1, best.shape[2]), _ROUND_OFF * np.abs(best).max())
        h = np.linalg.norm(submesh.spokes(submesh.probes), axis=2).max(axis=1)
        size = submesh.volumes.sum() ** (1 / submesh.d)
        allowed[..., 1:] /= np.minimum(4 * h / size, 1)[:, None, None]
        return allowed

    if rule is None and field.degree is not None and field.degree + degree <= _HIGHEST_RULE:
        rule = field.degree + degree
    elif rule is None:
        rule = _lowest_rule(submesh.d, 2 * degree + 3, moments, allow)
    return moments(rule, np.arange(len(submesh.volumes)))


def split(submesh: SubMesh, field: Field, t: float, nu: float, degree: int) -> tuple[Floats, float]:
    """The L2 projection, and the squared norm of what it leaves.

    By Pythagoras these give the distance from any piecewise polynomial of this degree.
    """

    def moments(rule: int, chosen: Ints = submesh.probes) -> Floats:
        """The coefficients, followed by the root mean square of the rest."""
        basis, weights = simplex.tabulated(submesh.d, degree, rule)

        def work(points: Floats) -> Floats:
            values = field(points, t, nu)
            coefficients = values @ weights
            values -= coefficients @ basis.T
            rest = np.sqrt(np.square(values, out=values) @ weights[:, :1])
            return np.concatenate([coefficients, rest], axis=2)

        return _in_runs(submesh, rule, chosen, work)

    def allow(best: Floats) -> Floats:
        return _ROUND_OFF * np.abs(best).max() + 1e-12 * best[..., -1].max()

    if field.degree is not None and field.degree <= degree + 3:
        rule = 2 * max(field.degree, degree)
    else:
        rule = _lowest_rule(submesh.d, 2 * degree + 5, moments, allow)
    found = moments(rule, np.arange(len(submesh.volumes)))
    return found[..., :-1], float(submesh.squared_norms(found[..., -1:]).sum())


# From points (d, pieces, P) and each piece's facet to values (components, pieces, P).
FacetFunction = Callable[[Floats, Ints], Floats]


def facet_moments(
    facets: Facets, chosen: Ints, function: FacetFunction, degree: int
) -> tuple[Floats, Floats]:
    """The L2 projection (n, dim, components) on facets (n,), and an estimate (n,) of its error.

    Facets are divided until two rules agree, so kinks and jumps in the data do little harm.
    """
    count, d = 9 + degree // 2, facets.d - 1
    moments = np.concatenate([*_facet_moments(facets, chosen, function, degree, count - 2, 1)])
    errors, tolerance = np.zeros(len(chosen)), 1e-14 * np.abs(moments).max()
    unsettled, panels = np.arange(len(chosen)), 1
    while len(unsettled) and (
        panels <= 2 or len(unsettled) * (panels * count) ** d < _MOST_FACET_POINTS * d**4
    ):
        runs = _facet_moments(facets, chosen[unsettled], function, degree, count, panels)
        finer = np.concatenate([*runs])
        errors[unsettled] = np.abs(finer - moments[unsettled]).max(axis=(1, 2))
        changed = errors[unsettled] > tolerance
        unsettled = unsettled[changed]
        moments[unsettled] = finer[changed]
        panels = 4 * panels - 1 if panels > 1 else 2
    return moments, errors


def _facet_moments(
    facets: Facets, chosen: Ints, function: FacetFunction, degree: int, count: int, panels: int
) -> Iterator[Floats]:
    """By one composite rule, for a run of facets at a time."""
    vertices, d = facets.mesh.vertices, facets.d - 1
    points, weights = simplex.composite_rule(d, count, panels)
    tests = simplex.basis(degree, points) * weights[:, None]
    step = max(1, _POINTS // len(points))
    for start in range(0, len(chosen), step):
        run = chosen[start : start + step]
        sizes = facets.offsets[run + 1] - facets.offsets[run]
        pieces, owners = ranges(facets.offsets[run], sizes), np.repeat(run, sizes)
        corners = vertices[facets.simplices[pieces]]
        on_pieces = function(mapped(corners, points), owners) @ tests
        about = corners - vertices[facets.anchors[owners], None] - facets.centres[owners, None]
        bases = facets.on_pieces(owners[None], about[None], degree)[0]
        moments = contract("tab,cta->tbc", bases * facets.shares[pieces, None, None], on_pieces)
        yield np.add.reduceat(moments, offsets_of(sizes)[:-1])

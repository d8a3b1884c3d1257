"""Integrals over the few simplices where a function is rough, by dividing them again and again."""

from functools import cache
from itertools import product

import numpy as np

from prvem.arrays import Floats, contract
from prvem.element import interval, simplex
from prvem.spaces.submesh import Function, evaluated

_LEVELS = 20
_POINTS = 1_000_000  # for all levels; each may take half of what is left
_RULE_POINTS = 60, 1000  # on a part, at least and at most


@cache
def null_rules(d: int, rule: int) -> Floats:
    """Weights (P, d) at a rule's points for the highest mode that it sees along each direction."""
    count, weights = rule // 2 + 1, simplex.rule(d, rule)[1]
    modes = np.ones((d, *[count] * d))
    for axis, alpha in enumerate(reversed(range(d))):
        x = 2 * interval.gauss(count, alpha)[0] - 1
        np.moveaxis(modes[axis], axis, -1)[:] = interval.jacobi(count - 1, alpha, x)[-1]
    return (modes.reshape(d, -1) * weights).T


@cache
def _children(d: int, degree: int) -> tuple[Floats, Floats]:
    """Freudenthal's 2^d parts of a simplex, and how their coefficients add up to its own.

    The corners are barycentric, (parts, d + 1, d + 1), and the maps (parts, dim, dim).
    """
    corners, hats = [], np.eye(d + 1)
    for steps in product((0, 1), repeat=d):
        first = np.cumsum((0, *steps))
        corners.append((hats[first] + hats[sum(steps) + np.arange(d + 1) - first]) / 2)
    points, tests = simplex.rule(d, 2 * degree)[0], simplex.tabulated(d, degree, 2 * degree)[1]
    inside = (simplex.hats(points) @ np.array(corners))[..., 1:]
    return np.array(corners), np.array([tests.T @ simplex.basis(degree, p) for p in inside]) / 2**d


def refined(
    function: Function, corners: Floats, moments: Floats, degree: int, rule: int, round_off: float
) -> tuple[Floats, Floats]:
    """Better projections than `moments` (n, components, dim), and their errors (n,).

    Parts of the simplices (n, d + 1, d) are divided, the worst first, while that changes anything
    by more than the share `round_off` of the largest value. The parts' errors add as random ones.
    """
    d = corners.shape[2]
    least, most = (simplex.rule_with(d, count) for count in _RULE_POINTS)
    rule = min(max(rule, least), most)
    (parts, gather), points = _children(d, degree), simplex.rule(d, rule)[0]
    tests, cost = simplex.tabulated(d, degree, rule)[1], len(parts) * len(points)

    def improved(
        corners: Floats, moments: Floats, level: int, budget: float, size: float
    ) -> tuple[Floats, Floats]:
        pieces = (parts @ corners[:, None]).reshape(-1, d + 1, d)
        found = evaluated(function, pieces, points, lambda values: values @ tests)

        def gathered() -> Floats:
            return contract("spca,pab->scb", found.reshape(len(corners), -1, *shape), gather)

        errors = np.abs(gathered() - moments).max(axis=(1, 2)) / 2  # a jump gains that at least
        size = max(size, np.abs(found).max() / len(parts) ** level)
        errors *= errors > round_off * size * len(parts) ** (level - 1)
        budget -= len(corners) * cost
        worst = np.argsort(-errors, kind="stable")[: max(int(budget / 2 / cost) // len(parts), 0)]
        worst = worst[errors[worst] > 0]
        if len(worst) and level < _LEVELS:
            own = (len(parts) * worst[:, None] + np.arange(len(parts))).ravel()
            found[own], left = improved(pieces[own], found[own], level + 1, budget, size)
            errors[worst] = np.linalg.norm(left.reshape(len(worst), -1), axis=1) / len(parts)
        return gathered(), errors

    shape = moments.shape[1:]
    return improved(corners, moments, 1, _POINTS + len(corners) * cost, 0.0)

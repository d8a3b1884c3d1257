"""The rigid motions that a problem's conditions leave free, and the means that fix them."""

import warnings
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from prvem.arrays import Floats, contract
from prvem.problems.fields import Field
from prvem.spaces.boundary import Boundary
from prvem.spaces.facet_quadrature import facet_moments
from prvem.spaces.interpolation import interpolate
from prvem.spaces.slip import unit_normals
from prvem.spaces.space import Space

_NEGLIGIBLE = 1e-4  # a motion that breaks the conditions by this share does so by rounding
_FACETING = 0.1  # and one that does by this share of a wall's bends, as its facets are flat


class Motions(NamedTuple):
    """Functions (m, size), and functionals (m, size) of the nodes that are dual to them."""

    fields: Floats
    means: Floats

    def without(self, velocity: Floats) -> Floats:
        """A function (size,), less the motion that has its means."""
        return velocity - (self.means @ velocity) @ self.fields

    def among(self, combinations: Floats) -> "Motions":
        """Orthonormal combinations (n, m) of these."""
        return Motions(combinations @ self.fields, combinations @ self.means)


class _Affine(Field):
    def __init__(self, constant: Floats, slope: Floats) -> None:
        self.label, self.components, self.degree = "a rigid motion", len(constant), 1
        self.constant, self.slope = constant, slope

    def evaluate(self, points: Floats, others: dict[str, Any]) -> list[Any]:
        turned = np.tensordot(self.slope, points, 1)
        return [a + b for a, b in zip(self.constant, turned, strict=True)]


def free_motions(boundary: Boundary) -> Motions | None:
    """Those without viscous stress that meet the homogeneous conditions."""
    if boundary.dirichlet.any():
        return None
    space, d = boundary.space, boundary.space.d
    corners = space.submesh.vertices[space.submesh.simplices]
    centre = np.average(corners.mean(axis=1), axis=0, weights=space.submesh.volumes)
    axes = np.eye(d)
    planes = combinations(axes, 2) if boundary.symmetric else ()
    turns = np.array([np.outer(b, a) - np.outer(a, b) for a, b in planes]).reshape(-1, d, d)
    motions = [_Affine(axis, 0 * axes) for axis in axes]
    motions += [_Affine(-turn @ centre, turn) for turn in turns / space.length]
    fields = np.array([interpolate(space, motion, 0.0, 1.0) for motion in motions])

    basis, selection, _ = boundary.freedom
    nodal = fields[:, : space.nodal_size]
    broken = nodal - (basis @ (selection @ nodal.T)).T
    left, sizes, _ = np.linalg.svd(broken, full_matrices=False)
    is_free = sizes < _NEGLIGIBLE * np.sqrt(len(space.mesh.boundary_facets))
    by_facets = ~is_free & (sizes < _FACETING * np.linalg.norm(boundary.bends))
    if d == 3 and by_facets.any() and not boundary.data.resistance:
        warnings.warn(
            "the curved slip walls leave a rotation free but for their facets' small friction, so "
            "the flow holds an arbitrary one; a no-slip part or a resistance would fix it",
            stacklevel=2,
        )
    free = left.T[is_free]
    if not len(free):
        return None
    nodal -= broken
    fields, means = free @ fields, free @ _means(space, centre, turns)
    return Motions(fields, np.linalg.solve(means @ fields.T, means))


def _means(space: Space, centre: Floats, turns: Floats) -> Floats:
    """The mean velocity ∮ x v · n / |Ω| of a divergence-free v, then its mean rate of each turn."""
    outer, skeleton, d = space.mesh.boundary_facets, space.skeleton, space.d
    normals = unit_normals(space, outer) * space.facets.measures[outer, None] / space.volumes.sum()
    places, _ = facet_moments(
        space.facets, outer, lambda x, _: x - centre[:, None, None], min(skeleton.degree, 1)
    )
    tests = np.zeros((*places.shape[:2], d + len(turns), d))
    tests[:, :, :d] = places[..., None] * normals[:, None, None]
    if len(turns):
        tests[:, 0, d:] = contract("rcd,fd->frc", turns, normals) * space.length / 2
    nodal = skeleton.traces(outer, places.shape[1]).T @ tests.reshape(-1, tests.shape[2] * d)
    means = np.zeros((tests.shape[2], space.size))
    means[:, : space.nodal_size] = (
        nodal.reshape(-1, len(means), d).swapaxes(0, 1).reshape(len(means), -1)
    )
    return means

"""Boundary conditions on a space: the unknowns that they leave free, and their discrete data."""

import warnings
from functools import cached_property, partial
from typing import Any

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.element.simplex import dimension
from prvem.exceptions import InputError
from prvem.problems.fields import NORMAL, Field
from prvem.problems.problem import Data, Part
from prvem.spaces import periodic
from prvem.spaces.facet_quadrature import FacetFunction, FacetQuadrature, facet_moments
from prvem.spaces.interpolation import set_moments
from prvem.spaces.layers import Layers
from prvem.spaces.parts import Parts
from prvem.spaces.slip import Freedom, bending, freedom, normal_slopes, unit_normals
from prvem.spaces.space import Space

# A net flux up to this share of ∮ |g| is put down to rounded coordinates or data, and removed.
_FLUX_TOLERANCE = 1e-6


class Boundary:
    """A problem's conditions on a space, whose periodic sides match and slip walls are sealed.

    dirichlet, slip, open  (F,), the facets with a given velocity, with slip, and with a traction
    velocities             the first of these by parts, each with its field; None is zero
    tractions              the last of these by parts, each as (part, facets)
    bends                  (F,), the angles by which slip walls are curved
    twins                  (2, n), the periodic facets that are one
    layers                 where the given velocity's tangential part is imposed weakly
    fixed                  (nodes,), those whose whole velocity is imposed
    closed                 whether none is open, so that the pressure needs its mean fixed
    symmetric              whether the stress is
    key                    the same for all boundaries of a space that leave the same unknowns free
    quadrature             `facet_moments`, or another of its kind
    """

    def __init__(self, space: Space, data: Data, nu: float) -> None:
        self.space, self.data, self.parts = space, data, (parts := Parts(space.mesh, data))
        self.quadrature: FacetQuadrature = facet_moments
        self.dirichlet, self.slip = parts.with_condition("velocity"), parts.with_condition("slip")
        self.open = parts.with_condition("traction", "pressure")
        self.closed, self.bends = not self.open.any(), bending(space, self.slip)
        self.velocities: list[tuple[Ints, Field | None]] = [
            (facets, part.data or (data.exact.velocity if data.exact else None))
            for part, facets in parts.conditions
            if part.kind == "velocity"
        ]
        self.tractions = [(part, own) for part, own in parts.conditions if self.open[own[0]]]
        self.symmetric = self._is_symmetric()
        self.gluing = periodic.glued(space, parts.pairs) if parts.pairs else None
        self.twins = self.gluing.twins if self.gluing else np.empty((2, 0), dtype=int)
        if not data.exact and space.mesh.periodic:
            periodic.warn_of_walls(parts)

        self.layers = Layers(space, data, nu, self.dirichlet)
        self._sliding, held = self.slip | self.layers.thin, self.dirichlet & ~self.layers.thin
        fixed = space.skeleton.nodes(np.flatnonzero(held))
        self.fixed = np.zeros(space.skeleton.count, dtype=bool)
        self.fixed[self.gluing.same[fixed] if self.gluing else fixed] = True
        self.key, self.ndof = self.dirichlet.tobytes(), space.ndof(held)
        if not self.only_fixes:
            self.key += self._sliding.tobytes() + self.twins.tobytes()
            self.ndof += len(self.freedom.nodes) + space.d * len(fixed) - space.nodal_size
            self.ndof += self.closed

    def _is_symmetric(self) -> bool:
        """Only the symmetric stress gives a curved slip wall no shear; on a flat one both do."""
        by_wall = self.data.stress is None and bool(self.bends.any())
        symmetric = by_wall or self.data.stress == "symmetric"
        if symmetric and self.space.order == 1:
            cause = "viscosity" if self.data.viscosity else "this problem"
            raise InputError(
                f"{'a curved slip wall' if by_wall else cause} needs the symmetric stress, and "
                "that needs order 2 or more: order 1 has no Korn inequality"
            )
        names = [repr(part.name) for part, _ in self.tractions if part.data]
        if by_wall and names:
            warnings.warn(
                "a slip wall is curved, so the stress is symmetric, also in the traction on "
                f"{', '.join(names)}; 'stress: symmetric' says so",
                stacklevel=2,
            )
        return symmetric

    @property
    def only_fixes(self) -> bool:
        """Whether each node is either fixed or wholly free."""
        return self.gluing is None and not self._sliding.any()

    @cached_property
    def freedom(self) -> Freedom:
        """The nodal values that the homogeneous conditions allow."""
        return freedom(self.space, self.fixed, self._sliding, self.bends > 0, self.gluing)

    @cached_property
    def _normal_slopes(self) -> Floats:
        return normal_slopes(self.space)

    def given(self, field: Field, points: Floats, facets: Ints, t: float, nu: float) -> Floats:
        """A velocity (d, n, P) at points (d, n, P) of facets (n,).

        Its normal is that of the curve behind the polygon, so facets agree about their vertices.
        """
        if not field.variables & {*NORMAL}:
            return field(points, t, nu)
        geometry = self.space.facets
        centres = self.space.mesh.vertices[geometry.anchors[facets]] + geometry.centres[facets]
        turn = np.einsum("fcd,dfp->cfp", self._normal_slopes[facets], points - centres.T[..., None])
        return field(points, t, nu, normal=unit_normals(self.space, facets).T[..., None] + turn)

    def _moments(
        self, of: Field | None, facets: Ints, function: FacetFunction, degree: int, size: float = 0
    ) -> tuple[Floats, Floats]:
        dense = not (of and of.is_plain)
        return self.quadrature(self.space.facets, facets, function, degree, size, dense)

    def velocity(self, t: float, nu: float) -> Floats:
        """The function (size,) with the boundary values, and zero elsewhere.

        It takes the data's values and moments, and is then corrected to each facet's exact flux.
        Where parts disagree about a point, the smaller speed wins: a wall holds at a lid's corner.
        """
        space, skeleton = self.space, self.space.skeleton
        result = np.zeros(space.size)
        if not self.velocities:
            return result
        parts: list[tuple[Any, ...]] = []
        values: Floats
        moments: Floats
        errors: Floats
        for facets, field in self.velocities:
            points = skeleton.point_nodes(facets)
            values, errors = np.zeros((len(points), space.d)), np.zeros(len(facets))
            moments = np.zeros((len(facets), max(skeleton.moments, 1), space.d))
            if field:
                given = partial(self.given, field, t=t, nu=nu)
                owners = np.repeat(facets, np.diff(skeleton.offsets)[facets])
                values = given(skeleton.positions(points).T[..., None], owners)[..., 0].T
                degree = max(skeleton.moment_degree, 0)
                speed = 0.0
                if self.data.exact and field is self.data.exact.velocity:  # which may have a pole
                    speed = float(np.median(self._speeds_inside(field, t, nu)))
                moments, errors = self._moments(field, facets, given, degree, speed)
            parts.append((points, values, facets, moments, errors))
        points, values, facets, moments, errors = map(np.concatenate, zip(*parts, strict=True))
        slowest_first = np.argsort(np.linalg.norm(values, axis=1), kind="stable")
        same = self.gluing.same if self.gluing else np.arange(skeleton.count)
        _, first = np.unique(same[points[slowest_first]], return_index=True)
        space.nodal(result)[same[points[slowest_first[first]]]] = values[slowest_first[first]]
        if self.layers.thin.any():
            self._meet_normals(space.nodal(result), same, facets, values)
        space.nodal(result)[:] = space.nodal(result)[same]

        flux = (moments[:, 0] * space.facets.normals[facets]).sum(axis=1)
        if self.closed:
            flux = self._balanced(facets, flux, moments[:, 0], errors, t, nu)
        set_moments(space, result, facets, moments, flux)
        if len(walls := np.flatnonzero(self.slip)):  # whose ends may have been given a velocity
            nothing = np.zeros((len(walls), *moments.shape[1:]))
            set_moments(space, result, walls, nothing, nothing[:, 0, 0])
        return result

    def _speeds_inside(self, field: Field, t: float, nu: float) -> Floats:
        """A sample. Data that vanishes on the boundary leaves round-off of its size there."""
        submesh, d = self.space.submesh, self.space.d
        centres = submesh.points(submesh.probes, np.full((1, d), 1 / (d + 1)))
        speeds = np.abs(field.unchecked(centres, t, nu)).ravel()
        return np.append(speeds[np.isfinite(speeds)], 0)

    def _meet_normals(self, nodal: Floats, same: Ints, facets: Ints, values: Floats) -> None:
        """Give a corner that is not fixed each side's normal velocity; `values` are the facets'."""
        skeleton, d = self.space.skeleton, self.space.d
        facets = np.concatenate([facets, np.flatnonzero(self.slip)])
        points = same[skeleton.point_nodes(facets)]
        normals = unit_normals(self.space, np.repeat(facets, np.diff(skeleton.offsets)[facets]))
        misses = np.pad(values, ((0, len(points) - len(values)), (0, 0))) - nodal[points]
        points, which = np.unique(points, return_inverse=True)
        spread, wanted = np.zeros((len(points), d, d)), np.zeros((len(points), d, 1))
        np.add.at(spread, which, across := normals[:, :, None] * normals[:, None])
        np.add.at(wanted, which, across @ misses[..., None])
        change = (np.linalg.pinv(spread, 0.05, hermitian=True) @ wanted)[..., 0]
        nodal[points] += change * ~self.fixed[points, None]

    def _balanced(
        self, facets: Ints, flux: Floats, means: Floats, errors: Floats, t: float, nu: float
    ) -> Floats:
        """The fluxes with their sum, which must be negligible, taken out."""
        space = self.space
        measures, outward = space.facets.measures[facets], space.outward[facets]
        net, shares = flux @ outward, measures * np.linalg.norm(means, axis=1)
        if net == 0:
            return flux
        speed = max(self._speeds_inside(f, t, nu).max() for _, f in self.velocities if f)
        if abs(net) > _FLUX_TOLERANCE * shares.sum() + measures @ (4 * errors + 1e-12 * speed):
            when = f" at t = {t:g}" if t else ""
            raise InputError(
                f"the boundary velocity has a net outward flux of {net:.6g}{when} (out "
                f"{np.maximum(flux * outward, 0).sum():.6g}, in "
                f"{np.maximum(-flux * outward, 0).sum():.6g}), but an incompressible flow needs 0; "
                "balance the data or make a part an outflow"
            )
        return flux - outward * net * shares / shares.sum()

    def _traction_at(self, part: Part, t: float, nu: float, points: Floats, facets: Ints) -> Floats:
        normal, exact = unit_normals(self.space, facets).T[..., None], self.data.exact
        if part.data:
            values = part.data(points, t, nu, normal=normal)
            return -values * normal if part.kind == "pressure" else values
        assert exact
        result = -exact.pressure(points, t, nu) * normal
        if part.kind == "pressure":
            return result
        gradient = exact.gradient(points, t, nu).reshape(self.space.d, *points.shape)
        strain = gradient + gradient.swapaxes(0, 1) if self.symmetric else gradient
        viscosity = self.data.viscosity(points, t, nu) if self.data.viscosity else nu
        return viscosity * (strain * normal).sum(axis=1) + result

    def traction(self, t: float, nu: float, normal_degree: int) -> Floats:
        """The functional (size,) of ∫ g · v, in which v · n is cut off at `normal_degree`.

        It includes the pull of moving walls on their thin layers.
        """
        space, skeleton = self.space, self.space.skeleton
        result = np.zeros(space.size)
        for part, facets in self.tractions:
            function = partial(self._traction_at, part, t, nu)
            moments, _ = self._moments(part.data, facets, function, skeleton.degree)
            normal = unit_normals(space, facets)[:, None]
            high = moments[:, dimension(space.d - 1, normal_degree) :]
            high -= normal * (normal * high).sum(axis=2, keepdims=True)
            moments *= space.facets.measures[facets, None, None]
            space.nodal(result)[:] += skeleton.traces(facets).T @ moments.reshape(-1, space.d)
        for facets, field in self.velocities:
            if field and len(facets := facets[self.layers.thin[facets]]):
                given = partial(self.given, field, t=t, nu=nu)
                moments, _ = self._moments(field, facets, given, skeleton.degree)
                normal = unit_normals(space, facets)[:, None]
                moments -= normal * (normal * moments).sum(axis=2, keepdims=True)
                moments *= (self.layers.friction * space.facets.measures)[facets, None, None]
                space.nodal(result)[:] += skeleton.traces(facets).T @ moments.reshape(-1, space.d)
        return result

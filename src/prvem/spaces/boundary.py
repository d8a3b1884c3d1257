"""Boundary conditions on a mesh: which facets carry which, and their discrete data."""

from functools import partial
from typing import Any

import numpy as np

from prvem.arrays import Flags, Floats, Ints
from prvem.element.simplex import dimension
from prvem.exceptions import InputError, unknown
from prvem.mesh.core import Mesh
from prvem.mesh.ragged import offsets_of, ranges
from prvem.problems.fields import Field
from prvem.problems.problem import Data, Part
from prvem.spaces.interpolation import facet_data, set_moments
from prvem.spaces.quadrature import facet_moments
from prvem.spaces.space import Space

# A net flux up to this share of ∮ |g| is put down to rounded coordinates or data, and removed.
_FLUX_TOLERANCE = 1e-6


def _facets_where(mesh: Mesh, condition: Field) -> Ints:
    """The boundary facets whose midpoint meets the condition, to 1e-7 of the domain's size."""
    sizes = np.diff(mesh.facet_offsets)[mesh.boundary_facets]
    corners = mesh.facet_vertices[ranges(mesh.facet_offsets[mesh.boundary_facets], sizes)]
    middles = np.add.reduceat(mesh.vertices[corners], offsets_of(sizes)[:-1]).T / sizes
    tolerance = 1e-7 * np.ptp(mesh.vertices, axis=0).max()
    facets = mesh.boundary_facets[condition(middles, 0.0, 1.0, tolerance)[0] != 0]
    if not len(facets):
        raise InputError(f"{condition.label}: holds at the midpoint of no boundary {_facet(mesh)}")
    return facets


def _facet(mesh: Mesh) -> str:
    return ("edge", "face")[mesh.dimension - 2]


class Parts:
    """The named parts of a mesh's boundary: its own, and those of a problem."""

    def __init__(self, mesh: Mesh, data: Data) -> None:
        self.mesh, self.named = mesh, dict(mesh.boundaries)
        for part in data.parts:
            if part.where:
                self.named[part.name] = _facets_where(mesh, part.where)
            elif part.name not in mesh.boundaries:
                known = unknown("boundary part", part.name, mesh.boundaries)
                raise InputError(
                    f"{known} (a part that the mesh does not name needs a 'where' condition)"
                )

    def facets(self, part: str | None) -> Ints:
        """Those of a named part, of a condition such as "x == 1", or of the whole boundary."""
        if part is None:
            return self.mesh.boundary_facets
        if str(part) in self.named:
            return self.named[str(part)]
        if not set(str(part)) & set("<=>≤≥"):
            raise InputError(unknown("boundary part", part, self.named))
        from prvem.problems.derivation import condition

        return _facets_where(self.mesh, condition(repr(part), part, self.mesh.dimension))


class Boundary:
    """A problem's conditions on a space.

    dirichlet  (F,), the facets with a given velocity
    closed     whether that is the whole boundary, so that the pressure needs its mean fixed
    """

    def __init__(self, space: Space, data: Data) -> None:
        self.space, self.exact, mesh = space, data.exact, space.mesh
        self.parts = Parts(mesh, data)
        owner = np.zeros(mesh.n_facets, dtype=int)
        for number, part in enumerate(data.parts, 1):
            owner[self.parts.named[part.name]] = number

        self._velocities: list[tuple[Ints, Field | None]] = []
        self._tractions: list[tuple[Ints, Field | None]] = []
        self.dirichlet: Flags = np.zeros(mesh.n_facets, dtype=bool)
        for number, part in enumerate((Part("", None, False, None), *data.parts)):
            facets = mesh.boundary_facets[owner[mesh.boundary_facets] == number]
            if not len(facets):
                if number:
                    raise InputError(
                        f"boundary {part.name!r}: later parts cover all its {_facet(mesh)}s"
                    )
            elif part.is_traction:
                self._tractions.append((facets, part.data))
            else:
                field = part.data or (data.exact.velocity if data.exact else None)
                self._velocities.append((facets, field))
                self.dirichlet[facets] = True
        self.closed, self.ndof = not self._tractions, space.ndof(self.dirichlet)
        if not self._velocities and not data.steps:
            raise InputError(
                "with tractions on the whole boundary, a steady velocity is determined only up "
                "to a constant; prescribe the velocity on some part"
            )

    def velocity(self, t: float, nu: float) -> Floats:
        """The function (size,) with the boundary values, and zero elsewhere.

        It takes the data's values and moments, and is then corrected to each facet's exact flux.
        Where parts disagree about a point, the smaller speed wins: a wall holds at a lid's corner.
        """
        space, skeleton = self.space, self.space.skeleton
        result = np.zeros(space.size)
        if not self._velocities:
            return result
        parts: list[tuple[Any, ...]] = []
        values: Floats
        moments: Floats
        errors: Floats
        for facets, field in self._velocities:
            points = skeleton.point_nodes(facets)
            values, errors = np.zeros((len(points), space.d)), np.zeros(len(facets))
            moments = np.zeros((len(facets), max(skeleton.moments, 1), space.d))
            if field:
                values = field(skeleton.positions(points).T, t, nu).T
                moments, errors = facet_data(space, facets, field, t, nu)
            parts.append((points, values, facets, moments, errors))
        points, values, facets, moments, errors = map(np.concatenate, zip(*parts, strict=True))
        slowest_first = np.argsort(np.linalg.norm(values, axis=1), kind="stable")
        points, first = np.unique(points[slowest_first], return_index=True)
        space.nodal(result)[points] = values[slowest_first[first]]

        flux = (moments[:, 0] * space.facets.normals[facets]).sum(axis=1)
        if self.closed:
            flux = self._balanced(facets, flux, moments[:, 0], errors, t, nu)
        set_moments(space, result, facets, moments, flux)
        return result

    def _balanced(
        self, facets: Ints, flux: Floats, means: Floats, errors: Floats, t: float, nu: float
    ) -> Floats:
        """The fluxes with their sum, which must be negligible, taken out."""
        space = self.space
        measures, outward = space.facets.measures[facets], space.outward[facets]
        net, shares = flux @ outward, measures * np.linalg.norm(means, axis=1)
        if net == 0:
            return flux
        # Data that vanishes on the boundary leaves round-off of the size that it has inside.
        points = space.submesh.points(
            space.submesh.probes, np.full((1, space.d), 1 / (space.d + 1))
        )
        inside = np.array([f.unchecked(points, t, nu) for _, f in self._velocities if f])
        speed = np.abs(inside[np.isfinite(inside)]).max(initial=0)
        if abs(net) > _FLUX_TOLERANCE * shares.sum() + measures @ (4 * errors + 1e-12 * speed):
            when = f" at t = {t:g}" if t else ""
            raise InputError(
                f"the boundary velocity has a net outward flux of {net:.6g}{when} (out "
                f"{np.maximum(flux * outward, 0).sum():.6g}, in "
                f"{np.maximum(-flux * outward, 0).sum():.6g}), but an incompressible flow needs 0; "
                "balance the data or make a part an outflow"
            )
        return flux - outward * net * shares / shares.sum()

    def indicator(self, part: str) -> Floats:
        """The nodal values of a function that is 1 on a part of the boundary.

        On the other boundary facets it is orthogonal to P_{k-2}, so that their traction enters a
        force only at order k.
        """
        skeleton, facets = self.space.skeleton, self.parts.facets(part)
        values = np.zeros(skeleton.count)
        values[skeleton.point_nodes(facets)] = values[skeleton.moment_nodes(facets)[:, :1]] = 1
        others, width = np.setdiff1d(self.space.mesh.boundary_facets, facets), len(skeleton.bubble)
        moments = (skeleton.traces(others, width) @ values).reshape(-1, width)
        values[skeleton.own[others]] -= moments @ skeleton.from_moments.T
        return values

    def _unit_normals(self, facets: Ints) -> Floats:
        """Outward, (n, d)."""
        scale = self.space.outward[facets] / self.space.facets.measures[facets]
        return self.space.facets.normals[facets] * scale[:, None]

    def _traction_at(
        self, field: Field | None, t: float, nu: float, points: Floats, facets: Ints
    ) -> Floats:
        if field:
            return field(points, t, nu)
        assert self.exact
        normal = self._unit_normals(facets).T[..., None]
        gradient = self.exact.gradient(points, t, nu).reshape(self.space.d, *points.shape)
        return nu * (gradient * normal).sum(axis=1) - self.exact.pressure(points, t, nu) * normal

    def traction(self, t: float, nu: float, normal_degree: int) -> Floats:
        """The functional (size,) of ∫ g · v, in which v · n is cut off at `normal_degree`."""
        space, skeleton = self.space, self.space.skeleton
        result = np.zeros(space.size)
        for facets, field in self._tractions:
            function = partial(self._traction_at, field, t, nu)
            moments, _ = facet_moments(space.facets, facets, function, skeleton.degree)
            normal = self._unit_normals(facets)[:, None]
            high = moments[:, dimension(space.d - 1, normal_degree) :]
            high -= normal * (normal * high).sum(axis=2, keepdims=True)
            moments *= space.facets.measures[facets, None, None]
            space.nodal(result)[:] += skeleton.traces(facets).T @ moments.reshape(-1, space.d)
        return result

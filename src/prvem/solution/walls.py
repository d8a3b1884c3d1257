"""What the fluid does to the boundary: force, torque and shear.

The momentum residual R is the traction t that belongs to the viscous form, and it is far more
accurate than the traction t_h of Π∇ u_h and p_h. For a rigid motion v and a part Γ,

    ∫_Γ t · v  =  ∫_Γ t_h · v  -  (R + ∮ t_h · )(v_h),

where v_h interpolates v on Γ and falls to zero beside it. On a closed body t_h cancels.
"""

from functools import cached_property

import numpy as np

from prvem.arrays import Flags, Floats, Ints
from prvem.element import simplex
from prvem.mesh.ragged import ranges
from prvem.problems.fields import Field
from prvem.solution.cellwise import values_at
from prvem.solution.flow import PLANES, Flow
from prvem.solution.surface import Surface, facet_cells


def _rigid_motions(about: Floats) -> Floats:
    """The translations and then the rotations at places (..., d), as (..., motions, d)."""
    d = about.shape[-1]
    motions = np.zeros((*about.shape[:-1], d + len(PLANES[d]), d))
    motions[..., :d, :] = np.eye(d)
    for motion, (i, j) in enumerate(PLANES[d], d):
        motions[..., motion, i], motions[..., motion, j] = -about[..., j], about[..., i]
    return motions


def force_on_body(flow: Flow, facets: Ints) -> Floats | None:
    """The force (d,) on facets that touch no others of the boundary, from R alone; else None."""
    space, state, mesh = flow.space, flow.state, flow.space.mesh
    if (
        len(facets) == len(mesh.boundary_facets)
        or not flow.setting.boundary.dirichlet[facets].all()
    ):
        return None
    touched = np.zeros((2, len(mesh.vertices)), dtype=bool)
    for row, chosen in zip(
        touched, (facets, np.setdiff1d(mesh.boundary_facets, facets)), strict=True
    ):
        starts = mesh.facet_offsets[chosen]
        row[mesh.facet_vertices[ranges(starts, mesh.facet_offsets[chosen + 1] - starts)]] = True
    if touched.all(axis=0).any():
        return None
    skeleton = space.skeleton
    nodes = np.union1d(skeleton.point_nodes(facets), skeleton.moment_nodes(facets)[:, :1])
    residual = state.functional[0, : space.size] + space.divergence_transposed(state.pressure)[0]
    return space.nodal(residual)[nodes].sum(axis=0)


class Walls:
    """A flow on the whole boundary."""

    def __init__(self, flow: Flow) -> None:
        self.setting, self.state, self.space = flow.setting, flow.state, flow.space
        space, (self._velocity, gradient) = flow.space, flow.polynomials
        pressure = flow.state.pressure_coefficients(space)[:, None]
        self._stress = np.concatenate([gradient, pressure], axis=1)
        self.surface = Surface(space, space.mesh.boundary_facets, 2 * space.order)
        self._cells = facet_cells(space)[self.surface.owners].max(axis=1)

    def _traction(self, pieces: Ints | slice, points: Floats, symmetric: bool) -> Floats:
        """t_h at points (n, P, d) on pieces (n,)."""
        d, normals = self.space.d, self.surface.normals[pieces, None]
        values = values_at(self.space, self._stress, self._cells[pieces], points)
        gradient = values[..., :-1].reshape(*points.shape, d)
        strain = gradient + gradient.mT if symmetric else gradient
        viscosity, field = np.array(self.setting.nu), self.setting.data.viscosity
        if field:
            viscosity = field(points.T, self.state.time, self.setting.nu).T
        viscous = viscosity * (strain * normals[:, :, None]).sum(axis=3)
        friction = self.setting.boundary.layers.friction[self.surface.owners[pieces], None, None]
        return viscous - values[..., -1:] * normals - friction * self._sliding(pieces, points)

    def _given(self, field: Field | None, owners: Ints, points: Floats) -> Floats:
        """A boundary velocity at points (n, P, d) of facets (n,)."""
        if field is None:
            return np.zeros(points.shape)
        when = self.state.time, self.setting.nu
        values = self.setting.boundary.given(field, np.moveaxis(points, 2, 0), owners, *when)
        return np.moveaxis(values, 0, 2)

    def _sliding(self, pieces: Ints | slice, points: Floats) -> Floats:
        """The velocity's step (n, P, d) across Brinkman's layers where the mesh leaves them out."""
        boundary, owners = self.setting.boundary, self.surface.owners[pieces]
        steps = np.zeros(points.shape)
        for facets, field in boundary.velocities:
            if (own := np.isin(owners, facets[boundary.layers.thin[facets]])).any():
                inside = values_at(
                    self.space, self._velocity, self._cells[pieces][own], points[own]
                )
                steps[own] = inside - self._given(field, owners[own], points[own])
        normals = self.surface.normals[pieces, None]
        return steps - normals * (steps * normals).sum(axis=2, keepdims=True)

    def left_out(self) -> Floats:
        """‖∇u‖² in those layers, by cells: the step squared, over twice the layer's width."""
        layers, surface = self.setting.boundary.layers, self.surface
        rates = (layers.friction / np.where(layers.thin, 2 * layers.viscosity, 1))[surface.owners]
        squares = surface.weights * (self._sliding(slice(None), surface.points) ** 2).sum(axis=2)
        energies = rates * squares.sum(axis=1)
        return np.bincount(self._cells, energies, self.space.mesh.n_cells).astype(float)

    def _shear(self, pieces: Ints | slice, points: Floats) -> Floats:
        traction, normals = self._traction(pieces, points, True), self.surface.normals[pieces, None]
        return normals * (traction * normals).sum(axis=2, keepdims=True) - traction

    def shear(self, points: Floats) -> Floats:
        """The tangential part of -σ n, (P, d), on the boundary next to points (P, d)."""
        point, piece, feet = self.surface.nearest(points)
        return _means(point, self._shear(piece, feet[:, None])[:, 0], len(points))

    def shear_at_vertices(self) -> Floats:
        """(V, d), and zero off the boundary."""
        shear = self._shear(slice(None), self.surface.corners).reshape(-1, self.space.d)
        return _means(self.surface.vertices.ravel(), shear, len(self.space.mesh.vertices))

    @cached_property
    def _tractions(self) -> tuple[Floats, Floats]:
        """t_h at the surface's points, and the defect R + ∮ t_h · at the nodes."""
        space, state, surface = self.space, self.state, self.surface
        traction = self._traction(slice(None), surface.points, self.setting.boundary.symmetric)
        residual = (
            state.functional[0, : space.size] + space.divergence_transposed(state.pressure)[0]
        )
        moments = surface.moments(traction, space.skeleton.degree).reshape(-1, space.d)
        return traction, space.nodal(residual) + space.skeleton.traces(surface.facets).T @ moments

    def resultant(self, facets: Ints, centre: Floats) -> Floats:
        """The force (d,) on boundary facets, followed by the torque (1 or 3,) about `centre`."""
        space, skeleton, surface = self.space, self.space.skeleton, self.surface
        (traction, defect), on_part = self._tractions, np.isin(surface.owners, facets)
        motions = _rigid_motions(surface.points - centre) * on_part[:, None, None, None]
        result = -np.einsum("np,npd,npmd->m", surface.weights, traction, motions)

        # Parts share a point by their numbers of facets there, so that their forces add up.
        # Periodic sides leave theirs to a wall: the errors of their t_h cancel there.
        weights = np.where(np.isin(surface.facets, self.setting.boundary.twins), 1e-16, 1.0)
        sizes = np.diff(skeleton.offsets)[surface.facets]
        own, total = (
            np.bincount(skeleton.point_nodes(surface.facets), np.repeat(part, sizes))
            for part in (weights * np.isin(surface.facets, facets), weights)
        )
        points = np.flatnonzero(own)
        shares = own[points] / total[points]
        at_points = _rigid_motions(skeleton.positions(points) - centre)
        result += np.einsum("i,id,imd->m", shares, defect[points], at_points)
        if skeleton.moments:
            moments = surface.moments(
                motions.reshape(*motions.shape[:2], -1), skeleton.moment_degree
            )
            moments = moments.reshape(*moments.shape[:2], -1, space.d)
            means = defect[skeleton.moment_nodes(surface.facets)]
            result += np.einsum(
                "f,fad,famd->m", 1 / space.facets.measures[surface.facets], means, moments
            )
        if self.setting.boundary.symmetric:
            return result
        return result - self.setting.nu * self._transposed(facets, on_part, centre)

    def _transposed(self, facets: Ints, on_part: Flags, centre: Floats) -> Floats:
        """∫_Γ (∇u^T n) · v, which the form of the Laplacian lacks of the symmetric stress.

        As div u = 0, it holds only derivatives along Γ. Stokes's theorem moves them onto v:

            ∮ (u · n) (v · m) - (u · m) (v · n)  +  ∫_Γ n · (∇v u)

        with the outward conormal m of Γ's rim. So a body at rest gets exactly nothing.
        """
        space, surface, d = self.space, self.surface, self.space.d
        points, weights, velocity = self._on_sides
        normals = surface.normals[on_part]
        sizes = surface.weights[on_part].sum(axis=1)[:, None, None]
        conormals = (1 - d) * sizes * surface.slopes()[on_part]
        turn = np.einsum("ni,nsj->nsij", normals, conormals)
        motions = _rigid_motions(points[on_part] - centre)
        across = np.einsum("p,nspi,nsij->nspj", weights, velocity[on_part], turn - turn.mT)
        means = space.skeleton.traces(facets, 1) @ space.nodal(self.state.velocity[0])
        spins = _rigid_motions(np.eye(d)) - _rigid_motions(np.zeros(d))
        areas = space.facets.normals[facets] * space.outward[facets, None]
        inside = np.einsum("ij,jmi->m", areas.T @ means, spins)
        return np.einsum("nspj,nspmj->m", across, motions) + inside

    @cached_property
    def _on_sides(self) -> tuple[Floats, Floats, Floats]:
        """Points (n, side, P, d) on the pieces' sides, their weights (P,), and one velocity there.

        That is the given one, the slower where two are, or else the mean of Π∇ u_h.
        """
        space, surface, d = self.space, self.surface, self.space.d
        reference, weights = simplex.rule(d - 2, space.order + 1)
        hats = simplex.hats(reference)
        sides = surface.vertices[:, simplex.sides(d - 1)]
        points = hats @ space.mesh.vertices[sides]
        values = values_at(space, self._velocity, self._cells, points.reshape(len(points), -1, d))
        keys, side = np.unique(
            space.mesh.edge_keys(sides[..., 0], sides[..., -1]), return_inverse=True
        )
        side = side.reshape(sides.shape[:2])
        velocity = _means(side.ravel(), values.reshape(side.size, -1), len(keys)).reshape(
            len(keys), -1, d
        )
        speeds = np.full(len(keys), np.inf)
        for facets, field in self.setting.boundary.velocities:
            own = np.isin(surface.owners, facets)
            numbers, places = side[own].ravel(), points[own].reshape(-1, len(weights), d)
            given = self._given(field, np.repeat(surface.owners[own], d), places)
            speed = (given**2).sum(axis=(1, 2))
            slower = speed < speeds[numbers]
            velocity[numbers[slower]], speeds[numbers[slower]] = given[slower], speed[slower]
        return points, weights, velocity[side]


def _means(groups: Ints, values: Floats, count: int) -> Floats:
    """Of the rows of values (n, components) in each group; zero for an empty one."""
    sums = np.column_stack([np.bincount(groups, column, count) for column in values.T])
    return sums / np.maximum(np.bincount(groups, minlength=count), 1)[:, None]

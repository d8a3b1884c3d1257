"""Boundary conditions on a mesh: which edges carry which, and their discrete data."""

import numpy as np

from prvem.arrays import Flags, Floats, Ints
from prvem.element import interval
from prvem.exceptions import InputError, unknown
from prvem.mesh.core import Mesh
from prvem.problems.fields import Field
from prvem.problems.problem import Data, Part
from prvem.solver.interpolation import edge_means, match_flux
from prvem.solver.space import Space

# A net flux up to this share of ∮ |g| is put down to rounded coordinates or data, and removed.
_FLUX_TOLERANCE = 1e-6


def _edges_where(mesh: Mesh, condition: Field) -> Ints:
    """The boundary edges whose midpoint meets the condition, to 1e-7 of the domain's size."""
    x, y = mesh.vertices[mesh.edges[mesh.boundary_edges]].mean(axis=1).T
    tolerance = 1e-7 * np.ptp(mesh.vertices, axis=0).max()
    edges = mesh.boundary_edges[condition(x, y, 0.0, 1.0, tolerance)[0] != 0]
    if not len(edges):
        raise InputError(f"{condition.label}: holds at the midpoint of no boundary edge")
    return edges


def _edges_of(mesh: Mesh, part: Part) -> Ints:
    if part.where:
        return _edges_where(mesh, part.where)
    if part.name not in mesh.boundaries:
        known = unknown("boundary part", part.name, mesh.boundaries)
        raise InputError(f"{known} (a part that the mesh does not name needs a 'where' condition)")
    return mesh.boundaries[part.name]


class Boundary:
    """A problem's conditions on a space.

    named      the edges of each part of the mesh and of the problem
    dirichlet  (E,), the edges with a given velocity
    closed     whether that is the whole boundary, so that the pressure needs its mean fixed
    """

    def __init__(self, space: Space, data: Data) -> None:
        self.space, self.exact, mesh = space, data.exact, space.mesh
        self.named = dict(mesh.boundaries)
        owner = np.zeros(len(mesh.edges), dtype=int)
        for number, part in enumerate(data.parts, 1):
            self.named[part.name] = _edges_of(mesh, part)
            owner[self.named[part.name]] = number

        self._velocities: list[tuple[Ints, Field | None]] = []
        self._tractions: list[tuple[Ints, Field | None]] = []
        self.dirichlet: Flags = np.zeros(len(mesh.edges), dtype=bool)
        for number, part in enumerate((Part("", None, False, None), *data.parts)):
            edges = mesh.boundary_edges[owner[mesh.boundary_edges] == number]
            if not len(edges):
                if number:
                    raise InputError(f"boundary {part.name!r}: later parts cover all its edges")
            elif part.is_traction:
                self._tractions.append((edges, part.data))
            else:
                field = part.data or (data.exact.velocity if data.exact else None)
                self._velocities.append((edges, field))
                self.dirichlet[edges] = True
        self.closed = not self._tractions
        if not self._velocities and not data.steps:
            raise InputError(
                "with tractions on the whole boundary, a steady velocity is determined only up "
                "to a constant; prescribe the velocity on some part"
            )

    def edges(self, part: str | None) -> Ints:
        """The edges of a named part, of a condition such as "x == 1", or of the whole boundary."""
        if part is None:
            return self.space.mesh.boundary_edges
        if str(part) in self.named:
            return self.named[str(part)]
        if not set(str(part)) & set("<=>≤≥"):
            raise InputError(unknown("boundary part", part, self.named))
        from prvem.problems.derivation import condition

        return _edges_where(self.space.mesh, condition(repr(part), part))

    def velocity(self, t: float, nu: float) -> Floats:
        """The virtual function (size,) with the boundary values, and zero elsewhere.

        It takes the data at the nodes, and is then corrected to each edge's exact flux. Where two
        parts disagree about a vertex, the smaller speed wins: a wall holds at a lid's corner.
        """
        space = self.space
        result = np.zeros(space.size)
        if not self._velocities:
            return result
        nodes, values, means, errors = [], [], [], []
        for edges, field in self._velocities:
            x, y = space.edge_points(edges, interval.nodes(space.order))
            nodes.append(space.edge_nodes(edges).ravel())
            values.append(
                (field(x, y, t, nu) if field else np.zeros((2, *x.shape))).reshape(2, -1).T
            )
            mean, error = (
                edge_means(space, edges, field, t, nu) if field else (0 * x[:, :2], 0 * x[:, 0])
            )
            means.append(mean)
            errors.append(error)
        value, node = np.concatenate(values), np.concatenate(nodes)
        slowest_first = np.argsort(np.hypot(*value.T), kind="stable")
        node, first = np.unique(node[slowest_first], return_index=True)
        space.nodal(result)[node] = value[slowest_first[first]]

        edges, mean = np.concatenate([part[0] for part in self._velocities]), np.concatenate(means)
        flux = (mean * space.normals[edges]).sum(axis=1)
        if self.closed:
            flux = self._balanced(edges, flux, mean, np.concatenate(errors), t, nu)
        match_flux(space, result, edges, flux)
        return result

    def _balanced(
        self, edges: Ints, flux: Floats, means: Floats, errors: Floats, t: float, nu: float
    ) -> Floats:
        """The fluxes with their sum, which must be negligible, taken out."""
        space = self.space
        lengths, outward = np.hypot(*space.normals[edges].T), space.outward[edges]
        net, shares = flux @ outward, lengths * np.hypot(*means.T)
        if net == 0:
            return flux
        # Data that vanishes on the boundary leaves round-off of the size that it has inside.
        x, y = space.submesh.points(space.submesh.probes, np.full((1, 2), 1 / 3))
        inside = np.array([f.unchecked(x, y, t, nu) for _, f in self._velocities if f])
        speed = np.abs(inside[np.isfinite(inside)]).max(initial=0)
        if abs(net) > _FLUX_TOLERANCE * shares.sum() + lengths @ (4 * errors + 1e-12 * speed):
            when = f" at t = {t:g}" if t else ""
            raise InputError(
                f"the boundary velocity has a net outward flux of {net:.6g}{when} (out "
                f"{np.maximum(flux * outward, 0).sum():.6g}, in "
                f"{np.maximum(-flux * outward, 0).sum():.6g}), but an incompressible flow needs 0; "
                "balance the data or make a part an outflow"
            )
        return flux - outward * net * shares / shares.sum()

    def traction(self, t: float, nu: float, normal_degree: int) -> Floats:
        """The functional (size,) of ∫ g · v, in which v · n is cut off at `normal_degree`."""
        space, order = self.space, self.space.order
        result = np.zeros(space.size)
        points, weights = interval.gauss(order + 14)
        for edges, field in self._tractions:
            x, y = space.edge_points(edges, points)
            lengths = np.hypot(*space.normals[edges].T)
            normal = (space.normals[edges].T * space.outward[edges] / lengths)[..., None]
            if field:
                values = field(x, y, t, nu)
            elif self.exact:
                gradient = self.exact.gradient(x, y, t, nu).reshape(2, 2, *x.shape)
                values = (
                    nu * (gradient * normal).sum(axis=1) - self.exact.pressure(x, y, t, nu) * normal
                )
            moments = values @ (interval.legendre(order, points) * weights[:, None])
            high = moments[..., normal_degree + 1 :]
            high -= normal * (normal * high).sum(axis=0)
            nodal = (moments @ interval.node_moments(order)) * lengths[:, None]
            np.add.at(space.nodal(result), space.edge_nodes(edges), np.moveaxis(nodal, 0, 2))
        return result

"""Interpolation into the virtual space that keeps the flux through every edge."""

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.element import interval
from prvem.element.triangle import dimension
from prvem.problems.fields import Field
from prvem.solver.batches import apply, apply_transposed
from prvem.solver.quadrature import project
from prvem.solver.space import Space

_MOST_POINTS = 100_000


def edge_means(
    space: Space, edges: Ints, field: Field, t: float, nu: float
) -> tuple[Floats, Floats]:
    """A vector field's mean (E, 2) on each edge, and an estimate (E,) of its error.

    Edges are divided until two rules agree, so kinks and jumps in the data do little harm.
    """
    points, weights = interval.gauss(9)

    def means_on(chosen: Ints, panels: int) -> Floats:
        x, y = space.edge_points(chosen, (np.arange(panels)[:, None] + points).ravel() / panels)
        return (field(x, y, t, nu) @ np.tile(weights / panels, panels)).T

    means, errors = means_on(edges, 1), np.zeros(len(edges))
    tolerance = 1e-14 * np.abs(means).max()
    unsettled, panels = np.arange(len(edges)), 2
    while len(unsettled) and (panels == 2 or len(unsettled) * panels * len(points) < _MOST_POINTS):
        finer = means_on(edges[unsettled], panels)
        errors[unsettled] = np.abs(finer - means[unsettled]).max(axis=1)
        changed = errors[unsettled] > tolerance
        unsettled = unsettled[changed]
        means[unsettled] = finer[changed]
        panels = 4 * panels - 1
    return means, errors


def match_flux(space: Space, velocity: Floats, edges: Ints, flux: Floats) -> None:
    """Add to each edge the quadratic normal bubble that gives it this flux."""
    nodes, normals = space.edge_nodes(edges), space.normals[edges]
    nodal, s = space.nodal(velocity), interval.nodes(space.order)[1:-1]
    mean = interval.node_moments(space.order)[0] @ nodal[nodes]
    missing = (flux - (mean * normals).sum(axis=1)) / (normals**2).sum(axis=1)
    nodal[nodes[:, 1:-1]] += (6 * s * (1 - s))[:, None] * (missing[:, None] * normals)[:, None]


def interpolate(space: Space, field: Field, t: float, nu: float) -> Floats:
    """The virtual interpolant (size,), which is divergence-free if the field is."""
    result, edges = np.zeros(space.size), np.arange(len(space.mesh.edges))
    x, y = space.edge_points(edges, interval.nodes(space.order))
    space.nodal(result)[space.edge_nodes(edges)] = np.moveaxis(field(x, y, t, nu), 0, 2)
    means, _ = edge_means(space, edges, field, t, nu)
    match_flux(space, result, edges, (means * space.normals).sum(axis=1))
    if space.interior:
        degree, size = space.order - 2, dimension(space.order - 2)
        pieces = project(space.submesh, field, t, nu, degree)
        for batch in space.batches:
            element, count = batch.element, len(batch.cells)
            weights = element.polygons.fractions[..., None, None]
            local = pieces[batch.triangles].swapaxes(0, 1).reshape(2, count, -1)
            on_cell = apply_transposed(
                element.basis.on_triangles[..., :size, :size] * weights, local
            )
            moments = apply(element.complement.mT, on_cell.swapaxes(0, 1).reshape(count, -1))
            result[batch.dofs[:, element.nodal :]] = moments
    return result

"""Interpolation into the discrete space that keeps the flux through every facet."""

import numpy as np

from prvem.arrays import Floats, Ints, contract
from prvem.element.base import Element
from prvem.problems.fields import Field
from prvem.spaces.batches import Batch
from prvem.spaces.facet_quadrature import FacetQuadrature, facet_moments
from prvem.spaces.quadrature import common_rule, project
from prvem.spaces.space import Space


def set_moments(
    space: Space, velocity: Floats, facets: Ints, moments: Floats, flux: Floats
) -> None:
    """Give the facets these moments where they are unknowns, and this flux by a normal bubble."""
    skeleton, nodal, normals = space.skeleton, space.nodal(velocity), space.facets.normals[facets]
    nodal[skeleton.moment_nodes(facets)] = moments[:, : skeleton.moments]
    missing = (flux - space.facet_flux[facets] @ velocity) / space.facets.measures[facets] ** 2
    nodal[skeleton.own[facets]] += skeleton.bubble[:, None] * (missing[:, None] * normals)[:, None]


def interpolate(
    space: Space, field: Field, t: float, nu: float, quadrature: FacetQuadrature = facet_moments
) -> Floats:
    """The interpolant (size,), which is divergence-free if the field is."""
    result, facets = np.zeros(space.size), np.arange(space.mesh.n_facets)
    points = np.arange(len(space.skeleton.ends))
    space.nodal(result)[points] = field(space.skeleton.positions(points).T, t, nu).T
    degree = max(space.skeleton.moment_degree, 0)
    moments, _ = quadrature(space.facets, facets, lambda x, _: field(x, t, nu), degree)
    set_moments(space, result, facets, moments, (moments[:, 0] * space.facets.normals).sum(axis=1))
    if space.interior:
        given = space.submesh, field, t, nu, space.element.moment_degree(space.order)
        pieces = project(*given, common_rule(*given))

        def interior(batch: Batch, element: Element) -> Floats:
            size = pieces.shape[2]
            on_simplices = element.basis.on_simplices[..., :size, :size]
            on_cell = contract("stab,stca->scb", on_simplices, space.moments(batch, pieces))
            moments = contract("scbg,scb->sg", element.complement, on_cell)
            return moments / element.cells.volume[:, None]

        for values, batch in zip(space.each("interpolation", interior), space.batches, strict=True):
            result[batch.dofs[:, -space.interior :]] = values
    return result

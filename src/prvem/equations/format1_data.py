"""A problem's data by the quadratures with which a checkpoint of format 1 recorded them."""

from copy import copy
from dataclasses import replace

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.element.facets import Facets
from prvem.equations.inertia import Inertia
from prvem.equations.setting import Setting
from prvem.spaces.facet_quadrature import FacetFunction, FacetIntegrand
from prvem.spaces.interpolation import interpolate
from prvem.spaces.quadrature import common_rule, project


def _edge_moments(
    edges: Facets, chosen: Ints, function: FacetFunction, degree: int, *_: object
) -> tuple[Floats, Floats]:
    """In place of `facet_moments`: a fixed rule, or for a mean ever more panels."""
    integrand = FacetIntegrand(edges, function, degree)
    if degree:
        return integrand.by_rule(chosen, degree + 14, 1), np.zeros(len(chosen))
    return integrand.settled(integrand.by_rule(chosen, 9, 1), chosen, 9, 2)


def initial(setting: Setting) -> Floats:
    """The initial velocity."""
    return interpolate(setting.space, setting.data.initial, 0.0, setting.nu, _edge_moments)


def at(inertia: Inertia, t: float) -> tuple[Floats, Floats, Floats]:
    """The force, traction and boundary values."""
    setting = replace(inertia.setting, boundary=copy(inertia.setting.boundary))
    setting.boundary.quadrature = _edge_moments
    given = setting.space.submesh, setting.data.force, t, setting.nu, setting.method.degree
    force = inertia.load(project(*given, common_rule(*given)))
    return force, setting.traction(t), setting.boundary.velocity(t, setting.nu)

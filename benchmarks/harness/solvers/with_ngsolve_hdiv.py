"""NGSolve: the pressure-robust, H(div)-conforming hybrid scheme on Netgen's triangles.

It keeps only divergence-free interior functions and constant pressures, which is its fastest form,
so its pressure error is of first order.
"""

from typing import Any

import ngsolve as ng

from harness.solvers import with_ngsolve_condensed as condensed

prepare, assess = condensed.prepare, condensed.assess


def solve(prepared: tuple[Any, int]) -> tuple[Any, int]:
    mesh, order = prepared
    cells = ng.HDiv(mesh, order=order, dirichlet=".*", hodivfree=True)
    facets = ng.TangentialFacetFESpace(mesh, order=order, dirichlet=".*")
    space = cells * facets * ng.L2(mesh, order=0, lowest_order_wb=True)
    (u, u_facet, p), (v, v_facet, q) = space.TnT()
    normal = ng.specialcf.normal(2)
    u_jump, v_jump = (w - (w * normal) * normal for w in (u_facet - u, v_facet - v))
    consistency = ng.Grad(u) * normal * v_jump + ng.Grad(v) * normal * u_jump
    penalty = 4 * order**2 / ng.specialcf.mesh_size * u_jump * v_jump
    form = condensed.stokes(u, p, v, q) + (consistency + penalty) * ng.dx(element_boundary=True)
    return condensed.condensed_solve(space, form, v), order

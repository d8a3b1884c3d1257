"""A flow's problem solved once more, with another order or on a mesh that is much like its own."""

import warnings
from dataclasses import replace

import numpy as np

from prvem.arrays import Floats, Ints, contract
from prvem.element import simplex
from prvem.element.base import Element
from prvem.element.methods import method_named
from prvem.equations.setting import Setting, State
from prvem.equations.steady import SteadySolver, continued
from prvem.equations.unsteady import state_at
from prvem.exceptions import ResolutionWarning
from prvem.mesh.core import Mesh
from prvem.solution.cellwise import values_at
from prvem.solution.flow import Flow
from prvem.spaces.batches import Batch
from prvem.spaces.boundary import Boundary
from prvem.spaces.parts import Parts
from prvem.spaces.space import Space


def setting_on(mesh: Mesh, order: int, method: str, old: Setting) -> Setting:
    """A setting's problem on a mesh whose periodic sides match. Its warnings have been given."""
    named = method_named(method, order)
    with warnings.catch_warnings(action="ignore"):
        sealed = Parts(mesh, old.data).with_condition("slip")
        boundary = Boundary(Space(mesh, named.element, order, sealed), old.data, old.nu)
    return replace(old, boundary=boundary, method=named)


def solved_again(flow: Flow, setting: Setting, parents: Ints | None = None) -> State:
    """The state in another setting, at the flow's time. Newton's method starts from the flow.

    `parents` names the flow's cell that holds each of the setting's, unless they are the same.
    """
    old, space = flow.setting, setting.space
    if old.data.end:
        return state_at(setting, flow.state.time)
    if not old.data.convection:
        return SteadySolver().solve([setting])[0]
    parents = np.arange(space.mesh.n_cells) if parents is None else parents
    with warnings.catch_warnings(action="ignore", category=ResolutionWarning):
        return continued(setting, _carried_over(flow, space, parents))


def _carried_over(flow: Flow, space: Space, parents: Ints) -> State:
    """The unknowns of the flow's polynomials, averaged where cells share them."""
    nodes, to_coefficients = simplex.nodes(space.d, space.order)
    points = np.moveaxis(space.submesh.points(slice(None), nodes), 0, 2)
    values = values_at(flow.space, flow.polynomials[0], parents[space.submesh.cells], points)
    pieces = contract("tpc,pa->tca", values, to_coefficients)

    def unknowns(batch: Batch, element: Element) -> Floats:
        moments = contract(
            "stab,stca->scb", element.basis.on_simplices, space.moments(batch, pieces)
        )
        on_cell = moments / element.cells.volume[:, None, None]
        nodal = contract("sib,scb->sic", element.nodal_values, on_cell)
        low = on_cell[..., : element.complement.shape[2]]
        inner = contract("scbg,scb->sg", element.complement, low)
        return np.hstack([nodal.reshape(len(nodal), -1), inner]).ravel()

    dofs = np.concatenate([batch.dofs.ravel() for batch in space.batches])
    sums = np.bincount(dofs, np.concatenate([*space.each("first guess", unknowns)]))
    return State(
        (sums / np.bincount(dofs))[None], flow.state.pressure[:, parents], space.functionals(1)
    )

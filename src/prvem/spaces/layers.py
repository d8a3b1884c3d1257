"""Brinkman's wall layers, where they are too thin for the mesh.

The layer has the width √(ν/α). A coarser mesh spreads it over a whole cell, with wiggles.
So there the tangential velocity is imposed weakly, as by Nitsche, with the layer's own friction
√(να) in the penalty. The flow outside the layer, its flux and its drag then come out right.
"""

import numpy as np

from prvem.arrays import Flags, Floats, contract
from prvem.element.base import Element
from prvem.problems.problem import Data
from prvem.spaces.batches import Batch
from prvem.spaces.slip import unit_normals
from prvem.spaces.space import Space


class Layers:
    """`friction` and `viscosity` (F,) are zero but on the `thin` ones among some walls.

    With convection the layer is another, and an inflow needs all its components. Then none is
    `thin`, and `spread` marks those that would be.
    """

    def __init__(self, space: Space, data: Data, nu: float, walls: Flags) -> None:
        self.friction, self.viscosity = np.zeros((2, len(walls)))
        self.spread = np.zeros_like(walls)
        if data.resistance and walls.any():
            facets, geometry = np.flatnonzero(walls), space.facets
            sizes = (abs(space.incidence).T @ (space.volumes / space.perimeters))[facets]
            sizes *= 2 * space.d
            points = space.mesh.vertices[geometry.anchors[facets]] + geometry.centres[facets]
            points -= unit_normals(space, facets) * sizes[:, None] / 1000
            viscosity = data.viscosity(points.T, 0.0, nu)[0] if data.viscosity else nu
            friction = np.sqrt(np.abs(viscosity * data.resistance(points.T, 0.0, nu)[0]))
            least = 2 * space.order**2 * viscosity / sizes  # the penalty that stability needs
            self.spread[facets] = (friction > least) & data.convection
            is_thin = (friction > least) & ~self.spread[facets]
            # The discrete flow gives way to the friction, by a share of about least / friction.
            self.friction[facets] = is_thin * (friction + least)
            self.viscosity[facets] = is_thin * viscosity
        self.thin = self.friction > 0

    def matrices(self, batch: Batch, element: Element, symmetric: bool) -> Floats:
        """∫ (friction u - σ(u) n) · v over the tangential components, (C or 1, N, kept)."""
        if not self.thin[batch.facets].any():
            return np.zeros((1, element.size, element.kept))
        measures = np.linalg.norm(element.normals, axis=2)
        normals, d = element.normals / measures[..., None], element.d
        tangential = np.eye(d) - normals[..., None] * normals[:, :, None]
        traces = np.zeros((*element.traces.shape[:3], d, element.size))
        nodal = element.traces[:, :, :, None, :, None] * tangential[:, :, None, :, None]
        traces[..., : element.nodal] = nodal.reshape(*traces.shape[:4], -1)
        gradient = element.gradient_projection()[..., : element.kept]
        strain = gradient + gradient.swapaxes(1, 2) if symmetric else gradient
        stress = contract("sfd,scdbm->sfcbm", normals, strain)
        restriction = element.on_facets(element.basis)[..., : stress.shape[3]]
        stress = contract("sfab,sfcbm->sfacm", restriction, stress)
        matrices = np.zeros((len(batch.cells), element.size, element.kept))
        cells, sides = np.nonzero(self.thin[batch.facets])
        own, facets = (cells % len(traces), sides), batch.facets[cells, sides]
        pull = self.friction[facets, None, None, None] * traces[own][..., : element.kept]
        pull -= self.viscosity[facets, None, None, None] * stress[own]
        local = contract("facn,facm->fnm", traces[own], pull) * measures[own][:, None, None]
        np.add.at(matrices, cells, local)
        return matrices

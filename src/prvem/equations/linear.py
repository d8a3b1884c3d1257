"""The linear terms of the steady momentum equation, with a method's stand-in I:

    ν a(u, v)   or   ∫ 2ν π_{k-1} ε(u) : π_{k-1} ε(v) + ν_K S(u, v)
    ∫ (α I u + 2Ω × I u) · I v + α_K |K|^(2/d) S(u, v)

S is the element's stabilisation, and ν_K and α_K are means over the cell. Without the last term,
the functions that I maps to zero would be held by ν alone in the Darcy limit. An I that misses P_k
also needs α_K ∫ (Π∇ u - I u) · (Π∇ v - I v), as S does not see piecewise polynomials.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from prvem.arrays import Floats, contract, pick
from prvem.element import simplex
from prvem.element.base import Element
from prvem.element.methods import missed_by
from prvem.element.names import is_hybrid
from prvem.equations.setting import Setting
from prvem.exceptions import InputError, ResolutionWarning, place
from prvem.problems.fields import Field
from prvem.spaces.batches import Batch

_EXTRA_DEGREE = 4  # of the quadrature, for a coefficient that is no polynomial of a lower degree
_JUMP = 4  # the ratio of a coefficient's neighbouring values that counts as one
_SPREAD = (
    "with Navier-Stokes the resistance's thin layer at a wall spreads over a cell, whose share of "
    "the flux is lost; refine the mesh at the walls, or leave out an inertia that is negligible"
)
_CUT = (
    "{} jumps from {:.3g} to {:.3g} inside a cell near {}; a layer that is not several cells thick "
    "can then be far off, so let the mesh follow the jump, or check the estimate"
)
_SMEARED = (
    "the resistance jumps between cells, and the virtual element spreads the velocity's jump over "
    "them; use PRHHO, or refine the mesh there"
)


class LinearTerms:
    """These terms in one setting.

    viscosity     their size relative to the Laplacian on smooth functions; a number, or (cells,)
    symmetric     whether their matrix is
    is_laplacian  whether they are just ν a(u, v)
    """

    def __init__(self, setting: Setting) -> None:
        self.space, self.nu, self._setting = setting.space, setting.nu, setting
        space, data = setting.space, setting.data
        self.viscosity: float | Floats = setting.nu
        self.symmetric = data.rotation is None
        self._viscous: list[Floats] | None = None
        self._lower: list[Floats] | None = None
        if setting.boundary.symmetric:
            self._viscous, self.viscosity = self._by_cells("viscosity", self._strain)
        if data.resistance or data.rotation:
            self._lower, rates = self._by_cells("resistance and rotation", self._drag)
            self.viscosity = self.viscosity + rates * (space.length / 10) ** 2
            if data.resistance:
                self._check_layers(rates)
        for field in (data.viscosity, data.resistance):
            if field and field.degree is None:
                self._check_jumps(field)
        self._walls: list[Floats] | None = None
        if (boundary := setting.boundary).layers.thin.any():
            local = partial(boundary.layers.matrices, symmetric=boundary.symmetric)
            self._walls, self.symmetric = list(space.each("wall layers", local)), False
        self.is_laplacian = self._viscous is None and self._lower is None

    def _check_jumps(self, field: Field) -> None:
        """Warn if a cell's values have a wide gap. A resistance counts unless it is a small one."""
        space, submesh = self.space, self.space.submesh
        low, high = ends = np.empty((2, space.mesh.n_cells))
        for batch in space.batches:
            points = submesh.points(batch.simplices, simplex.rule(space.d, 2 * _EXTRA_DEGREE)[0])
            values = np.sort(field(points, 0.0, self.nu).reshape(len(batch.cells), -1))
            ends[:, batch.cells] = pick(values, np.diff(values).argmax(axis=1)[:, None] + [0, 1]).T
        small = high.max() / 10 + self.nu * (10 / space.length) ** 2
        is_cut = high > _JUMP * low + small * (field is self._setting.data.resistance)
        if is_cut[cell := np.argmax(high * is_cut)]:
            centre = submesh.corners(np.flatnonzero(submesh.cells == cell)).mean(axis=(0, 1))
            text = _CUT.format(field.label, low[cell], high[cell], place(centre.round(3)))
            warnings.warn(text, ResolutionWarning, stacklevel=2)

    def _check_layers(self, rates: float | Floats) -> None:
        """Warn where a layer that the method cannot skip is far thinner than the cells."""
        space, setting = self.space, self._setting
        if setting.boundary.layers.spread.any():
            warnings.warn(_SPREAD, ResolutionWarning, stacklevel=2)
        if isinstance(rates, np.ndarray) and not is_hybrid(setting.method.name):
            sizes = 2 * space.d * space.volumes / space.perimeters
            is_darcy = rates * sizes**2 > 4 * space.order**4 * setting.nu
            between = abs(space.incidence).T @ is_darcy.astype(float) == 2
            jumps = space.incidence.T @ np.log(np.where(is_darcy, rates, 1))
            if (np.abs(jumps[between]) > np.log(_JUMP)).any():
                warnings.warn(_SMEARED, ResolutionWarning, stacklevel=2)

    def matrices(self) -> list[Floats]:
        """The local matrices (S or C, N, kept)."""
        result = self._viscous or [self.nu * matrix for matrix in self.space.stiffness]
        for more in filter(None, (self._lower, self._walls)):
            result = [a + b for a, b in zip(result, more, strict=True)]
        return result

    def __call__(self, velocity: Floats) -> Floats:
        """The functionals for velocities (R, size)."""
        space = self.space
        if self._viscous is None:
            result = self.nu * space.viscous(velocity)
        else:
            result = space.product(self._viscous, velocity, ignores_constants=True)
        if self._lower:
            result += self.lower_order(velocity) + self.on_walls(velocity)
        return result

    def on_walls(self, velocity: Floats) -> Floats | float:
        """The share of thin wall layers in those functionals. Like a traction, it is no cell's."""
        return self.space.product(self._walls, velocity) if self._walls else 0.0

    def lower_order(self, velocity: Floats) -> Floats:
        """The share of resistance and rotation in those functionals."""
        if self._lower is None:
            return self.space.functionals(len(velocity))
        return self.space.product(self._lower, velocity)

    def _by_cells(
        self, label: str, local: Callable[[Batch, Element], tuple[Floats, Floats]]
    ) -> tuple[list[Floats], float | Floats]:
        """The local matrices, and their coefficient's size: one number if all cells agree."""
        matrices, sizes = [], np.empty(self.space.mesh.n_cells)
        for (matrix, size), batch in zip(
            self.space.each(label, local), self.space.batches, strict=True
        ):
            matrices.append(matrix)
            sizes[batch.cells] = size
        return matrices, float(sizes[0]) if np.ptp(sizes) <= 1e-12 * sizes[0] else sizes

    def _products(self, field: Field | None, batch: Batch, degree: int) -> Floats:
        """∫ c φ_a φ_b on the simplices for a coefficient c, (components, S or C, T, dim, dim)."""
        space, shapes = self.space, batch.shapes
        varies = field is not None and field.degree != 0
        extra = _EXTRA_DEGREE if field and field.degree is None else field.degree if field else 0
        rule = 2 * degree + min(extra or 0, _EXTRA_DEGREE)
        count = len(batch.cells) if varies else 1
        start = batch.simplices.start
        chosen = batch.simplices if varies else slice(start, start + 1)
        points = space.submesh.points(chosen, simplex.rule(space.d, rule)[0])
        values = field(points, 0.0, self.nu) if field else np.full((1, *points.shape[1:]), self.nu)
        self._check_sign(field, points, values)
        basis, tests = simplex.tabulated(space.d, degree, rule)
        means = values @ (basis[:, :, None] * tests[:, None]).reshape(len(basis), -1)
        means = means.reshape(len(values), count, -1, basis.shape[1], basis.shape[1])
        return means * (shapes.fractions * shapes.volume[:, None])[..., None, None]

    def _check_sign(self, field: Field | None, points: Floats, values: Floats) -> None:
        data, least = self._setting.data, values.min()
        is_viscosity = field is data.viscosity and least <= 0
        if field and (is_viscosity or (field is data.resistance and least < 0)):
            point = points.reshape(len(points), -1)[:, values.argmin()]
            must = "be positive" if is_viscosity else "not be negative"
            raise InputError(f"{field.label} must {must}, but is {least:.3g} at {place(point)}")

    def _strain(self, batch: Batch, element: Element) -> tuple[Floats, Floats]:
        """The viscous matrices, and the mean viscosities."""
        space, size = self.space, self.space.pressures
        (products,) = self._products(self._setting.data.viscosity, batch, space.order - 1)
        pieces = element.basis.on_simplices[..., :size, :size]
        weights = contract("stab,stag->sbg", pieces, products @ pieces)
        gradient = element.gradient_projection()
        rows, columns = np.triu_indices(space.d)
        strain = gradient[:, rows, columns] + gradient[:, columns, rows]
        strain[:, rows == columns] /= np.sqrt(2)
        stress = contract("sab,scbm->scam", weights, strain[..., : element.kept])
        mean = weights[:, 0, 0] / element.cells.volume
        matrix = mean[:, None, None] * element.stabilisation_matrix()
        return matrix + contract("scan,scam->snm", strain, stress), mean

    def _drag(self, batch: Batch, element: Element) -> tuple[Floats, Floats]:
        """The matrices of resistance and rotation, and the mean rates α + 2 |Ω|."""
        data, method, volume = self._setting.data, self._setting.method, element.cells.volume
        stand_in = method.matrix(element)
        trial = stand_in[..., : element.kept]
        matrix, rates = np.zeros((1, 1, 1)), np.zeros(1)
        if data.resistance:
            (products,) = self._products(data.resistance, batch, method.degree)
            rates = products[..., 0, 0].sum(axis=1) / volume
            matrix = rates[:, None, None] * element.length**2 * element.stabilisation_matrix()
            matrix = matrix + contract("stcan,stcam->snm", stand_in, products[:, :, None] @ trial)
            if not self._setting.is_exact:
                matrix = matrix + element.tie * rates[:, None, None] * missed_by(stand_in, element)
        if data.rotation:
            spins = 2 * self._products(data.rotation, batch, method.degree)
            rates = rates + np.linalg.norm(spins[..., 0, 0].sum(axis=2), axis=0) / volume
            for spin, (i, j) in zip(spins[::-1], ((0, 1), (2, 0), (1, 2)), strict=False):
                turned = contract("stan,stam->snm", stand_in[:, :, j], spin @ stand_in[:, :, i])
                matrix = matrix + (turned - turned.mT)[..., : element.kept]
        return matrix, rates

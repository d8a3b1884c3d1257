"""What a convection form provides, and the form that the paper sketches."""

from typing import NamedTuple, Protocol

from prvem.arrays import Floats, contract
from prvem.element import simplex
from prvem.element.base import Element
from prvem.element.methods import Method
from prvem.spaces.batches import Batch
from prvem.spaces.space import Space


class Convection(Protocol):
    """A form c(w, u, v) that is a sum over the cells. A velocity is one vector (size,)."""

    def __call__(self, velocity: Floats) -> Floats:
        """The functional c(u, u, ·)."""

    def jacobians(self, velocity: Floats, frozen: bool = False) -> list[Floats]:
        """The local matrices (C, N, kept) of its derivative, or if `frozen` of c(u, ·, ·)."""


class _Local(NamedTuple):
    """I (S, T, d, dim, N), π_{k-1} ∇ (S, d, d, dim, kept), and its way onto the simplices."""

    batch: Batch
    stand_in: Floats
    gradient: Floats
    pieces: Floats
    volumes: Floats


class PaperForm:
    """c(w, u, v) = ∫ (π_{k-1} ∇u  I w) · I v, integrated exactly.

    A reconstruction makes this the paper's c_h^+; with EVEM's I = π_k it is the classical form.
    """

    def __init__(self, space: Space, method: Method, stand_ins: list[Floats]) -> None:
        of_batch = dict(zip(space.batches, stand_ins, strict=True))

        def local(batch: Batch, element: Element) -> _Local:
            gradient = element.gradient_projection()[..., : element.kept].copy()
            pieces = element.basis.on_simplices[..., : space.pressures, : space.pressures].copy()
            volumes = element.cells.fractions * element.cells.volume[:, None]
            return _Local(batch, of_batch[batch], gradient, pieces, volumes)

        self.space, self._locals = space, list(space.each("convection", local))
        rule = 2 * method.degree + space.order - 1
        values, _ = simplex.tabulated(space.d, method.degree, rule)
        _, slopes = simplex.tabulated(space.d, space.order - 1, rule)
        # The mean of φ_a φ_b φ_g on a simplex; a, b belong to I, and g to the gradient.
        self._triple = contract("pab,pg->abg", values[..., None] * values[:, None], slopes)

    def _pieces(self, local: _Local, velocity: Floats) -> tuple[Floats, Floats]:
        """I u (C, T, d, dim) and π_{k-1} ∇u (C, T, d, d, dim) on the simplices."""
        unknowns = self.space.local(local.batch, velocity)
        field = contract("stcan,sn->stca", local.stand_in[..., : unknowns.shape[1]], unknowns)
        fluctuation = self.space.fluctuation(local.batch, velocity)
        on_cell = contract("scdbn,sn->scdb", local.gradient, fluctuation)
        return field, contract("stgb,scdb->stcdg", local.pieces, on_cell)

    def __call__(self, velocity: Floats) -> Floats:
        """The functional c(u, u, ·), for one velocity (size,)."""
        result = self.space.functionals(1)
        for local in self._locals:
            field, slopes = self._pieces(local, velocity)
            products = contract("stdb,stcdg->stcbg", field, slopes)
            moments = contract("stcbg,abg->stca", products, self._triple)
            moments *= local.volumes[..., None, None]
            tested = contract("stcan,stca->sn", local.stand_in, moments)
            self.space.add(result, local.batch, tested[None])
        return result

    def jacobians(self, velocity: Floats, frozen: bool = False) -> list[Floats]:
        """The local matrices (C, N, kept) of w ↦ c(u, w, ·), plus c(w, u, ·) unless `frozen`."""
        matrices = []
        for local in self._locals:
            field, slopes = self._pieces(local, velocity)
            volumes, kept = local.volumes[..., None, None], local.gradient.shape[4]
            slopes *= 0 if frozen else volumes[..., None]
            by_slope = contract("stcdg,abg->stcdab", slopes, self._triple)
            total = contract("stcdab,stdbn->stcan", by_slope, local.stand_in[..., :kept])
            by_field = contract("stdb,abg->stdag", field * volumes, self._triple)
            by_field = contract("stdag,stgb->stdab", by_field, local.pieces)
            total += contract("stdab,scdbn->sctan", by_field, local.gradient).swapaxes(1, 2)
            matrices.append(contract("stcan,stcam->snm", local.stand_in, total))
        return matrices

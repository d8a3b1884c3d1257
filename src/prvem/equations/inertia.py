"""The mass and convection forms, with a method's stand-in I for each discrete function."""

from functools import cached_property

from prvem.arrays import Floats, contract
from prvem.element.base import Element
from prvem.element.methods import missed_by
from prvem.element.names import is_hybrid
from prvem.equations.convection import Convection, PaperForm
from prvem.equations.setting import Setting
from prvem.equations.upwind import UpwindForm
from prvem.spaces.batches import Batch


class Inertia:
    """The forms of a setting. They share the matrices of I, (S, T, d, dim, N) for each batch."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.space, method = setting, setting.space, setting.method
        self._stand_ins = list(self.space.each(method.name, lambda _, e: method.matrix(e)))

    @cached_property
    def form(self) -> Convection:
        """The convection that the problem names."""
        return self.paper if self.setting.data.form == "paper" else self.upwind

    @cached_property
    def paper(self) -> PaperForm:
        return PaperForm(self.space, self.setting.method, self._stand_ins)

    @cached_property
    def upwind(self) -> UpwindForm:
        return UpwindForm(self.setting, self._stand_ins)

    @cached_property
    def mass(self) -> list[Floats]:
        """The local matrices (S, N, kept) of d(u, v) = ∫ I u · I v + |K|^(2/d) S(u, v).

        Without the element's stabilisation S the functions that I maps to zero have no inertia, and
        for small ν the convection blows them up. S vanishes on P_k and involves no pressure. HHO's
        does not see piecewise polynomials, so it also gets what I misses of Π∇.
        """
        stand_ins = dict(zip(self.space.batches, self._stand_ins, strict=True))

        def rest(batch: Batch, element: Element) -> Floats:
            matrix = element.length**2 * element.stabilisation_matrix()
            if is_hybrid(self.setting.method.name):
                matrix += missed_by(stand_ins[batch], element)
            return matrix

        virtual = self.space.each("mass", rest)
        matrices: list[Floats] = []
        for matrix, batch, stand_in in zip(
            virtual, self.space.batches, self._stand_ins, strict=True
        ):
            volumes = batch.shapes.fractions * batch.shapes.volume[:, None]
            weighted = stand_in[..., : matrix.shape[2]] * volumes[..., None, None, None]
            matrices.append(matrix + contract("stcan,stcam->snm", stand_in, weighted))
        return matrices

    def load(self, force: Floats) -> Floats:
        """`Space.loads`, from the matrices that are kept here."""
        result = self.space.functionals(1)
        for batch, stand_in in zip(self.space.batches, self._stand_ins, strict=True):
            moments = self.space.moments(batch, force)
            self.space.add(result, batch, contract("stcan,stca->sn", stand_in, moments)[None])
        return result

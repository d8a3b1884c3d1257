"""The linear terms of the steady momentum equation:  ν a(u, v)."""

from prvem.arrays import Floats
from prvem.equations.setting import Setting


class LinearTerms:
    """`viscosity` is their size relative to the Laplacian on smooth functions."""

    def __init__(self, setting: Setting) -> None:
        self.space, self.nu = setting.space, setting.nu
        self.viscosity, self.symmetric = setting.nu, True

    def matrices(self) -> list[Floats]:
        """The local matrices (S, N, kept)."""
        return [self.nu * matrix for matrix in self.space.stiffness]

    def __call__(self, velocity: Floats) -> Floats:
        """The functionals for velocities (R, size)."""
        return self.nu * self.space.viscous(velocity)

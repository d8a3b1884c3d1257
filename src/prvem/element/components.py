"""From a cell's unknowns to those of a scalar element for each component.

These z scalar unknowns are the component's values at the nodes, followed by its b moments in the
cell. Π∇ and most of the stiffness act on each component alone, and so are far smaller in them.
"""

import numpy as np

from prvem.arrays import Floats


class Components:
    """That map, given the matrix (S, b, d, N) of the moments."""

    def __init__(self, moments: Floats) -> None:
        count, b, self.d, self.size = moments.shape
        self.moments, self._rows = moments, moments.reshape(count, b * self.d, self.size)
        self.nodal = self.size - b * self.d

    def of(self, v: Floats) -> Floats:
        """From the first unknowns (S, any, R), the others being zero, to (S, z, d, R)."""
        scalars = np.concatenate([v[:, : self.nodal], self._rows[..., : v.shape[1]] @ v], axis=1)
        return scalars.reshape(len(v), -1, self.d, v.shape[2])

    def transposed(self, scalars: Floats) -> Floats:
        """From (S, z, d, R) to (S, N, R)."""
        scalars = scalars.reshape(len(scalars), self.size, -1)
        result = self._rows.mT @ scalars[:, self.nodal :]
        result[:, : self.nodal] += scalars[:, : self.nodal]
        return result

    def composed(self, scalar: Floats) -> Floats:
        """A map (S, rows, z) of each component, as one of the unknowns, (S, d, rows, N)."""
        nodes = self.nodal // self.d
        result = scalar[:, None, :, nodes:] @ self.moments.swapaxes(1, 2)
        for component in range(self.d):
            result[:, component, :, component : self.nodal : self.d] += scalar[..., :nodes]
        return result

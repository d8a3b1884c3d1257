"""From a cell's unknowns to z scalar unknowns for each component of v.

These are the values of v - π_l v at the i nodes, followed by the b coefficients of π_l v. Π∇ and
most of the stiffness act on each component alone, and the stabilisation on the first i alone.
"""

from typing import NamedTuple

import numpy as np

from prvem.arrays import Floats, contract


class Components(NamedTuple):
    """That map, in three steps.

    fluxes    (S, D_V4, d, i)  what the nodes add to D_V4, which gives v's moments against gradients
    fields    (S, b, d, d b)   from D_V3 and these moments to π_l v
    values    (S, i, b)        from π_l v to its values at the nodes
    """

    fluxes: Floats
    fields: Floats
    values: Floats

    def of(self, v: Floats) -> Floats:
        """From the first unknowns (S, any, R), the others being zero, to (S, z, d, R)."""
        (_, known, d, n), (count, given, columns) = self.fluxes.shape, v.shape
        nodal = v[:, : d * n].reshape(count, n, d, columns)
        inner = np.zeros((count, self.fields.shape[3], columns))
        inner[:, : given - d * n] = v[:, d * n :]
        inner[:, inner.shape[1] - known :] += contract("sgci,sicr->sgr", self.fluxes, nodal)
        moments = contract("sbcy,syr->sbcr", self.fields, inner)
        return np.hstack([nodal - contract("sib,sbcr->sicr", self.values, moments), moments])

    def transposed(self, scalars: Floats) -> Floats:
        """From (S, z, d, R) to (S, N, R)."""
        _, known, d, n = self.fluxes.shape
        nodal, moments = scalars[:, :n], scalars[:, n:]
        moments = moments - contract("sib,sicr->sbcr", self.values, nodal)
        inner = contract("sbcy,sbcr->syr", self.fields, moments)
        added = contract("sgci,sgr->scir", self.fluxes, inner[:, inner.shape[1] - known :])
        return np.hstack([(nodal + added.swapaxes(1, 2)).reshape(len(inner), d * n, -1), inner])

    def moments(self) -> Floats:
        """π_l v, (S, d, b, N)."""
        count, known, d, n = self.fluxes.shape
        of_gradients = self.fields[..., self.fields.shape[3] - known :]
        fluxes = self.fluxes.swapaxes(2, 3).reshape(count, known, n * d)
        nodal = contract("sbcg,sgn->sbcn", of_gradients, fluxes)
        return np.concatenate([nodal, self.fields], axis=3).swapaxes(1, 2)

    def composed(self, scalar: Floats) -> Floats:
        """A map (S, rows, z) of each component, as one of the unknowns, (S, d, rows, N)."""
        *_, d, n = self.fluxes.shape
        result = (scalar[..., n:] - scalar[..., :n] @ self.values)[:, None] @ self.moments()
        for component in range(d):
            result[:, component, :, component : d * n : d] += scalar[..., :n]
        return result

"""The methods. Each is a computable stand-in for a virtual test function."""

from collections.abc import Callable
from dataclasses import dataclass

from prvem.arrays import Floats
from prvem.element.enhanced import enhanced_projection
from prvem.element.names import canonical_method, reconstruction_degrees
from prvem.element.reconstruction import reconstruction
from prvem.element.virtual import VirtualElement


@dataclass(frozen=True)
class Method:
    """A linear map from degrees of freedom to polynomials on the sub-triangles.

    degree         of those polynomials
    normal_degree  up to which v · n meets a traction; a reconstruction must meet it with its own
                   trace, or the boundary term of a gradient force would not cancel
    operator       gives the matrix, (S, T, 2, dim P_degree, N)
    """

    name: str
    degree: int
    normal_degree: int
    operator: Callable[[VirtualElement], Floats]


def _projection(
    name: str, order: int, degree: int, project: Callable[[VirtualElement], Floats]
) -> Method:
    return Method(name, degree, order, lambda cell: cell.basis.piecewise(project(cell), degree))


def energy_projection(order: int) -> Method:
    """Π∇ v, on which the errors are measured."""
    return _projection("projection", order, order, lambda cell: cell.energy_projection)


def method_named(name: str, order: int) -> Method:
    """CVEM, EVEM, EVEM-L2, PRVEM<m> or PRVEM-BDM<m+1>."""
    name = canonical_method(name, order)
    if degrees := reconstruction_degrees(name):
        m, normal = degrees
        return Method(name, m + 1, normal, lambda cell: reconstruction(cell, m, normal))
    if name == "CVEM":
        return _projection(name, order, order - 2, lambda cell: cell.moments)
    return _projection(name, order, order, lambda cell: enhanced_projection(cell, name != "EVEM"))

"""scikit-fem: Taylor–Hood elements on squares, solved by SuperLU in symmetric mode.

Of the options tried, squares are faster than triangles, and the solver's settings in `superlu` are
faster than its default ones. The scalar Laplacian is assembled once for both components.
"""

from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.models import laplace, unit_load

from harness.cases import Case
from harness.solvers import waves
from harness.solvers.superlu import solve_saddle_point
from prvem.arrays import Floats

# The mesh, the count of unknowns, the velocity (2, nodes) and the pressure.
Solution = tuple[skfem.MeshQuad, int, Floats, Floats]

_derivative = skfem.BilinearForm(lambda u, q, w: -u.grad[w.axis] * q)
_load = skfem.LinearForm(lambda v, w: w.force * v)


def prepare(case: Case) -> skfem.MeshQuad:
    ticks = np.linspace(0, 1, case.side + 1)
    return skfem.MeshQuad.init_tensor(ticks, ticks)


def solve(mesh: skfem.MeshQuad) -> Solution:
    component, pressures = _bases(mesh, 4)
    free = component.complement_dofs(component.get_dofs())
    viscous = laplace.assemble(component)[free][:, free]
    dx, dy = (_derivative.assemble(component, pressures, axis=axis)[:, free] for axis in (0, 1))
    matrix = sparse.bmat([[viscous, None, dx.T], [None, viscous, dy.T], [dx, dy, None]], "csc")
    force = waves.force(*np.asarray(component.global_coordinates()))
    loads = [_load.assemble(component, force=part)[free] for part in force]
    size = 2 * len(free)
    mass = np.concatenate([np.zeros(size), unit_load.assemble(pressures)])
    solution = solve_saddle_point(matrix, mass, np.concatenate([*loads, pressures.zeros()]))
    velocity = np.zeros((2, component.N))
    velocity[:, free] = solution[:size].reshape(2, -1)
    return mesh, len(solution), velocity, solution[size:]


def assess(solution: Solution) -> tuple[int, float, float]:
    mesh, unknowns, velocity, pressure = solution
    component, pressures = _bases(mesh, 7)
    x, y = np.asarray(component.global_coordinates())
    slope = np.array([component.interpolate(part).grad for part in velocity])
    return (
        unknowns,
        float(np.sqrt((component.dx * (slope - waves.gradient(x, y)) ** 2).sum())),
        waves.pressure_error(np.asarray(pressures.interpolate(pressure)), x, y, component.dx),
    )


def _bases(mesh: skfem.MeshQuad, degree: int) -> tuple[Any, Any]:
    component = skfem.Basis(mesh, skfem.ElementQuad2(), intorder=degree)
    return component, component.with_element(skfem.ElementQuad1())

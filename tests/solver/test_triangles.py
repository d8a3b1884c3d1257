"""Triangles share a basis, and need no minimisation. Neither may change a result."""

import warnings

import numpy as np
import pytest

from prvem import Mesh, solve
from prvem.element import base, reconstruction
from prvem.solution import cellwise

FORCE = {"force": ["sin(3*y) + x*y", "x^2*cos(y)"]}
PROBLEMS = {
    "exact": {"velocity": ["sin(2*y)", "exp(x)"], "pressure": "cos(x*y)", "nu": 1e-4},
    "slip": FORCE | {"boundary": {"wall": {"where": "y > -0.8", "slip": True}}},
    "terms": FORCE | {"viscosity": "2 + x", "resistance": 3, "rotation": "1 + y"},
    "inertia": FORCE | {"equations": "navier-stokes", "nu": 0.1},
}
POINTS = [[0.5, 0.6], [-0.7, 0.1], [0.2, -0.8]]


def ellipse():
    """Ten unlike triangles and a quadrilateral."""
    angles = np.arange(12) * np.pi / 6
    vertices = np.vstack([np.column_stack([1.3 * np.cos(angles), np.sin(angles)]), [0.1, 0.2]])
    triangles = [np.roll([n, n + 1, 12], n).tolist() for n in range(10)]
    return Mesh(vertices, [*triangles, [10, 11, 0, 12]])


def results(problem, method, order):
    with warnings.catch_warnings(action="ignore"):
        flow = solve(ellipse(), PROBLEMS[problem], method=method, order=order)
        values = flow.velocity(POINTS), flow.velocity(POINTS, "reconstruction")
        return np.concatenate([*values, flow.pressure(POINTS), flow.estimate().shares], axis=None)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(
    ("method", "order"), [("PRVEM2", 3), ("PRHHO2", 3), ("PRVEM3", 4), ("PRHHO2", 4), ("EVEM", 5)]
)
def test_they_give_what_the_general_polygon_does(monkeypatch, problem, method, order):
    found = results(problem, method, order)
    for module in (base, cellwise):
        monkeypatch.setattr(module, "are_alike", lambda *_: False)
    general = reconstruction.Reconstruction
    monkeypatch.setattr(reconstruction, "Interpolant", lambda cell, m: general(cell, m, m))
    assert found == pytest.approx(results(problem, method, order), abs=1e-9)

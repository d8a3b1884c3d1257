"""The saddle point's factorisations in a solve: their precision, and hard meshes."""

import warnings
from itertools import pairwise

import numpy as np
import pytest

from prvem import (
    ConvergenceError,
    Mesh,
    Solver,
    ToleranceWarning,
    generate_mesh,
    load_mesh,
    solve,
)
from prvem.linalg import blocks, direct, saddle
from prvem.linalg.multifrontal import Factor

WAVES = {"velocity": ["sin(5*x + 1)*cos(5*y)", "-cos(5*x + 1)*sin(5*y)"], "pressure": "exp(x*y)"}


@pytest.fixture
def kinds(monkeypatch):
    """The precisions of the direct factorisations, which try the single one at any size."""
    used = []
    monkeypatch.setattr(saddle, "_SINGLE_FROM", 0)
    monkeypatch.setattr(direct, "Factor", lambda *a: used.append(a[3]) or Factor(*a))
    return used


@pytest.mark.parametrize("nu", [1e-90, 1e-6, 1, 1e90])
@pytest.mark.parametrize("method", ["PRVEM2", "PRHHO2"])
@pytest.mark.parametrize(
    "boundary", [{}, {"right": "outflow"}, {"top": "slip", "right": {"periodic": "left"}}]
)
def test_single_precision_factors_give_the_same_flow(kinds, monkeypatch, nu, method, boundary):
    problem = {"force": [f"{nu}*sin(5*y)", f"{nu}*cos(2*pi*x)"], "boundary": boundary}
    problem["resistance"] = f"{nu}*x"
    found = solve(load_mesh("voronoi1"), problem, nu, method, 3).state
    assert kinds == [np.float32]
    monkeypatch.setattr(saddle, "_SINGLE_FROM", np.inf)
    exact = solve(load_mesh("voronoi1"), problem, nu, method, 3).state
    assert kinds == [np.float32, np.float64]
    for a, b in ((found.velocity, exact.velocity), (found.pressure, exact.pressure)):
        assert np.abs(a - b).max() < 1e-13 * np.abs(b).max()


@pytest.mark.parametrize("nu", [1, 1e-8])
def test_single_precision_factors_keep_the_robustness(kinds, nu):
    errors = solve(load_mesh("voronoi2"), {"velocity": [0, 0], "pressure": "exp(x*y)"}, nu).errors()
    assert kinds == [np.float32] and errors.velocity < 1e-14 / nu


def test_double_precision_takes_over_once_on_thin_cells(kinds):
    mesh = load_mesh("T1")
    solver = Solver(Mesh.trusted(mesh.vertices * [3e3, 1], mesh.offsets, mesh.indices))
    for nu in (1, 2):
        poiseuille = {"velocity": ["y*(1 - y)", 0], "pressure": f"-2*{nu}*x"}
        assert solver.solve(poiseuille, nu).errors().velocity < 1e-6
    assert kinds == [np.float32, np.float64]


@pytest.mark.filterwarnings("ignore:viscosity jumps")
def test_a_stiff_body_in_a_thin_fluid_gets_double_precision_at_once(kinds):
    body = "where((x - 0.5)^2 + (y - 0.5)^2 < 0.04, 1e8, 1)"
    solve(load_mesh("voronoi2"), {"viscosity": body, "boundary": {"top": [1, 0]}})
    assert kinds == [np.float64]


def test_a_solver_recovers_from_a_failure_while_it_changes_precision(kinds, monkeypatch):
    def failing(*given):
        raise MemoryError

    solver = Solver(load_mesh("T1"))
    expected = solver.solve(WAVES).errors()
    monkeypatch.setattr(saddle, "_SLOW_IN_SINGLE", (0, 0))
    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(direct, "Factor", failing)
        solver.solve(WAVES)
    assert solver.solve(WAVES).errors() == pytest.approx(expected, rel=1e-11)


def comb():
    """Straight cuts leave its teeth as parts that are not connected."""
    cells = [(i, j) for i in range(9) for j in range(12) if j == 0 or i % 2 == 0]
    corners = np.array(cells)[:, None] + [(0, 0), (1, 0), (1, 1), (0, 1)]
    points, numbers = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    return Mesh(points / 12, numbers.reshape(-1, 4))


def bricks(n=6, shift=1e-9):
    """Every other row is shifted a little, so cells that met at a corner share a tiny edge."""
    numbers, cells = {}, []
    rows = [[0, *((i + shift * (j % 2)) / n for i in range(1, n)), 1] for j in range(n)]
    for j, row in enumerate(rows):
        low, high = (sorted({*row, *rows[np.clip(j + step, 0, n - 1)]}) for step in (-1, 1))
        for a, b in pairwise(row):
            loop = [(x, j / n) for x in low if a <= x <= b]
            loop += [(x, (j + 1) / n) for x in high[::-1] if a <= x <= b]
            cells.append([numbers.setdefault(point, len(numbers)) for point in loop])
    return Mesh(list(numbers), cells)


def chambers(gap):
    """Two, joined by one cell of this height."""
    points = [(x, y) for y in (0, 0.2, 0.5, 0.5 + gap, 0.7, 1) for x in np.linspace(0, 1, 8)]
    first = [8 * j + i for j in range(5) for i in range(7) if i != 3 or j == 2]
    return Mesh(points, np.array(first)[:, None] + [0, 1, 9, 8])


@pytest.mark.parametrize("method", ["PRVEM1", "PRHHO1"])
@pytest.mark.parametrize("digits", [2, 3, 4, 5, *np.linspace(6, 10, 41).tolist()])
def test_behind_a_narrow_gap_the_pressure_is_right_or_in_stated_doubt(method, digits):
    flow = {"velocity": ["x^2 - y^2 + y", "x - 2*x*y"], "pressure": "x - y"}
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        try:
            errors = solve(chambers(10.0**-digits), flow, 1, method).errors()
        except ConvergenceError as error:
            assert digits > 5 and "ill-conditioned" in str(error)
            return
    assert [each.category for each in seen] == [ToleranceWarning] * (digits > 3)
    assert errors.velocity < 1e-6 and (seen or errors.pressure < 1e-6)


def test_a_pressure_in_doubt_does_not_cost_the_user_the_velocity():
    slit = generate_mesh("squares", 0, box=(0, 1, 0, 3e-7))
    with pytest.warns(ToleranceWarning, match="pressure uncertain"):
        assert solve(slit, {"velocity": [1, 0], "pressure": 0}).errors().velocity < 1e-10


@pytest.mark.parametrize("method", ["PRVEM1", "PRHHO1"])
@pytest.mark.parametrize("mesh", [comb, bricks, lambda: load_mesh("voronoi2")])
@pytest.mark.parametrize("boundary", [{}, {"exit": {"where": "x < 1e-9", "traction": [0, 0]}}])
def test_one_step_with_double_precision_factors_solves_the_system(
    monkeypatch, mesh, method, boundary
):
    monkeypatch.setattr(saddle, "_MOST_STEPS", 0)
    with pytest.raises(ConvergenceError):
        solve(mesh(), WAVES | {"boundary": boundary}, 1, method)
    monkeypatch.setattr(saddle, "_MOST_STEPS", 1)
    with pytest.raises(ConvergenceError) as failure:
        solve(mesh(), WAVES | {"boundary": boundary}, 1, method)
    assert failure.value.history[1] < 1e-14 < failure.value.history[0]


def test_components_that_slip_walls_leave_independent_are_factorised_apart(monkeypatch):
    entries = []
    monkeypatch.setattr(saddle, "_too_wide", lambda space, widest: True)
    monkeypatch.setattr(blocks, "Factor", lambda *a: entries.append((f := Factor(*a)).entries) or f)
    for boundary in ({}, {"top": "slip"}):
        solve(load_mesh("cubes1"), {"force": ["y", 0, 0], "boundary": boundary})
    assert entries[1] < 4 * entries[0]  # together they would have nine times as many

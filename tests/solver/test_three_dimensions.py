import csv
import json

import numpy as np
import pytest

from prvem import ConvergenceError, InputError, Problem, Solver, load_mesh, read_mesh, solve
from prvem.cli import main
from prvem.linalg import blocks, saddle
from prvem.solution.norms import errors_of

QUADRATIC = {
    "velocity": ["3*x^2 - 3*y^2 + y*z", "-6*x*y + z^2", "x*y"],
    "pressure": "x^4*y - z^5 + x*y*z",
}
SMOOTH = {
    "velocity": ["sin(z) + cos(2*y)", "sin(2*x) + cos(z)", "sin(y) + cos(x)"],
    "pressure": "sin(3*x*y)*z",
}
FAMILIES = ["cubes", "tetrahedra", "polyhedra", "octants"]
USERS_MESHES = [
    *("voro-2.ele", "gcube.1.ele", "tet-hexa.1.msh", "checkerboard_2x2x2_new.msh", "RandMesh4.msh"),
    *("mesh3data1.mat", "single_subdomain_3d_polytop_grid.vtu", "wedge/polyMesh", "box.msh"),
    "hybrid_tetwedge.msh",
]


def test_the_errors_of_an_independent_implementation(shared):
    rows = list(csv.DictReader((shared / "hho-and-3d.csv").read_text().splitlines()))
    solids = [row for row in rows if row["mesh"] != "T0"]
    assert len(solids) == 8
    for row in solids:
        name = row["mesh"] if "cubes" in row["mesh"] else shared / f"meshes3d/{row['mesh']}.ele"
        found = solve(load_mesh(name), QUADRATIC, 1, row["method"], int(row["order"])).errors()
        expected = float(row["velocity_error"]), float(row["pressure_error"])
        assert found == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("order", [1, 2, 3])
def test_patch(family, order):
    power = f"(x + 2*y - z)^{order}/10"
    velocity, low = [f"{power} + y", f"{power} - z", f"3*{power} + x"], f"(x - y + z)^{order - 1}"
    solver, traction = Solver(load_mesh(f"{family}0"), order), {"top": {"traction": "exact"}}
    robust, classical = [f"PRHHO{order - 1}"], ["HHO"]
    if order > 1:
        robust += [f"PRVEM{order - 1}", f"PRVEM-BDM{order}"]
        classical += ["CVEM", "EVEM"]
    exact = solver.solve_each({"velocity": velocity, "pressure": low}, 0.3, classical)
    assert np.max(errors_of(exact)) < 1e-10
    steep = {"velocity": velocity, "pressure": "x^6*z - y^5", "boundary": traction}
    assert np.array(errors_of(solver.solve_each(steep, 0.01, robust)))[:, 0].max() < 1e-10


@pytest.mark.filterwarnings("ignore::prvem.MeshWarning")
@pytest.mark.parametrize("name", USERS_MESHES)
def test_users_meshes_give_round_off(shared, name):
    mesh = read_mesh(shared / "meshes3d" / name)
    for solution in Solver(mesh).solve_each(QUADRATIC, 1, ["PRVEM1", "PRHHO1"]):
        size = np.abs(solution.state.velocity).max() + np.abs(solution.state.pressure).max()
        assert solution.errors().velocity < 1e-11 * size * max(1, mesh.volumes.sum())


@pytest.mark.parametrize(("order", "method"), [(1, "PRHHO0"), (2, "PRVEM1"), (3, "PRVEM2")])
def test_rates(order, method):
    coarse, fine = (solve(load_mesh(f"cubes{n}"), SMOOTH, 1e-4, method, order) for n in (0, 1))
    assert np.log2(coarse.errors().velocity / fine.errors().velocity) > order - 0.15


@pytest.mark.parametrize("method", ["PRVEM2", "PRHHO2"])
def test_quantities_of_a_plane_channel(method):
    flow = {"velocity": ["4*y*(1 - y)", 0, 0], "pressure": "4*(1 - x)"}
    solution = solve(
        load_mesh("octants0"), {**flow, "boundary": {"right": "outflow"}}, 0.5, method, 3
    )
    points = np.random.default_rng(0).random((30, 3))
    x, y, _ = points.T
    for kind in ("projection", "reconstruction"):
        assert solution.velocity(points, kind) == pytest.approx(
            np.outer(4 * y * (1 - y), [1, 0, 0]), abs=1e-11
        )
    assert solution.pressure(points) == pytest.approx(4 * (1 - x), abs=1e-10)
    assert [solution.flux(part) for part in ("right", "x == 0", "z == 1")] == pytest.approx(
        [2 / 3, -2 / 3, 0]
    )
    assert solution.force("bottom") == pytest.approx((2, -2, 0), abs=1e-10)
    assert np.isnan(solution.pressure([2, 0, 0], outside=np.nan))
    with pytest.raises(InputError, match=r"triples \(x, y, z\)"):
        solution.velocity([0.5, 0.5])


@pytest.mark.parametrize("method", ["PRVEM-BDM2", "PRHHO2"])
def test_inertia_is_exact_on_polynomials(method):
    solver = Solver(load_mesh("cubes0"), 2 if "VEM" in method else 3)
    steady = solver.solve(QUADRATIC | {"equations": "navier-stokes"}, 0.5, method)
    growing = {"velocity": [f"(1 + t)*({u})" for u in QUADRATIC["velocity"]], "pressure": "x^5*t"}
    unsteady = solver.solve(growing | {"time": {"end": 0.2, "steps": 2}}, 0.1, method)
    assert max(steady.errors().velocity, unsteady.errors().velocity) < 1e-10


def test_callables_and_words_fit_the_mesh():
    driven = Problem(
        force=lambda x, y, z: (1, 0, 0), boundary={"left": "outflow", "top": "no-slip"}
    )
    assert driven.dimension == 3
    assert solve(load_mesh("cubes0"), driven).pressure([0.75, 0.1, 0.3]) == pytest.approx(0.75)
    resting = Problem(boundary={"left": "outflow"})
    assert [solve(load_mesh(name), resting).flux("left") for name in ("T0", "cubes0")] == [0, 0]


@pytest.mark.parametrize(
    ("mesh", "problem", "order", "message"),
    [
        ("cubes0", "vorticity", 2, "problem is in 2D, but the mesh in 3D"),
        ("cubes0", {"force": lambda x, y: (x, y)}, 2, "problem is in 2D"),
        ("T0", "vorticity-3d", 2, "problem is in 3D, but the mesh in 2D"),
        ("T0", {"boundary": {"a": {"where": "z == 0", "outflow": True}}}, 2, "problem is in 3D"),
        ("cubes0", "vorticity-3d", 4, "from 1 to 3 in 3D"),
    ],
)
def test_other_dimensions_are_refused(mesh, problem, order, message):
    with pytest.raises(InputError, match=message):
        solve(load_mesh(mesh), problem, order=order)


def test_the_command_solves_saves_and_draws(tmp_path, capsys):
    files = ["-o", str(tmp_path / "flow.vtu"), "--plot", str(tmp_path / "flow.png")]
    assert main(["solve", "octants0", "--problem", "potential-3d", "--json", *files]) == 0
    assert json.loads(capsys.readouterr().out)["velocity_error"] < 1e-12
    assert read_mesh(tmp_path / "flow.vtu").volumes.sum() == pytest.approx(1)
    assert (tmp_path / "flow.png").stat().st_size > 20_000


@pytest.fixture
def iterative(monkeypatch):
    """Call it to send even small systems to GMRES, with no way back to the factors."""
    return lambda: monkeypatch.setattr(saddle, "_too_wide", lambda space, widest: True)


@pytest.mark.parametrize(
    ("mesh", "method", "order", "more"),
    [
        ("polyhedra0", "PRVEM1", 2, {}),
        ("octants0", "PRHHO1", 2, {"boundary": {"right": {"traction": "exact"}}}),
        ("cubes0", "PRVEM2", 3, {"equations": "navier-stokes"}),
        ("cubes1", "PRVEM1", 2, {"time": {"end": 1e-3, "steps": 2}}),
    ],
)
def test_gmres_agrees_with_the_factors(iterative, mesh, method, order, more):
    arguments = load_mesh(mesh), SMOOTH | more, 0.1, method, order
    direct = solve(*arguments)
    iterative()
    assert solve(*arguments).errors() == pytest.approx(direct.errors(), rel=1e-5)


def test_gmres_keeps_pressure_robustness(iterative):
    iterative()
    solver = Solver(load_mesh("cubes1"))
    first, second = (solver.solve(SMOOTH, nu).errors().velocity for nu in (1, 1e-6))
    assert second == pytest.approx(first, rel=1e-6)
    assert solver.solve("hydrostatic-3d", 1e-6).errors().velocity < 1e-7


def test_gmres_that_stalls_gives_way_to_the_factors_or_fails_loudly(monkeypatch, iterative):
    monkeypatch.setattr(blocks, "_SCHUR", 1e-4)
    monkeypatch.setattr(saddle, "_RESTART", 2)
    monkeypatch.setattr(saddle, "_too_wide", lambda _, widest: widest == saddle._WIDEST_FOR_DIRECT)
    assert solve(load_mesh("cubes1"), QUADRATIC).errors().velocity < 1e-12
    iterative()
    with pytest.raises(ConvergenceError, match=r"GMRES did not converge.*residuals: "):
        solve(load_mesh("cubes1"), QUADRATIC)


@pytest.mark.parametrize("contrast", [1e6, 1e8])
def test_gmres_gets_the_stress_in_a_stiff_layer(iterative, contrast):
    iterative()
    sides = {"top": [1, 0, 0], "right": {"periodic": "left"}, "back": {"periodic": "front"}}
    couette = {"viscosity": f"where(y > 0.5, {contrast}, 1)", "boundary": sides}
    drag = solve(load_mesh("cubes1"), couette).force("top").drag
    assert drag == pytest.approx(-2 / (1 + 1 / contrast), rel=1e-5)


@pytest.mark.parametrize("flow", ["hydrostatic-3d", {"velocity": [1, 0, 0], "pressure": 0}])
def test_what_gmres_leaves_of_an_exact_flow_is_no_error_to_refine(iterative, flow):
    iterative()
    estimate = solve(load_mesh("cubes1"), flow).estimate()
    assert estimate.relative == 0 and 0 < estimate.absolute < 1e-8

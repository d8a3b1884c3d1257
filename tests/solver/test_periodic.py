import warnings

import numpy as np
import pytest
from solver.shapes import METHODS, grid, moved, named, rate

from prvem import InputError, MeshWarning, Problem, Solver, generate_mesh, solve

ALONG = {"right": {"periodic": "left"}}
TORUS = {**ALONG, "top": {"periodic": "bottom"}}
CHANNEL = {"force": [8, 0], "boundary": ALONG}
VORTICES = {
    "velocity": ["1 + sin(2*pi*x + 1)*cos(2*pi*y)", "2 - cos(2*pi*x + 1)*sin(2*pi*y)"],
    "pressure": "sin(2*pi*(x + y))",
    "boundary": TORUS,
}


@pytest.mark.parametrize(("order", "method"), [(2, "PRVEM1"), (2, "PRHHO1"), (4, "PRHHO3")])
def test_sides_that_do_not_match_get_hanging_nodes(order, method):
    mesh = named("voronoi1")
    flow = solve(mesh, CHANNEL, 1, method, order)
    assert flow.flux("right") == pytest.approx(2 / 3) == -flow.flux("left")
    assert flow.velocity([[0, 0.25], [1, 0.5]]).ravel() == pytest.approx([0.75, 0, 1, 0], abs=1e-11)
    assert abs(flow.pressure([0.9, 0.2])) < 1e-9
    assert flow.mesh.volumes == pytest.approx(mesh.volumes)
    assert (flow.mesh.periodic, mesh.periodic) == (((1, 0),), ())
    assert solve(flow.mesh, CHANNEL).mesh.n_facets == flow.mesh.n_facets > mesh.n_facets


@pytest.mark.parametrize(
    "boundary",
    [
        {"left": {"periodic": "right"}},
        {"left": {"periodic": "right"}, **ALONG},
        {"end": {"where": "nx == 1", "periodic": "x == 0"}},
        {"a": {"where": "x == 0", "periodic": "b"}, "b": {"where": "x == 1", "periodic": "a"}},
    ],
)
def test_ways_to_name_the_sides(boundary):
    flow = solve(named("voronoi0"), {**CHANNEL, "boundary": boundary})
    assert flow.flux("right") == pytest.approx(2 / 3)


def test_slanted_bent_and_rounded_sides():
    mesh = moved(
        named("squares1"), lambda x: (x + np.sin(2 * x[:, ::-1]) * [1 / 3, 0]).astype("f4")
    )
    flow = solve(mesh, {"force": ["8*nu", "5*y^4"], "boundary": ALONG}, nu=1e-7)
    assert flow.flux("right") == pytest.approx(2 / 3, abs=1e-7)


@pytest.mark.parametrize(("order", "method"), [(1, "PRHHO0"), (2, "PRVEM1"), (3, "PRHHO2")])
def test_a_torus_converges_under_a_strong_gradient_force(order, method):
    assert (
        rate(["voronoi1", "voronoi2"], VORTICES, nu=1e-7, order=order, method=method) > order - 0.1
    )


@pytest.mark.parametrize("method", METHODS)
def test_steady_navier_stokes_on_a_torus_keeps_the_mean_flow_and_the_order(method):
    problem = {**VORTICES, "equations": "navier-stokes"}
    coarse, fine = (solve(named(f"voronoi{level}"), problem, 0.1, method) for level in (1, 2))
    assert [coarse.flux("right"), coarse.flux("top")] == pytest.approx([1, 2])
    assert np.log2(coarse.errors().velocity / fine.errors().velocity) > 1.9


def test_vortices_drift_across_the_sides():
    time = {"end": 0.25, "steps": 12}
    drifting = {
        "constants": {"X": "2*pi*(x - t)", "Y": "2*pi*y", "D": "exp(-8*pi^2*nu*t)"},
        "velocity": ["1 + D*sin(X)*cos(Y)", "-D*cos(X)*sin(Y)"],
        "pressure": "D^2*(cos(2*X) + cos(2*Y))/4",
    }
    walls = {**ALONG, "top": "slip", "bottom": "slip"}
    problem = Problem(
        **drifting, force=[0, 0], boundary=walls, equations="navier-stokes", time=time
    )
    assert solve(named("voronoi1"), problem, nu=0.01).l2_error() < 0.03


@pytest.mark.parametrize("method", ["PRVEM2", "PRHHO2"])
def test_two_directions_in_space(method):
    boundary = {**ALONG, "back": {"periodic": "front"}, "bottom": "slip"}
    problem = {"velocity": ["y^3", 0, "1 - y^2"], "pressure": "y^7", "boundary": boundary}
    assert solve(grid(2, family="tetrahedra"), problem, 1e-4, method, 3).errors().velocity < 1e-9


@pytest.mark.parametrize("method", ["PRVEM2", "PRHHO2"])
def test_a_periodic_box_does_not_know_where_it_starts(method):
    boundary = {**TORUS, "back": {"periodic": "front"}}
    found = []
    for start in (0, 0.5):
        force = [f"sin(2*pi*({a} + {b} + {start}) + 1)" for a, b in ("xy", "xz", "xy")]
        flow = solve(grid(2), {"force": force, "boundary": boundary}, 1, method, 3)
        found.append(flow.velocity([0.6 - start, 0.2, 0.3]))
    assert found[0] == pytest.approx(found[1], rel=1e-8)


def test_a_mesh_that_is_periodic_warns_of_walls():
    mesh = generate_mesh("squares", 0)
    mesh.periodic = ((1.0, 0.0),)
    with pytest.warns(MeshWarning, match=r"periodic by \(1, 0\).* right: \{periodic: left\}"):
        solve(mesh, {"force": [8, 0]})
    for boundary in (ALONG, {"left": "no-slip", "right": "no-slip"}):
        with warnings.catch_warnings(action="error"):
            solve(mesh, {"boundary": boundary})


@pytest.mark.parametrize(
    ("mesh", "problem", "message"),
    [
        ("squares0", {"boundary": {"right": {"periodic": "top"}}}, "no translate"),
        ("squares0", {"boundary": {"right": {"periodic": "lfet"}}}, "did you mean 'left'"),
        ("squares0", {"boundary": {"right": {"periodic": "right"}}}, "condition of their own"),
        ("squares0", {"boundary": {**ALONG, "left": "slip"}}, "condition of their own"),
        ("squares0", {"boundary": {"right": "periodic"}}, "names the opposite part"),
        ("squares0", {"force": [1, 0], "boundary": TORUS}, "no steady flow"),
        ("squares0", {**VORTICES, "pressure": "x"}, "gradient belongs in the force"),
        ("polyhedra0", {"boundary": ALONG}, "need the same faces"),
    ],
)
def test_what_cannot_be_periodic_is_refused(mesh, problem, message):
    with pytest.raises(InputError, match=message):
        solve(named(mesh), problem)


@pytest.mark.parametrize(
    "change",
    [
        {"boundary": {"left": "slip", "right": "slip"}},
        {"viscosity": "1 + y"},
        {"resistance": 1},
        {"rotation": 1},
        {"stress": "symmetric"},
    ],
)
def test_a_checkpoint_tells_the_conditions_and_terms_apart(tmp_path, change):
    solver, problem = Solver(named("squares0")), {**CHANNEL, "time": {"end": 1, "steps": 2}}
    options = {"method": "PRVEM1", "checkpoint": tmp_path / "run"}
    next(solver.evolve({**problem, **change}, **options))
    with pytest.raises(InputError, match="belongs to a run with other"):
        next(solver.evolve(problem, **options))
    assert len(list(solver.evolve({**problem, **change}, **options))) == 1

import json
import shutil
import signal
import subprocess
import sys
import time
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import prvem.run
from prvem import InputError, Problem, ResolutionWarning, Solver, load_mesh, read_mesh, solve
from prvem.cli import main
from prvem.equations import given
from prvem.equations.unsteady import Evolution
from prvem.problems.catalogue import CATALOGUE
from prvem.spaces.quadrature import project

pytestmark = pytest.mark.filterwarnings("ignore::prvem.ResolutionWarning")


def swirl(steps, equations="navier-stokes", amplitude="cos(3*t)"):
    """Exact in space for k = 3. `steps` below 1 are a tolerance."""
    return {
        "velocity": [f"y^2*{amplitude}", f"x^2*{amplitude}"],
        "pressure": "x*y*sin(t)",
        "equations": equations,
        "nu": 0.1,
        "time": {"end": 1, "steps" if steps >= 1 else "tolerance": steps},
    }


@pytest.mark.parametrize("equations", ["stokes", "navier-stokes"])
@pytest.mark.parametrize("method", ["PRVEM2", "EVEM"])
def test_second_order_in_time(equations, method):
    solver = Solver(load_mesh("T0"), 3)
    coarse, fine = (
        solver.solve(swirl(n, equations, "exp(-t)"), method=method).errors() for n in (16, 32)
    )
    assert np.log2(np.divide(coarse, fine)) == pytest.approx(2, abs=0.15)
    assert max(fine) < 1e-4


@pytest.mark.parametrize("order", [3, 4, 5])
def test_linear_growth_in_time_is_exact(order):
    solution = solve(load_mesh("voronoi0"), swirl(3, amplitude="(1 + t)"), order=order)
    assert solution.time == 1
    assert max(solution.errors()) < 1e-11


def test_an_unsteady_potential_flow_is_exact_only_with_the_reconstruction():
    problem = {
        "velocity": ["3*(x^2 - y^2)*sin(t)", "-6*x*y*sin(t)"],
        "pressure": "-(x^3 - 3*x*y^2)*cos(t) - 4.5*(x^2 + y^2)^2*sin(t)^2",
        "force": [0, 0],
        "equations": "navier-stokes",
        "time": {"end": 0.5, "steps": 5},
    }
    solutions = Solver(load_mesh("T0")).solve_each(problem, 1e-3, ["PRVEM-BDM2", "EVEM"])
    assert solutions[0].errors().velocity < 1e-10 < 1e-4 < solutions[1].errors().velocity


@pytest.mark.parametrize("method", ["PRVEM-BDM2", "EVEM"])
def test_the_error_stays_bounded_as_the_viscosity_vanishes(method):
    problem, solver = (
        {**CATALOGUE["lattice"], "time": {"end": 0.2, "steps": 16}},
        Solver(load_mesh("voronoi1")),
    )
    small, tiny = (solver.solve(problem, nu, method).errors().velocity for nu in (1e-3, 1e-9))
    assert tiny < 1.2 * small < 0.7


def test_a_start_from_rest_reaches_the_steady_flow():
    steady = {
        "equations": "navier-stokes",
        "boundary": {"left": ["y*(1 - y)^2", 0], "right": "outflow"},
    }
    solver = Solver(load_mesh("T0"))
    last, expected = (
        solver.solve({**steady, "time": {"end": 10, "steps": 20}}),
        solver.solve(steady),
    )
    assert last.state.velocity == pytest.approx(expected.state.velocity, abs=1e-10)
    assert last.force("top") == pytest.approx(expected.force("top"), abs=1e-9)


@pytest.mark.parametrize(
    ("tolerance", "method", "most"), [(1e-3, "PRHHO2", 70), (1e-7, "PRVEM-BDM3", 250)]
)
def test_a_tolerance_bounds_the_error_in_time(tolerance, method, most):
    problem, point = swirl(tolerance, amplitude="cos(9*t)") | {"nu": 1e-2}, [0.4, 0.7]
    steps = list(Solver(load_mesh("voronoi0"), 3).evolve(problem, method=method))
    errors = [s.velocity(point) - np.cos(9 * s.time) * np.array([0.49, 0.16]) for s in steps]
    assert steps[-1].time == 1
    assert np.abs(errors).max() < tolerance
    assert len(steps) < most


@pytest.mark.parametrize("force", ["(t > 0.5)*sin(pi*y)", "exp(-400*(t - 0.6)^2)*sin(pi*y)"])
def test_chosen_steps_find_a_late_force_in_a_fluid_at_rest(force):
    force = force.replace("(t > 0.5)", "(1 + sign(t - 0.5))/2")
    problem = {"force": [force, "x^2*t"], "nu": 0.01, "boundary": {"right": "outflow"}}
    solver = Solver(load_mesh("T0"))
    chosen, equal = (
        solver.solve(problem | {"time": {"end": 1, **time}}).state.velocity
        for time in ({"tolerance": 1e-3}, {"steps": 201})
    )
    assert np.abs(chosen - equal).max() < 5e-3 * np.abs(equal).max()


@pytest.mark.filterwarnings("error")
def test_a_gradient_force_neither_moves_the_fluid_nor_shortens_the_steps():
    problem = {"force": ["1e3*cos(x)*sin(9*t)", "t"], "equations": "navier-stokes", "nu": 1e-4}
    time = {"end": 1, "tolerance": 1e-5}
    steps = list(Solver(load_mesh("voronoi0")).evolve(problem | {"time": time}))
    assert len(steps) < 60
    assert np.abs(steps[-1].state.velocity).max() < 1e-10


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ({"steps": 5, "tolerance": 1e-3}, "not both"),
        ({"tolerance": 0}, "positive"),
        ({"tolerance": 1e-15}, "from 1e-09"),
        ({}, "or give a tolerance"),
    ],
)
def test_a_bad_time_is_refused(time, message):
    with pytest.raises(InputError, match=message):
        Problem(time={"end": 1, **time})


@pytest.mark.parametrize(
    ("force", "is_scaled"),
    [
        (["sin(t)*t*(y + exp(x))", "t*x*sin(t)*nu + 2*sin(t)*t"], False),
        (["sin(t)*t*(y + exp(x))", "t*x*sin(t)*nu"], True),
        (["(1 + t)^2*y", 0], True),
        (["t*y", "x"], False),
        (["sin(t*y)", 0], False),
        (["t*y + x", 0], False),
    ],
)
def test_separable_data_is_scaled_and_other_data_is_not(force, is_scaled):
    problem = Problem(force=force, nu=0.5, time={"end": 1, "steps": 4})
    (setting,) = Solver(load_mesh("T0"))._settings(problem, None, ["PRVEM-BDM2"])
    evolution, field = Evolution(setting), setting.data.force
    expected = evolution.inertia.load(project(setting.space.submesh, field, 0.3, 0.5, 2))
    assert evolution.given.force(0.3) == pytest.approx(expected, abs=1e-14)
    assert not is_scaled or given._amplitude([field], 0.5)


def test_long_equal_steps_are_warned_of():
    with pytest.warns(ResolutionWarning, match="unresolved in time.*tolerance"):
        solve(load_mesh("T0"), swirl(10, amplitude="cos(9*t)"), order=3)


GRESHO = "max(0, min(5, 2/sqrt((x - 0.5)^2 + (y - 0.5)^2 + 1e-30) - 5))"
VORTEX = {
    "equations": "navier-stokes",
    "nu": 1e-6,
    "time": {"end": 3, "steps": 150},
    "initial": [f"(0.5 - y)*{GRESHO}", f"(x - 0.5)*{GRESHO}"],
}


def energy(solution):
    return solution.space.submesh.squared_norms(solution.velocity_pieces("reconstruction")[0]).sum()


@pytest.mark.parametrize("mesh", ["T2", "voronoi2"])
def test_a_vortex_never_gains_energy_and_keeps_most(mesh):
    steps = islice(Solver(load_mesh(mesh)).evolve(VORTEX), 0, None, 5)
    energies = np.array([energy(solution) for solution in steps]) / (4 * np.pi / 75)
    assert (np.diff(energies) < 0).all()
    assert 0.9 < energies[-1] < energies[0] < 1.001


def test_backflow_does_not_blow_a_run_up():
    """A piston draws the fluid in through the outlet, askew."""
    problem = {
        "equations": "navier-stokes",
        "nu": 1e-5,
        "time": {"end": 8, "steps": 80},
        "boundary": {"left": ["12*y*(1 - y)^2*sin(t)", 0], "right": "outflow"},
    }
    assert max(map(energy, Solver(load_mesh("voronoi1")).evolve(problem))) < 3


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setattr(prvem.run, "_CHECKPOINT_SHARE", 1e9)
    return {"series": tmp_path / "a & b.pvd", "every": 3, "checkpoint": tmp_path / "state"}


def evolve(problem=None, **options):
    return Solver(load_mesh("T0")).evolve(problem or swirl(7), **options)


@pytest.mark.parametrize("equations", ["stokes", "navier-stokes"])
@pytest.mark.parametrize("done", [1, 4, 7])
def test_resuming_gives_the_same_bits_and_a_whole_series(files, equations, done):
    problem = swirl(7, equations)
    *_, expected = evolve(problem)
    list(islice(evolve(problem, **files), done))
    rest = list(evolve(problem, **files))
    assert len(rest) == max(7 - done, 1)
    assert np.array_equal(rest[-1].state.velocity, expected.state.velocity)
    assert np.array_equal(rest[-1].state.functional, expected.state.functional)
    frames = ElementTree.parse(files["series"]).findall(".//DataSet")
    assert [float(frame.get("timestep")) for frame in frames] == [0, 3 / 7, 6 / 7, 1]
    assert all(read_mesh(files["series"].parent / f.get("file")).n_cells == 18 for f in frames)


def test_chosen_steps_resume_with_the_same_bits_and_a_whole_series(files):
    problem = swirl(1e-3)
    expected = list(evolve(problem))
    for done in (1, 9, 17):
        list(islice(evolve(problem, **files), done))
    rest = list(evolve(problem, **files))
    assert [each.time for each in rest] == [each.time for each in expected[27:]]
    assert np.array_equal(rest[-1].state.functional, expected[-1].state.functional)
    frames = ElementTree.parse(files["series"]).findall(".//DataSet")
    times = [0, *(each.time for each in expected[2:-1:3]), 1]
    assert [float(frame.get("timestep")) for frame in frames] == times


def test_a_lost_frame_is_computed_again(files):
    list(islice(evolve(**files), 5))
    frame = files["series"].with_name("a & b-frames") / "000003.vtu"
    frame.unlink()
    assert len(list(evolve(**files))) == 7
    assert frame.exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nu": 0.2}, "other nu"),
        ({"method": "EVEM"}, "other method"),
        ({"problem": swirl(8)}, "other time"),
        ({"problem": swirl(1e-3)}, "other time"),
        ({"problem": swirl(7) | {"convection": "paper"}}, "other convection"),
        ({"problem": swirl(7, amplitude="cos(3.0001*t)")}, "other problem data"),
    ],
)
def test_another_runs_checkpoint_is_refused_and_kept(files, change, message):
    next(evolve(**files))
    before = files["checkpoint"].read_bytes()
    with pytest.raises(InputError, match=message):
        next(evolve(**files, **change))
    assert files["checkpoint"].read_bytes() == before


@pytest.mark.parametrize("kept", [0, 3, 900])
def test_a_damaged_checkpoint_is_refused(files, kept):
    next(evolve(**files))
    files["checkpoint"].write_bytes(files["checkpoint"].read_bytes()[:kept])
    with pytest.raises(InputError, match="damaged, or not a checkpoint"):
        next(evolve(**files))


RELEASED = Path(__file__).parent / "data" / "released"


@pytest.fixture
def released(tmp_path, monkeypatch):
    """A folder with runs that version 0.1 left after 3 of 6 steps, and its flows at their ends."""
    monkeypatch.setattr(prvem.run, "_CHECKPOINT_SHARE", 1e9)
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "released"))
    return json.loads((RELEASED / "expected.json").read_text())


@pytest.mark.parametrize(
    ("name", "mesh", "order"),
    [*((f"k{order}", "mesh", order) for order in (2, 3, 4, 5)), ("triangles", "triangles", 4)],
)
def test_a_released_checkpoint_resumes_with_its_own_scheme(released, name, mesh, order):
    options = {"series": "flow.pvd", "every": 2} if order == 2 else {}
    options["checkpoint"], solver = f"{name}.checkpoint", Solver(read_mesh(f"{mesh}.npz"), order)
    assert next(solver.evolve("problem.yaml", **options)).time == pytest.approx(0.2)
    _, last = solver.evolve("problem.yaml", **options)  # from the file in today's format
    points, expected = released["points"], released[name]
    assert last.method == expected["method"]
    values = [*last.velocity(points).ravel(), *last.pressure(points)]
    assert values == pytest.approx(expected["values"], abs=1e-9)
    if order == 2:
        assert len(ElementTree.parse("flow.pvd").findall(".//DataSet")) == 4


def test_a_released_checkpoint_resumes_although_its_boundary_data_was_integrated_coarsely(released):
    steps = [*Solver(read_mesh("mesh.npz")).evolve("slot.yaml", checkpoint="slot.checkpoint")]
    assert len(steps) == 3 and steps[-1].flux("right") == pytest.approx(0.03, rel=1e-3)


def test_a_checkpoint_that_does_not_name_the_triangles_basis_is_refused(released):
    solver = Solver(read_mesh("triangles.npz"), 4)
    next(solver.evolve("problem.yaml", checkpoint="own.npz"))
    stored = dict(np.load("own.npz"))
    settings = json.loads(str(stored["settings"]))
    del settings["basis"]
    np.savez("own.npz", **stored | {"settings": json.dumps(settings)})
    with pytest.raises(InputError, match="other basis"):
        next(solver.evolve("problem.yaml", checkpoint="own.npz"))


def test_the_command_resumes_a_released_checkpoint(released, capsys):
    arguments = ["solve", "mesh.npz", "--problem", "problem.yaml", "--order", "3", "--json"]
    assert main([*arguments, "--checkpoint", "k3.checkpoint", "--method", "PRVEM-BDM3"]) == 1
    assert "other method" in capsys.readouterr().err
    assert main([*arguments, "--checkpoint", "k3.checkpoint"]) == 0
    assert json.loads(capsys.readouterr().out)["method"] == "PRVEM2"


def test_a_killed_command_resumes_with_the_same_result(tmp_path):
    command = [
        sys.executable,
        "-m",
        "prvem.cli",
        "solve",
        "T1",
        "--problem",
        "lattice",
        "--json",
        "-o",
    ]
    clean = subprocess.run([*command, tmp_path / "clean.pvd"], capture_output=True, check=True)
    output, first = tmp_path / "run.pvd", tmp_path / "run-frames" / "000001.vtu"
    with subprocess.Popen([*command, output], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not first.with_stem("000010").exists():
            time.sleep(0.002)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    written = first.with_stem("000000").stat().st_mtime_ns

    resumed = subprocess.run([*command, output], capture_output=True, check=True)
    assert resumed.stdout == clean.stdout
    assert first.with_stem("000000").stat().st_mtime_ns == written
    for frame in (tmp_path / "clean-frames").iterdir():
        assert first.with_name(frame.name).read_bytes() == frame.read_bytes()
    assert not list(tmp_path.glob("*.checkpoint"))


def test_chosen_steps_do_not_resolve_the_far_tail_of_a_pulse():
    sides = {"left": "outflow", "right": "outflow"}
    pulse = {"force": ["exp(-((t - 5)/0.2)^2)", 0], "time": {"end": 10, "tolerance": 1e-3}}
    run = Solver(load_mesh("squares0")).evolve(pulse | {"boundary": sides})
    assert list(islice(run, 500))[-1].time == 10

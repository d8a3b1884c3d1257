import signal
import subprocess
import sys
import time
from itertools import islice
from xml.etree import ElementTree

import numpy as np
import pytest

import prvem.run
from prvem import InputError, Solver, load_mesh, read_mesh, solve
from prvem.problems.catalogue import CATALOGUE


def swirl(steps, equations="navier-stokes", amplitude="cos(3*t)"):
    """Exact in space for k = 3."""
    return {
        "velocity": [f"y^2*{amplitude}", f"x^2*{amplitude}"],
        "pressure": "x*y*sin(t)",
        "equations": equations,
        "nu": 0.1,
        "time": {"end": 1, "steps": steps},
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


@pytest.mark.parametrize("method", ["PRVEM1", "EVEM"])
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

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
from solver.flows import swirl

import prvem.run
from prvem import InputError, Solver, load_mesh, read_mesh
from prvem.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::prvem.ResolutionWarning")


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

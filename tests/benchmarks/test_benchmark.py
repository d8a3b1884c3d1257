import csv
import subprocess
import sys
from pathlib import Path

import pytest

import prvem

BENCHMARKS = Path(__file__).resolve().parents[2] / "benchmarks"


@pytest.fixture(autouse=True)
def harness_on_path(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)


def test_a_tiny_run_solves_the_same_problem_with_every_installed_solver(tmp_path):
    from harness.solvers import CONTESTANTS

    options = "--levels 2 --repeats 1 --parts solvers reconstruction --peers ngsolve pypolydim"
    command = [sys.executable, BENCHMARKS / "run.py", *options.split(), "scikit-fem"]
    subprocess.run(command, cwd=tmp_path, check=True)
    with open(tmp_path / "results/performance/benchmark.csv", encoding="utf-8") as file:
        rows = {(row["part"], row["subject"], row["family"]): row for row in csv.DictReader(file)}

    mesh = prvem.load_mesh("T2")
    ours, evem = (prvem.solve(mesh, "vorticity", 1, method) for method in ("PRVEM1", "EVEM"))
    for (part, name, family), row in rows.items():
        if part != "solvers":
            continue
        if not CONTESTANTS[name].installed:
            assert not row["seconds"] and "pip install" in row["note"]
            continue
        assert int(row["unknowns"]) == pytest.approx(ours.ndof, rel=0.05)
        error = float(row["velocity_error"])
        if family != "paper":
            assert error < ours.errors().velocity
        elif name == "prvem":
            assert error == pytest.approx(ours.errors().velocity, rel=1e-9)
        else:  # the reduced form's stabilisation has no D_V4 part
            assert error == pytest.approx(evem.errors().velocity, rel=1e-2)
    assert ("solvers", "prvem", "paper") in rows
    assert ("reconstruction", "energy projection", "voronoi") in rows
    table = (tmp_path / "results/performance/benchmark.md").read_text(encoding="utf-8")
    assert table.endswith("| T8: memory in GB | ≤ 20 |  | not measured |\n")


def test_targets_are_met_missed_or_left_open():
    from harness.records import Measurement
    from harness.report import as_markdown

    def solve(name, family, level, seconds=None, memory_mb=None, note=""):
        return Measurement("solvers", name, family, level, None, seconds, memory_mb, note=note)

    table = as_markdown(
        [
            *(solve("prvem", "paper", 5, seconds, 400) for seconds in (1, 2, 9)),
            solve("ngsolve", "triangles", 5, 4, 500),
            solve("pypolydim", "paper", 5, 18),
            solve("prvem", "voronoi", 5, 3),
            solve("pypolydim", "voronoi", 5, 33),
            solve("prvem", "paper", 6, 5, 1000),
            solve("ngsolve", "triangles", 6, note="failed: killed by signal 9"),
            Measurement("pipeline", "cold run", seconds=50, memory_mb=8100),
            Measurement("t8", "prvem", "paper", 8, note="failed: killed by signal 9"),
        ],
        {},
    ).splitlines()
    for line in (
        "| T5: time / NGSolve's | ≤ 0.4 | 0.500 | missed |",
        "| T5: memory / NGSolve's | ≤ 1 | 0.800 | met |",
        "| T6: time / NGSolve's | ≤ 0.4 |  | not measured |",
        "| T5: pypolydim's time / ours | ≥ 10 | 9.000 | missed |",
        "| Voronoi as large as T5: pypolydim's time / ours | ≥ 10 | 11.000 | met |",
        "| Cold pipeline: memory in GB | ≤ 8 | 8.100 | missed |",
        "| T8: memory in GB | ≤ 20 |  | missed |",
    ):
        assert line in table


def test_a_missing_peer_is_reported_with_how_to_install_it(tmp_path, monkeypatch):
    from harness.cases import Case
    from harness.solves import solve_once

    monkeypatch.setitem(sys.modules, "ngsolve", None)
    [result] = solve_once("solvers", "ngsolve", Case("triangles", 2, tmp_path))
    assert result.seconds is None and not result.failed
    assert "pip install -e '.[benchmarks]'" in result.note

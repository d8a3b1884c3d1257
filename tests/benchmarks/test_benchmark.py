import csv
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import prvem

BENCHMARKS = Path(__file__).resolve().parents[2] / "benchmarks"


@pytest.fixture(autouse=True)
def harness_on_path(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)


def test_a_tiny_run_writes_both_tables(tmp_path):
    options = "--levels 2 --repeats 1 --parts solvers reconstruction --peers"
    subprocess.run(
        [sys.executable, BENCHMARKS / "run.py", *options.split()], cwd=tmp_path, check=True
    )
    with open(tmp_path / "results/performance/benchmark.csv", encoding="utf-8") as file:
        rows = {(row["part"], row["subject"], row["family"]): row for row in csv.DictReader(file)}

    expected = prvem.solve(prvem.load_mesh("T2"), "vorticity", 1, "PRVEM1")
    row = rows["solvers", "prvem", "paper"]
    assert int(row["unknowns"]) == expected.ndof
    assert float(row["velocity_error"]) == pytest.approx(expected.errors().velocity, rel=1e-9)
    assert ("reconstruction", "energy projection", "voronoi") in rows
    table = (tmp_path / "results/performance/benchmark.md").read_text(encoding="utf-8")
    assert table.endswith("| T8: memory in GB | ≤ 20 |  | not measured |\n")


@pytest.mark.parametrize("name", ["ngsolve", "pypolydim", "pypolydim-spsolve", "scikit-fem"])
def test_a_peer_converges_to_the_exact_solution_with_as_many_unknowns(name, tmp_path):
    from harness.cases import Case, generate
    from harness.solvers import CONTESTANTS

    peer = CONTESTANTS[name]
    pytest.importorskip(peer.library)
    solver = import_module(f"harness.solvers.{peer.module}")
    results = []
    for level in (2, 3):
        generate(case := Case(peer.families[0], level, tmp_path))
        results.append(solver.assess(solver.solve(solver.prepare(case))))
    (_, *coarse), (unknowns, *fine) = results
    evem = prvem.solve(prvem.load_mesh("T3"), "vorticity", 1, "EVEM")
    assert unknowns == pytest.approx(evem.ndof, rel=0.02)
    velocity_rate, pressure_rate = np.log2(np.divide(coarse, fine))
    assert velocity_rate > 1.85
    if peer.library == "pypolydim":
        assert pressure_rate > 0.9
        assert fine[0] == pytest.approx(evem.errors().velocity, rel=1e-3)
    else:
        assert pressure_rate > 1.85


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

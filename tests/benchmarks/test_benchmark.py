import csv
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import prvem

BENCHMARKS = Path(__file__).resolve().parents[2] / "benchmarks"
WAVES = {
    "velocity": ["sin(4*pi*x)^2*sin(8*pi*y)", "-sin(8*pi*x)*sin(4*pi*y)^2"],
    "pressure": "sin(2*pi*x)*cos(2*pi*y)",
}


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

    expected = prvem.solve(prvem.load_mesh("T2"), WAVES, 1, "PRVEM1")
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
    for level in (3, 4):
        generate(case := Case(peer.families[0], level, tmp_path))
        results.append(solver.assess(solver.solve(solver.prepare(case))))
    (_, *coarse), (unknowns, *fine) = results
    evem = prvem.solve(prvem.load_mesh("T4"), WAVES, 1, "EVEM")
    assert unknowns == pytest.approx(evem.ndof, rel=0.02)
    velocity_rate, pressure_rate = np.log2(np.divide(coarse, fine))
    assert velocity_rate > 1.85
    if peer.library == "pypolydim":
        assert pressure_rate > 0.9
        assert fine[0] == pytest.approx(evem.errors().velocity, rel=1e-3)
    else:
        assert pressure_rate > 1.85


@pytest.mark.parametrize(
    ("name", "family", "order", "levels"),
    [
        ("ngsolve-th", "netgen", 4, (12, 24)),
        ("ngsolve-hdiv", "netgen", 4, (12, 24)),
        ("ngsolve-3d", "cubes", 2, (3, 6)),
    ],
)
def test_ngsolve_has_its_order_and_about_our_error(name, family, order, levels, tmp_path):
    pytest.importorskip("ngsolve")
    from harness.cases import Case
    from harness.solves import solve_once

    (coarse,), (fine,) = (solve_once("", name, Case(family, n, tmp_path, order)) for n in levels)
    (ours,) = solve_once("", "prvem", Case(family, levels[1], tmp_path, order))
    assert np.log2(coarse.velocity_error / fine.velocity_error) > order - 0.3
    assert ours.velocity_error == pytest.approx(fine.velocity_error, rel=0.25)


def test_times_are_compared_at_equal_error(tmp_path):
    from harness import accuracy
    from harness.records import Measurement

    def curve(name, family, factor):
        """Time 1/error at order 2, times a factor."""
        errors = {10: 0.8, 20: 0.2, 40: 0.01}
        return [
            Measurement("accuracy", name, family, n, 1, factor / error, 100 * factor, error)
            for n, error in errors.items()
        ]

    runs = [("prvem", "polygons", 3), ("ngsolve-th", "netgen", 2), ("ngsolve-hdiv", "netgen", 5)]
    curves = accuracy.curves([point for run in runs for point in curve(*run)])
    assert list(accuracy.rows(curves))[-1] == [
        "2",
        "0.05",
        "prvem",
        "Voronoi",
        "60.00",
        "300",
        "1.50",
        "1.50",
    ]
    accuracy.plot(curves, tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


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

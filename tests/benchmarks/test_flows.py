import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[2] / "benchmarks"


@pytest.fixture
def flows(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return runpy.run_path(str(FOLDER / "flows.py"))


@pytest.mark.parametrize(
    ("seconds", "lift", "verdict"),
    [(6, 0.478, "met, with 0.60"), (8, 0.478, "missed, with 0.80"), (1, 0.49, "prvem's lift")],
)
def test_a_time_counts_only_with_the_accuracy(flows, seconds, lift, verdict):
    run = {"drag": 2.951, "lift": 0.478, "pressure_difference": -0.1116, "ndof": 1, "steps": 1}
    runs = {"prvem": run | {"seconds": seconds, "lift": lift}, "ngsolve": run | {"seconds": 10}}
    assert verdict in flows["section"]("cylinder", runs)[-2]


def test_the_cavity_meets_its_references(flows):
    from harness.solvers.flows_prvem import cavity

    found = cavity(**flows["CASES"]["cavity"].settings["prvem"])
    for name, (value, share) in flows["references"]("cavity").items():
        assert found[name] == pytest.approx(value, rel=share)

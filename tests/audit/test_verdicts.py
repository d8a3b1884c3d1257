"""Each verdict is given when it should be, and is lost when it should be."""

import math
from collections import Counter
from dataclasses import replace

import pytest
from audit.ideal import CONTROLS, PUBLISHED, RESULTS, audited, changed, paper_sweeps

from prvem import Solver, load_mesh, load_problem
from prvem.element.virtual import VirtualElement
from prvem.pipeline.audit.records import read_claims, read_entries, write_claims, write_entries
from prvem.pipeline.figures.results import Result, select

TABLE = {"experiment": "vorticity", "nu": 1.0}
EXPLAINED = {**TABLE, "mesh": "T1", "method": "CVEM"}


def entry(audit, quantity, **case):
    (found,) = select(audit.entries, quantity=quantity, **case)
    return found


def test_the_papers_numbers_pass():
    audit = audited()
    assert Counter(e.verdict for e in audit.entries) == {
        "match": 98,
        "round-off": 42,
        "explained": 3,
    }
    assert audit.outcome == "pass" and audit.headline.startswith("The paper is reproduced")


HYDROSTATIC = {"experiment": "hydrostatic", "nu": 1e-6, "method": "CVEM"}  # 3520.04
TINY = {"experiment": "potential3", "mesh": "T5", "nu": 1.0, "method": "EVEM"}  # 2.3e-10
ZERO = {"experiment": "hydrostatic", "nu": 1.0, "method": "PRVEM1"}  # 4.0e-17
PRINTED = {**TABLE, "mesh": "T3", "method": "CVEM"}  # 6.257e-3, rate 1.92


@pytest.mark.parametrize(
    ("case", "quantity", "change", "verdict"),
    [
        (HYDROSTATIC, "velocity_error", lambda v: v * (1 + 0.9e-9), "match"),
        (HYDROSTATIC, "velocity_error", lambda v: v * (1 + 1.1e-9), "mismatch"),
        (HYDROSTATIC, "velocity_error", lambda v: v * (1 - 1.1e-9), "mismatch"),
        (HYDROSTATIC, "velocity_error", lambda v: None, "mismatch"),
        (TINY, "velocity_error", lambda v: v + 0.9e-11, "match"),
        (TINY, "velocity_error", lambda v: v + 1.1e-11, "mismatch"),
        (ZERO, "velocity_error", lambda v: 0.0, "round-off"),
        (ZERO, "velocity_error", lambda v: 9.9 * v, "round-off"),
        (ZERO, "velocity_error", lambda v: 10.1 * v, "mismatch"),
        (ZERO, "velocity_error", lambda v: -v, "mismatch"),
        (ZERO, "velocity_error", lambda v: math.nan, "mismatch"),
        (ZERO, "velocity_error", lambda v: math.inf, "mismatch"),
        (PRINTED, "pressure_error", lambda v: 6.25749e-3, "match"),
        (PRINTED, "pressure_error", lambda v: 6.25751e-3, "mismatch"),
        (PRINTED, "pressure_rate", lambda v: 1.9151, "match"),
        (PRINTED, "pressure_rate", lambda v: 1.9149, "mismatch"),
        (PRINTED, "pressure_rate", lambda v: None, "mismatch"),
        (EXPLAINED, "pressure_error", lambda v: 8.535e-2, "match"),
        (EXPLAINED, "pressure_error", lambda v: 8.528e-2, "explained"),
        (EXPLAINED, "pressure_error", lambda v: 8.4e-2, "mismatch"),
    ],
)
def test_each_rule_at_its_edge(case, quantity, change, verdict):
    audit = audited(changed(RESULTS, quantity, lambda row: change(getattr(row, quantity)), **case))
    assert entry(audit, quantity, **case).verdict == verdict
    assert len(audit.having("mismatch")) == (verdict == "mismatch")
    if verdict == "mismatch":
        assert audit.outcome == "fail" and "mismatch in" in audit.summary()
        assert "mismatch in" in audit.markdown()


def test_one_unknown_more_is_a_mismatch():
    audit = audited(changed(RESULTS, "ndof", lambda row: row.ndof + 1, mesh="T6"))
    assert [(e.quantity, e.mesh) for e in audit.having("mismatch")] == [("ndof", "T6")]


def test_an_explanation_lasts_only_while_its_control_gives_the_digits():
    off = changed(CONTROLS, "pressure_error", lambda row: 8.536e-2, **EXPLAINED)
    missing = [row for row in CONTROLS if row not in select(CONTROLS, **EXPLAINED)]
    for controls in (off, missing):
        assert (
            entry(audited(controls=controls), "pressure_error", **EXPLAINED).verdict == "mismatch"
        )


@pytest.mark.parametrize("index", [0, 7, 28, 84, 91, 94, 119, 142])
def test_an_altered_published_value_is_a_mismatch(index):
    published = list(PUBLISHED)
    published[index] = replace(published[index], value="9" + published[index].value)
    audit = audited(published=published)
    assert audit.having("mismatch") == [audit.entries[index]]


def test_a_configured_case_without_a_row_is_a_mismatch():
    rows = [row for row in RESULTS if row not in select(RESULTS, **HYDROSTATIC)]
    assert entry(audited(rows), "velocity_error", **HYDROSTATIC).verdict == "mismatch"


def test_a_reduced_configuration_is_incomplete_and_not_reproduced():
    audit = audited(sweeps=paper_sweeps(["T0", "T1", "T2", "T3"]))
    assert {e.mesh for e in audit.having("not-run")} == {"T4", "T5", "T6"}
    assert audit.outcome == "not-run" and "reproduced" not in audit.headline
    assert {e.verdict for e in audited(sweeps=[]).entries} == {"not-run"}
    assert {claim.verdict for claim in audited(sweeps=[]).claims} == {"not-run"}


def test_a_rate_across_a_skipped_level_is_not_compared():
    audit = audited(sweeps=paper_sweeps(["T0", "T1", "T3"]))
    rates = select(audit.entries, quantity="pressure_rate", method="EVEM")
    assert [rate.verdict for rate in rates[:3]] == ["match", "not-run", "not-run"]


def test_the_papers_name_on_another_problem_passes_nothing():
    audit = audited(sweeps=[replace(sweep, as_published=False) for sweep in paper_sweeps()])
    assert {record.verdict for record in (*audit.entries, *audit.claims)} == {"not-run"}
    assert "hydrostatic does not use the built-in problem" in audit.summary()


def test_rows_of_another_order_are_ignored():
    others = [replace(row, order=3, velocity_error=1.0) for row in RESULTS]
    assert audited([*RESULTS, *others]).outcome == "pass"


@pytest.mark.parametrize(("factor", "verdict"), [(1.0, "match"), (1.00001, "mismatch")])
def test_a_perturbed_stabilisation_is_a_mismatch(monkeypatch, factor, verdict):
    def stabilisation(element, exact=VirtualElement.stabilisation):
        form = exact(element)
        return form._replace(each=factor**0.5 * form.each, joint=factor**0.5 * form.joint)

    monkeypatch.setattr(VirtualElement, "stabilisation", stabilisation)
    solution = Solver(load_mesh("T0")).solve(load_problem("potential3"), method="CVEM")
    row = Result("potential3", "T0", 2, 1.0, "CVEM", solution.ndof, *solution.errors())
    case = {"experiment": "potential3", "mesh": "T0", "nu": 1.0, "method": "CVEM"}
    assert entry(audited([row]), "velocity_error", **case).verdict == verdict


def test_agreeing_digits():
    audit = audited(changed(RESULTS, "velocity_error", lambda row: 3520.05, **HYDROSTATIC))
    assert entry(audit, "velocity_error", **HYDROSTATIC).digits == 5
    assert entry(audit, "pressure_error", **PRINTED).digits == 4
    assert entry(audit, "pressure_error", **EXPLAINED).digits == 2
    assert entry(audit, "velocity_error", **ZERO).digits is None


def test_the_files_read_back(tmp_path):
    audit = audited(sweeps=paper_sweeps(["T0", "T1"]))
    write_entries(tmp_path / "audit.csv", audit.entries)
    write_claims(tmp_path / "claims.csv", audit.claims)
    assert read_entries(tmp_path / "audit.csv") == audit.entries
    assert read_claims(tmp_path / "claims.csv") == audit.claims

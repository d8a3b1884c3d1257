"""Every claim can fail, for the reason that it names."""

import math

import pytest
from audit.ideal import CONTROLS, RESULTS, audited, changed, paper_sweeps

from prvem.pipeline.audit.records import at_least, at_most, judge, within
from prvem.pipeline.figures.layout import PAPER_METHODS

CLASSICAL, ROBUST = PAPER_METHODS[:2], PAPER_METHODS[2:]
FLOWS = {
    "hydrostatic": "the hydrostatic problem",
    "potential2": "the potential flow with s = 2",
    "potential3": "the potential flow with s = 3",
}


def scaled(field, factor, **wanted):
    results = changed(RESULTS, field, lambda row: factor * getattr(row, field), **wanted)
    return {"results": results}


def control(factor):
    wanted = {"control": "l2-complement", "mesh": "T1"}
    change = changed(CONTROLS, "velocity_error", lambda row: factor * row.velocity_error, **wanted)
    return {"controls": change}


FINEST = {"experiment": "vorticity", "mesh": "T6"}
FAULTS = [
    *(
        (f"{m} velocity error grows like 1/ν", scaled("velocity_error", 1.2, method=m, **case))
        for m in CLASSICAL
        for case in ({"nu": 1e-3}, {"experiment": "potential3", "mesh": "T0", "nu": 1.0})
    ),
    *(
        (
            f"{m} velocity error does not depend on ν",
            scaled("velocity_error", 1 + 2e-6, method=m, experiment="vorticity", mesh=mesh, nu=1.0),
        )
        for m in ROBUST
        for mesh in ("T0", "T6")
    ),
    *(
        (f"{m} velocity converges with order 2", scaled("velocity_error", f, method=m, **FINEST))
        for m in PAPER_METHODS
        for f in (1.2, 0.8)
    ),
    *(
        (
            "EVEM velocity converges with order 4 while the load error dominates",
            scaled("velocity_error", 1.2, method="EVEM", experiment=name, mesh=mesh, nu=1e-4),
        )
        for name, mesh in (("potential3", "T6"), ("vorticity", "T4"))
    ),
    *(
        (
            f"{m} pressure converges with order {1 if m == 'PRVEM0' else 2}",
            scaled("pressure_error", 0.8, method=m, **FINEST),
        )
        for m in PAPER_METHODS
    ),
    *(
        (
            f"{m} is exact for {flow}",
            scaled("velocity_error", 100, method=m, experiment=name, mesh="T2", nu=1e-4),
        )
        for name, flow in FLOWS.items()
        for m in (*ROBUST, *["EVEM"] * (name == "potential2"))
    ),
    ("The L²-orthogonal complement does not give the published EVEM errors", control(1 / 1.02)),
    ("The L²-orthogonal complement gives errors of the published size", control(2)),
]


def test_every_claim_holds_on_ideal_results_and_has_a_fault_below():
    claims = audited().claims
    assert {claim.verdict for claim in claims} == {"pass"}
    assert {claim.claim for claim in claims} == {text for text, _ in FAULTS}


@pytest.mark.parametrize(("text", "fault"), FAULTS, ids=[text for text, _ in FAULTS])
def test_a_fault_fails_its_claim_and_the_audit(text, fault):
    audit = audited(**fault)
    assert text in [claim.claim for claim in audit.claims_having("fail")]
    assert audit.outcome == "fail" and any(text in line for line in audit.failures())


@pytest.mark.parametrize("value", [None, math.nan, math.inf])
def test_errors_that_are_no_numbers_fail_every_claim(value):
    results, controls = RESULTS, CONTROLS
    for field in ("velocity_error", "pressure_error"):
        results, controls = (changed(rows, field, lambda _: value) for rows in (results, controls))
    assert {claim.verdict for claim in audited(results, controls).claims} == {"fail"}


def test_a_classical_method_at_round_off_does_not_grow():
    results = changed(RESULTS, "velocity_error", lambda _: 1e-15, method="CVEM")
    assert audited(results).claims[0].verdict == "fail"


@pytest.mark.parametrize("meshes", [["T0", "T1", "T2"], ["T1", "T6"]])
def test_orders_are_not_judged_on_coarse_meshes(meshes):
    claims = audited(sweeps=paper_sweeps(meshes)).claims
    assert all((claim.verdict == "not-run") == ("order" in claim.claim) for claim in claims)


@pytest.mark.parametrize(
    ("threshold", "values", "measured", "verdict", "text"),
    [
        (at_most(1), [1e-20, 1e-18, 1e-19], 1e-18, "pass", "at most 1"),
        (at_most(1), [0.5, 2], 2, "fail", "at most 1"),
        (at_most(1), [0.5, -math.inf], -math.inf, "fail", "at most 1"),
        (at_least(1), [3, 2], 2, "pass", "at least 1"),
        (at_least(1), [], None, "not-run", "at least 1"),
        (within(0.15, of=2), [2.1, 1.8], 1.8, "fail", "within 0.15 of 2"),
        (within(0.005, of=-200, relative=True), [-200.9], -200.9, "pass", "within 0.5% of -200"),
        (within(0.005, of=-0.2, relative=True), [-0.202], -0.202, "fail", "within 0.5% of -0.2"),
    ],
)
def test_the_worst_value_is_judged(threshold, values, measured, verdict, text):
    claim = judge("claim", values, threshold, "measure")
    assert (claim.measured, claim.verdict, claim.threshold) == (measured, verdict, text)

"""Each kind of claim measures what it says, and fails when it should."""

import math
import re

import pytest
import yaml
from studies.modelled import FLOW, findings, theory

from prvem.exceptions import InputError

ROBUST = "where: {experiment: a, method: PRVEM<k-1>}"
EXPERIMENTS = {
    "a": FLOW | {"order": [2, 3]},
    "b": FLOW | {"order": [2, 3], "methods": "PRVEM<k-1>"},
    "t": {"problem": "lattice", "meshes": "T0", "vary": {"time.steps": [10, 40, 20]}},
}


@pytest.fixture
def check(tmp_path):
    def check(claim, experiments=EXPERIMENTS, **options):
        settings = {"experiments": experiments, "claims": yaml.safe_load(f"{{{claim}}}")}
        return findings(tmp_path, settings, **options).claims

    return check


def spoiled(factor, **wanted):
    def model(case):
        hit = wanted.items() <= case.items()
        return {"velocity_error": theory(case)["velocity_error"] * (factor if hit else 1)}

    return model


@pytest.mark.parametrize(
    ("claim", "measured", "fault", "wrong"),
    [
        (f"{ROBUST}, rate: k", None, {"mesh": "T2", "order": 3}, 2),
        ("where: {experiment: b, order: 2}, rate: 2, levels: 3", 2, {"mesh": "T0"}, 2.5),
        ("where: {experiment: t}, rate: 2, against: steps", 2, {"steps": 40}, 1),
        ("where: {method: cvem}, grows_like: 1/nu", 1, {"nu": 1, "mesh": "T1"}, 0.849485),
        (f"{ROBUST}, independent_of: nu", 0, {"nu": 0.01, "mesh": "T1"}, 1),
        (
            "where: {experiment: [a, b], method: PRVEM<k-1>}, independent_of: experiment",
            0,
            {"experiment": "b", "order": 3},
            1,
        ),
        (f"{ROBUST}, at_most: 1.5", 1, {"mesh": "T0"}, 2),
        (f"{ROBUST}, at_least: 0, at_most: 1.5", 1 / 64, {"mesh": "T0"}, 2),
        (
            f"{ROBUST}, quantity: velocity_error / pressure_error, at_most: 1.3",
            1,
            {"mesh": "T1"},
            2,
        ),
        (
            f"{ROBUST}, relative_to: {{method: CVEM}}, at_most: 1",
            1,
            {"method": "PRVEM2", "mesh": "T1"},
            2,
        ),
        (
            "where: {experiment: b, order: 2}, equals: 1/16, within: 1%",
            1 / 16,
            {"mesh": "T2"},
            1 / 8,
        ),
        (
            "where: {experiment: b, order: 3}, quantity: ndof, once: velocity_error < 0.2,"
            " relative_to: {order: 2}, at_most: 1/3",
            0.25,
            {"order": 3, "mesh": "T1"},
            1,
        ),
    ],
    ids=lambda value: value.split("}, ", 1)[-1][:30] if isinstance(value, str) else "",
)
def test_a_claim_holds_on_theory_and_fails_on_a_fault(check, claim, measured, fault, wrong):
    (holds,), (fails,) = check(claim), check(claim, model=spoiled(2, **fault))
    assert holds.verdict == "pass"
    assert measured is None or holds.measured == pytest.approx(measured)
    assert (fails.verdict, fails.measured) == ("fail", pytest.approx(wrong))
    (undefined,) = check(claim, model=spoiled(math.nan, **fault))
    assert undefined.verdict == "fail"


def test_the_worst_case_is_named(check):
    (claim,) = check(f"{ROBUST}, at_most: 1", model=spoiled(99, mesh="T1", order=3, nu=0.01))
    assert claim.case == "a, T1, k = 3, ν = 0.01, PRVEM₂"
    assert claim.claim == "a, PRVEM<k-1>: velocity error is at most 1"


def test_rates_are_taken_in_the_meshs_dimension(check):
    (claim,) = check("where: {experiment: b, order: 2}, rate: 2", dimension=3)
    assert claim.measured == pytest.approx(2)


def test_a_rate_is_taken_above_round_off_or_not_at_all(check):
    claim = "where: {experiment: b, order: 2}, rate: 2"
    assert check(claim, model=spoiled(1e-13, mesh="T2"))[0].measured == pytest.approx(2)
    assert check(claim, model=spoiled(1e-14, nu=1))[0].verdict == "not-run"


@pytest.mark.parametrize("statement", ["rate: 2", "grows_like: 1/nu", "independent_of: nu"])
def test_one_case_proves_no_trend(check, statement):
    assert check(f"where: {{experiment: t}}, {statement}")[0].verdict == "not-run"


def test_round_off_is_allowed_for(check):
    claim, model = f"{ROBUST}, independent_of: nu", spoiled(1.01, nu=1, mesh="T2", order=3)
    assert check(f"{claim}, round_off: 0.001", model=model)[0].verdict == "pass"
    assert check(f"{claim}, round_off: 0.0001", model=model)[0].verdict == "fail"


def test_a_claim_for_each_label(check):
    claims = check(
        "claim: 'P_{k}, {order}: {quantity}', for_each: [order, quantity], rate: k,"
        " where: {experiment: b}, quantity: {u: velocity_error, p: pressure_error}"
    )
    assert [(c.claim, c.threshold) for c in claims] == [
        (f"P_{{k}}, {k}: {field}", f"within 0.15 of {k}") for k in (2, 3) for field in "up"
    ]


def test_any_number_of_a_problem_can_be_varied(check):
    experiments = {"t": EXPERIMENTS["t"] | {"vary": {"time.end": [1, 2]}}}
    assert check("independent_of: end", experiments)[0].verdict == "pass"
    assert check("independent_of: end", experiments, model=spoiled(2, end=2))[0].measured == 1


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("quantity: ndof", "needs one of the keys rate"),
        ("rat: 2", "did you mean 'rate'"),
        ("rate: 2, at_most: 3", "at_most does not go with rate"),
        ("equals: 2", "needs a tolerance"),
        ("rate: 2, within: -1", "is negative"),
        ("rate: 2, against: step", "did you mean 'steps'"),
        ("rate: 2, where: {method: PRVEM7}", "unknown method 'PRVEM7'"),
        ("rate: 2, where: {experiment: b, method: CVEM}", "unknown method 'CVEM'"),
        ("rate: 2, where: {nu: 0.5}", "unknown nu 0.5"),
        ("rate: 2, where: {metod: CVEM}", "did you mean 'method'"),
        ("rate: 2, for_each: level", "unknown key 'level'"),
        ("rate: 2, claim: '{order}'", "unknown name in braces 'order'"),
        ("at_most: 1/0", "not a finite number"),
        ("at_most: 1, quantity: velocity_eror", "did you mean 'velocity_error'"),
        ("at_most: 1, quantity: rt_error", "postprocessing: true"),
        ("at_most: 1, quantity: cpu_seconds", "share their time"),
        ("at_most: 1, quantity: \"__import__('os').getcwd()\"", "is not arithmetic"),
        ("at_most: 1, quantity: 'open(1)'", "unknown function 'open'"),
        ("at_most: 1, quantity: '1 +'", "is not a formula"),
        ("at_most: 1, where: {experiment: a}, relative_to: {experiment: b}", "gives no case"),
        ("at_most: 1, where: {experiment: b}, relative_to: {nu: [1, 0.01]}", "more than one"),
        ("grows_like: ndof", "a formula of nu"),
    ],
)
def test_a_mistake_names_file_claim_and_cause(check, claim, message):
    with pytest.raises(InputError, match=rf"mine\.yaml: claims\.1.*{re.escape(message)}"):
        check(claim)

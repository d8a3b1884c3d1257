"""The studies that we ship."""

import csv

import pytest
from studies.modelled import ROOT, cases_of, theory

from prvem.exceptions import InputError
from prvem.pipeline.config import load_configuration
from prvem.pipeline.studies.findings import evaluate
from prvem.pipeline.studies.steps import find_studies

FOLDER = ROOT / "config" / "studies"


def ideal(case):
    norms = {f"{kind}_divergence": 1e-15 for kind in ("projection", "rt", "bdm")}
    norms |= {f"{kind}_error": 4.0 ** -case["level"] for kind in ("projection", "rt", "bdm")}
    if case["experiment"].startswith(("gradient", "polynomial", "bernoulli")):
        return {"velocity_error": 1e-15 if "PR" in case["method"] else 1e-5}
    if case["experiment"] == "rotating" and "PR" not in case["method"]:
        return {"velocity_error": case["omega"]}
    return norms


def spoiled(case):
    values = theory(case) | ideal(case)
    drift = 1.2 ** case["level"] * case.get("steps", 1)
    drift /= case.get("omega", 1)
    size = 1e7 * (1 + case["nu"]) if "PR" in case["method"] else 1e-6
    errors = {key: values[key] * drift * size for key in ("velocity_error", "pressure_error")}
    return values | errors | {"bdm_divergence": 1e-11}


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("orders", 12),
        ("robustness", 12),
        ("cost", 1),
        ("potential", 4),
        ("kovasznay", 4),
        ("lattice", 1),
        ("viscosity", 5),
        ("rotation", 5),
    ],
)
def test_every_claim_holds_on_ideal_results_and_can_fail(tmp_path, name, count):
    configuration = load_configuration([FOLDER / f"{name}.yaml"])
    for model, verdict in ((ideal, "pass"), (spoiled, "fail")):
        found = evaluate(name, configuration.study, cases_of(configuration, tmp_path, model=model))
        assert [claim.verdict for claim in found.claims] == [verdict] * count


def test_each_reference_value_of_the_benchmarks_meets_one_case_and_can_fail(tmp_path):
    configuration = load_configuration([FOLDER / "benchmarks.yaml"])
    rows = list(csv.DictReader((ROOT / "paper/references.csv").read_text("utf-8").splitlines()))
    for share, verdict in ((0.9, "match"), (1.1, "mismatch")):

        def model(case, share=share):
            return {
                row["quantity"]: float(row["value"])
                * (1 + share * float(row["relative_tolerance"]))
                for row in rows
                if row["case"] == case["experiment"]
            }

        found = evaluate("", configuration.study, cases_of(configuration, tmp_path, model=model))
        assert [entry.verdict for entry in found.entries] == [verdict] * 9


def test_the_shipped_studies_are_found_in_their_order():
    names = [study.name for study in find_studies(FOLDER)]
    assert len(names) == len(list(FOLDER.glob("*.yaml")))
    assert names.index("orders") < names.index("benchmarks")


def test_a_constant_of_the_problem_can_be_varied():
    experiments = load_configuration([FOLDER / "rotation.yaml"]).experiments
    rotating = [each for each in experiments if each.name == "rotating"]
    assert [each.problem["rotation"] for each in rotating[:2]] == ["(1.0)", "(100.0)"]


def test_two_studies_cannot_share_a_files_name(tmp_path):
    for name in "ab":
        text = "experiments: {vorticity: {meshes: T0}}\nfigures: {errors: {}}\n"
        (tmp_path / f"{name}.yaml").write_text(text)
    with pytest.raises(InputError, match=r"b\.yaml: the name 'errors' is taken by .*a\.yaml"):
        find_studies(tmp_path)

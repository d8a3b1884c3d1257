"""The studies that we ship."""

import pytest
from studies.modelled import ROOT, cases_of, theory

from prvem.pipeline.config import load_configuration
from prvem.pipeline.studies.findings import evaluate

FOLDER = ROOT / "config" / "studies"


def ideal(case):
    norms = {f"{kind}_divergence": 1e-15 for kind in ("projection", "rt", "bdm")}
    norms |= {f"{kind}_error": 4.0 ** -case["level"] for kind in ("projection", "rt", "bdm")}
    if case["experiment"].startswith(("gradient", "polynomial", "bernoulli")):
        return {"velocity_error": 1e-15 if "PR" in case["method"] else 1e-5}
    return norms


def spoiled(case):
    values = theory(case) | ideal(case)
    drift = 1.2 ** case["level"] * case.get("steps", 1)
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
    ],
)
def test_every_claim_holds_on_ideal_results_and_can_fail(tmp_path, name, count):
    configuration = load_configuration([FOLDER / f"{name}.yaml"])
    for model, verdict in ((ideal, "pass"), (spoiled, "fail")):
        found = evaluate(name, configuration.study, cases_of(configuration, tmp_path, model=model))
        assert [claim.verdict for claim in found.claims] == [verdict] * count

import csv
import json
import math
from dataclasses import asdict, replace
from pathlib import Path

import pytest

from prvem.exceptions import PrvemError
from prvem.pipeline.audit.jobs import verdict
from prvem.pipeline.config import load_configuration
from prvem.pipeline.figures.results import Result
from prvem.pipeline.studies.cases import CASES
from prvem.pipeline.studies.measure import measure
from prvem.pipeline.studies.navier_stokes import audit_references
from prvem.pipeline.studies.parts import Findings
from prvem.pipeline.studies.publish import parts_of, publish
from prvem.pipeline.table_job import ERROR_COLUMNS

ROOT = Path(__file__).resolve().parents[2]
REFERENCES = ROOT / "paper" / "references.csv"


def ideal_results():
    """What theory predicts for every row of config/extensions.yaml."""
    for each in load_configuration([ROOT / "config" / "extensions.yaml"]).experiments:
        for k in each.orders:
            for mesh, level in ((source.name, source.level) for source in each.sources):
                for nu in each.viscosities:
                    for method in each.methods_at(k):
                        error, rate = 2.0 ** (-k * level), k
                        if each.name not in ("orders", "cost", "kovasznay"):
                            error, rate = (1e-15 if "PR" in method else 1e-5), None
                        case = each.name, mesh, k, nu, method, 100 * 4**level
                        yield Result(*case, error, error, rate, rate)


def ideal(results):
    measures = [
        {**asdict(row), "cpu_seconds": row.ndof}
        | {f"{kind}_error": row.velocity_error for kind in ("projection", "rt", "bdm")}
        | {f"{kind}_divergence": 1e-15 for kind in ("projection", "rt", "bdm")}
        for row in results
        if row.experiment == "cost"
    ]
    flows = [
        asdict(case) | {"end": 1, "velocity_error": case.steps**-2, "pressure_error": 1}
        for case in CASES
        if case.steps
    ]
    return Findings(results, measures, flows)


def verdicts(found):
    return {c.claim: c.verdict for part in parts_of(found, REFERENCES) for c in part.claims}


def test_every_claim_holds_on_ideal_results_and_can_fail():
    results = list(ideal_results())
    assert set(verdicts(ideal(results)).values()) == {"pass"}

    def spoiled(row):
        error = row.velocity_error * (1e6 * (1 + row.nu) + 1e3 if "PR" in row.method else 1e-6) * 10
        return replace(
            row, velocity_error=error, velocity_rate=row.order - 0.2, pressure_rate=row.order - 0.2
        )

    bad = ideal([spoiled(row) for row in results])
    for row in bad.measures:
        row["bdm_divergence"] = 1e-11
    for flow in bad.flows:
        flow["velocity_error"] = 1 / flow["steps"]
    assert set(verdicts(bad).values()) == {"fail"}


def test_missing_results_are_never_a_pass():
    assert set(verdicts(Findings([])).values()) == {"not-run"}
    assert {entry.verdict for entry in audit_references([], REFERENCES)} == {"not-run"}


@pytest.fixture(scope="module")
def coarse(tmp_path_factory):
    """The cavity and the cylinder, one level coarser than in the pipeline."""
    folder = tmp_path_factory.mktemp("flows")
    for case in CASES:
        if not case.steps:
            job = asdict(replace(case, mesh=replace(case.mesh, level=case.mesh.level - 1)))
            measure(job, str(folder / f"{case.name}.json"), str(folder / f"{case.name}.npz"))
    return sorted(folder.glob("*.json"))


def test_coarse_benchmarks_already_match_the_references(coarse):
    flows = [json.loads(file.read_text()) for file in coarse]
    assert [entry.verdict for entry in audit_references(flows, REFERENCES)] == ["match"] * 9
    flows[0]["least_u"] *= 1.01
    flows[2]["drag_coefficient"] = math.nan
    assert [entry.verdict for entry in audit_references(flows, REFERENCES)].count("mismatch") == 2


def test_a_mismatch_is_published_and_then_fails_the_run(coarse, tmp_path):
    (tmp_path / "paper").mkdir()
    altered = REFERENCES.read_text(encoding="utf-8").replace("5.5795", "5.6795")
    (tmp_path / "paper/references.csv").write_text(altered, encoding="utf-8")
    for name in ("errors.csv", "measures.csv"):
        (tmp_path / name).write_text(",".join(ERROR_COLUMNS) + "\n")
    (tmp_path / "page.html").write_text("<!-- further links --><!-- further parts -->")
    publish(list(map(str, coarse)), str(tmp_path), str(tmp_path), str(tmp_path / "page.html"))

    rows = csv.DictReader((tmp_path / "audit.csv").read_text(encoding="utf-8").splitlines())
    assert [row["quantity"] for row in rows if row["verdict"] == "mismatch"] == ["drag_coefficient"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("goes beyond the paper", "1 failed", "DuMux and INS2D"))
    files = {name: str(tmp_path / f"{name}.csv") for name in ("audit", "claims")}
    with pytest.raises(PrvemError, match="drag coefficient"):
        verdict(files, str(tmp_path / "verdict.txt"))

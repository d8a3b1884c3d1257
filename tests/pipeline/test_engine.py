"""Each thing that we ask of Snakemake and matplot2tikz beyond their documentation."""

import json
import re

import pytest
from matplotlib.figure import Figure

from prvem.exceptions import PrvemError
from prvem.pipeline.figures.chart import MAGENTA
from prvem.pipeline.figures.export import save_tex

from pipeline.project import FLOW, ROOT, Project

SNAKEFILE = """
import json
from prvem.pipeline.engine import Engine

ENGINE = Engine(workflow)
FACTS = vars(ENGINE) | {"_workflow": None, "limit": ENGINE.limit("mem_mb", 300)}
ENGINE.intercept(lambda record: "Building DAG" not in str(record.msg))

def force(wildcards):
    ENGINE.force(["made"])
    return []

rule make:
    input: force
    output: "made"
    resources: mem_mb=10**6
    shell: "echo {resources.mem_mb} > made"

onstart:
    ENGINE.drop_default_rate_limit()
    FACTS.update(touches=ENGINE.only_touches, paced=bool(workflow.scheduler.job_rate_limiter))
    print("facts", json.dumps(FACTS, default=list))
"""


def test_the_engine(tmp_path):
    project = Project(tmp_path)
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "made").write_text("stale")

    def facts(*flags):
        run = project.run(*flags, env={"PYTHONPATH": str(ROOT / "src")})
        assert "Building DAG" not in run.text and "Building DAG" in run.log
        return json.loads(re.search("^facts (.*)", run.text, re.MULTILINE)[1])

    plain = facts()
    assert (tmp_path / "made").read_text() == "300\n", "forced, and within the limit"
    assert {name for name, fact in plain.items() if fact} == {"is_main", "limit"}
    assert facts("--max-jobs-per-timespan", "5/1s")["paced"]
    given = facts("--touch", "--resources", "mem=2GB", "--config", "ab=1", "-p", "--quiet", "host")
    changed = {name: fact for name, fact in given.items() if fact != plain[name]}
    expected = {"touches": True, "limit": 2000, "overrides": {"ab": 1}, "explains": True}
    assert changed == expected | {"quiet": ["host"], "on_cluster": True}  # any executor but local


def test_a_failure_shows_its_log_and_flags_explain_every_job(built):
    built.configure(flow=FLOW | {"viscosities": [0.5]})
    built.hook(before="assert 'T1_' not in result_file, 'a fault'")
    run = built.attempt()
    assert run.code and len(run.text.splitlines()) <= 24
    assert run.text.count("Rule solve failed; log: results/logs/solve/T1_k2_nu0.5_") == 1
    assert run.text.count("AssertionError: a fault") == 1
    assert "rule solve:" not in run.text and "set -euo" not in run.text
    for flag in ("--dry-run", "--verbose"):
        assert re.search(r"rule solve:\n(.*\n)*? *reason: Missing", built.attempt(flag).text)


def test_every_rule_that_solves_scales_with_its_mesh_on_a_cluster(tmp_path):
    project = Project.checkout(tmp_path)
    project.configure(cavity={"meshes": ["T0", "T1", "T6"]})
    text = project.run("--dry-run", "--profile", "profiles/slurm", cores=None).text
    jobs = re.findall(r"output: (results/store/\w+/T6_k2.*)\n(?:.*\n)*? *resources: (.*)", text)
    assert jobs
    for file, resources in jobs:
        given = dict(item.split("=") for item in resources.split(", "))
        assert int(given["mem_mb"]) > 2311 + 400  # the measured peak, and Snakemake's share
        assert int(given["runtime"]) > 10, file
    grouped = re.findall(r"^ {4}rule solve:\n.*\n +output: \S*/solves/(T\d)", text, re.MULTILINE)
    assert "T0" in grouped and "T6" not in grouped, "only small solves share a job"


@pytest.mark.parametrize(("old", "new"), [("\n]\n", "]\n"), ("{RGB}", "{rgb}")])
def test_unfamiliar_output_of_matplot2tikz_is_refused(tmp_path, monkeypatch, old, new):
    import matplot2tikz

    def export():
        figure = Figure()
        figure.subplots().plot([0, 1], color=MAGENTA)
        save_tex(figure, tmp_path / "plot", ["ours"])
        return (tmp_path / "plot.tex").read_text()

    assert re.search(r"ours\n\]\n.*magenta", export(), re.DOTALL)
    usual = matplot2tikz.get_tikz_code
    monkeypatch.setattr(
        matplot2tikz, "get_tikz_code", lambda *a, **options: usual(*a, **options).replace(old, new)
    )
    with pytest.raises(PrvemError, match="in the output of matplot2tikz"):
        export()

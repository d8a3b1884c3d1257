"""Studies through Snakemake: a user's own, and those of the extensions."""

import re
import shutil
import subprocess

import pytest
import yaml
from report.finished import needs_tex

from pipeline.project import ROOT, Project

STUDY = {
    "title": "A <lid>",
    "text": "The flux is {flux}.",
    "experiments": {
        "lid": {
            "problem": {
                "boundary": {
                    "top": ["x * (1 - x)", 0],
                    "left": ["y * (1 - y)", 0],
                    "right": "outflow",
                }
            },
            "meshes": "voronoi0",
            "quantities": {"outflow": {"of": "flux", "part": "right", "scale": 6}},
            "claims": {"quantity": "outflow", "equals": 1, "within": 1e-12},
        },
        "flow": {"problem": "potential3", "meshes": "T0", "methods": "CVEM"},
    },
    "published": {"file": "values.csv", "experiment": "flow"},
    "numbers": {"flux": {"where": {"experiment": "lid"}, "value": "outflow"}},
    "figures": {"errors": {"where": {"experiment": "flow"}}},
    "pictures": {"lid": {"where": {"experiment": "lid"}}, "grid": {"of": "mesh"}},
    "tables": {"sizes": {"rows": "experiment", "values": "ndof"}},
}
SHEET = "mesh;velocity error\nT0;5,355E-02\n"  # as in the paper's Figure 6.5


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """The same file as the configuration and as the only study of the extensions."""
    project = Project.checkout(tmp_path_factory.mktemp("studies") / "checkout")
    shutil.rmtree(project.folder / "config/studies")
    for folder, name in (("config", "config.yaml"), ("config/studies", "my-lid.yaml")):
        (project.folder / folder).mkdir(exist_ok=True)
        (project.folder / folder / name).write_text(yaml.safe_dump(STUDY, sort_keys=False))
        (project.folder / folder / "values.csv").write_text(SHEET)
    project.alone = project.run("study_my_lid")
    project.whole = project.run("extensions")
    return project


@pytest.fixture
def project(first, tmp_path):
    return first.copy(tmp_path / "copy")


def text(project, name):
    return (project.results / name).read_text(encoding="utf-8")


def test_a_study_runs_alone(first):
    assert first.alone.jobs.keys() == {
        "mesh",
        "solve",
        "publish_my_lid",
        "verdict_my_lid",
        "study_my_lid",
    }
    assert (
        "Study my_lid. 1 of 1 claims hold, and 1 of 1 reference values match." in first.alone.text
    )
    page = text(first, "studies/my_lid/report.html")
    assert "A &lt;lid&gt;" in page and "The flux is 1." in page and page.count("<img") == 3


def test_the_extensions_gather_it_and_solve_nothing_again(first):
    assert "solve" not in first.whole.jobs
    assert [row["study"] for row in first.rows("extensions/errors.csv")] == ["my_lid"] * 2
    assert "2 of 2 further checks pass" in text(first, "extensions/report.html")
    assert (first.results / "extensions/tex/errors.tex").exists()


def test_a_configurations_own_study_is_its_verdict(first):
    assert text(first, "verdict.txt") == "pass\n"
    assert "Audit. Your experiments: 1 of 1 claims hold" in first.whole.text
    assert [row["verdict"] for row in first.rows("audit.csv") if row["study"]] == ["match"]
    assert float(first.rows("measures.csv")[0]["outflow"]) == pytest.approx(1)
    assert "Agreeing digits" not in text(first, "report.html")
    assert (first.results / "figures/convergence_flow_nu=1.png").exists()
    assert "addlegendentry{published}" in text(first, "study/tex/errors.tex")


def test_a_mismatch_is_published_and_fails_the_run(project):
    project.edit("config/studies/values.csv", "5,355", "5,356")
    run = project.attempt("study_my_lid")
    assert run.error.startswith("mismatch in values.csv") and "solve" not in run.jobs
    assert "0 of 1 reference values" in text(project, "studies/my_lid/report.html")
    assert not (project.results / "studies/my_lid/verdict.txt").exists()


def test_a_mistake_shows_before_any_solve(project):
    project.edit("config/config.yaml", "meshes: T0", "meshes: T1")
    project.edit("config/config.yaml", "quantity: outflow", "quantity: outflwo")
    run = project.attempt()
    assert "experiments.lid.claims.1: lid has no outflwo" in run.error and run.jobs == {}


@needs_tex
def test_the_article_has_the_study(project):
    project.run("results/paper/reproduction.pdf")
    command = ["pdftotext", project.results / "paper/reproduction.pdf", "-"]
    printed = " ".join(subprocess.check_output(command, text=True).split())
    assert "The flux is 1." in printed and "values.csv" in printed


def test_the_manuals_example_passes(project):
    manual = (ROOT / "docs/studies.md").read_text(encoding="utf-8")
    for name, kind in (("mine.yaml", "yaml"), ("table1.csv", "csv")):
        (project.folder / name).write_text(re.findall(rf"```{kind}\n(.*?)```", manual, re.S)[0])
    run = project.run("study_mine", "--config", "extensions=mine.yaml")
    assert "3 of 3 claims hold, and 2 of 2 reference values match." in run.text
    (name,) = re.findall(r"\\result\{(swirl.*?)\}", manual)
    assert f"{{{name}}}" in text(project, "studies/mine/tex/macros.tex")

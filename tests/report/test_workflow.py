"""The publishing rules, run by Snakemake."""

import os
import shutil
import subprocess
import zipfile

import pytest

from pipeline.project import SQUARES_OFF, Project

PAPER = {"meshes": ["T0"], "methods": ["CVEM"]}
LID = {"boundary": {"lid": {"where": "y > 0.999", "velocity": ["x * (1 - x)", 0]}}}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """One case of the paper, one of its names on another problem, and no exact solution."""
    project = Project.checkout(tmp_path_factory.mktemp("published") / "a checkout")
    (project.folder / "my $mesh {1}.off").write_text(SQUARES_OFF)
    project.configure(
        potential3={"problem": "potential3", **PAPER},
        vorticity={"problem": "potential2", **PAPER},
        lid={"problem": LID, "meshes": ["my $mesh {1}.off"]},
    )
    project.first = project.run()
    return project


@pytest.fixture
def project(published, tmp_path):
    return published.copy(tmp_path / "a copy")


def test_a_reduced_run_says_what_it_left_out(published):
    assert "Audit. Incomplete" in published.first.text
    assert "vorticity does not use the built-in problem" in published.first.text
    passed = [row for row in published.rows("audit.csv") if row["verdict"] != "not-run"]
    assert [row["source"] for row in passed] == [*["Figure 6.1"] * 3, "Figure 6.5a"]
    for name in ("tex/velocity_vorticity_nu=1.tex", "figures/flow_lid.png", "verdict.txt"):
        assert (published.results / name).exists()


def test_a_failed_claim_fails_the_run(project):
    project.edit(
        "src/prvem/pipeline/audit/claims.py", "ROUND_OFF_UNITS = 10", "ROUND_OFF_UNITS = 0"
    )
    project.configure(potential3={"problem": "potential3", "meshes": ["T0"]})
    assert project.attempt().error.startswith("failed claim: PRVEM1 is exact for")
    assert project.mentions("lid") == project.mentions("vorticity") == []


def test_editing_plot_code_solves_nothing(project):
    project.append("src/prvem/pipeline/figures/flow.py", "# edited\n")
    jobs = project.run("--dry-run").text
    assert "rule pictures" in jobs and "rule solve" not in jobs


def test_the_terminal_gets_one_screen_that_ends_in_the_verdict(published):
    lines = published.first.text.splitlines()
    assert len(lines) <= 24 and max(map(len, lines[:-1])) <= 160
    assert (published.results / "summary.txt").read_text() in published.first.text
    assert "Audit. Incomplete" in published.run().text, "also with nothing to do"


def test_the_report_names_the_present_commit(project):
    git = ["git", "-c", "user.name=prvem", "-c", "user.email=prvem@localhost"]
    subprocess.run([*git, "init", "-q"], cwd=project.folder, check=True)
    for message in ("First", "Second"):
        empty = ["commit", "-q", "--allow-empty", "--no-gpg-sign", "-m", message]
        subprocess.run([*git, *empty], cwd=project.folder, check=True)
        assert project.run().jobs == {"html_report": 1, "verdict": 1}
    head = subprocess.check_output([*git, "rev-parse", "HEAD"], cwd=project.folder, text=True)
    assert head.strip() in (project.results / "report.html").read_text(encoding="utf-8")


def test_without_tex_only_the_paper_target_fails(project, tmp_path):
    (tmp_path / "bin").mkdir()
    for tool in ("bash", "sh", "which"):
        os.symlink(shutil.which(tool), tmp_path / "bin" / tool)
    bare = {"PATH": str(tmp_path / "bin")}
    (project.results / "report.html").unlink()
    assert project.run(env=bare).jobs == {"html_report": 1, "verdict": 1}
    assert "apt-get install texlive" in project.attempt("paper", env=bare).error


def test_snakemakes_own_report_has_captions(project):
    project.run("--report", "report.zip", cores=None)
    with zipfile.ZipFile(project.folder / "report.zip") as archive:
        page = archive.read("report/report.html").decode()
    assert "green ring" in page and "its threshold" in page and "The triangles show" in page

"""The whole default target, figures and audit included, on the coarsest meshes."""

import os
import shutil

import pytest

from pipeline.project import Project

TINY = {"problem": "potential3", "meshes": ["T0", "T1"], "methods": ["CVEM", "PRVEM1"]}


@pytest.fixture(scope="module")
def published_once(tmp_path_factory):
    project = Project.checkout(tmp_path_factory.mktemp("whole") / "a checkout")
    project.configure(potential3=TINY, doomed={"problem": "potential2", "meshes": ["T0", "T1"]})
    assert project.run().jobs["verdict"] == 1
    return project


@pytest.fixture
def published(published_once, tmp_path):
    return published_once.copy(tmp_path / "moved, with a space")


def mismatches(project):
    """Run the pipeline, which must fail and leave its audit readable."""
    run = project.attempt()
    assert run.code != 0 and "Traceback" not in run.text
    assert (project.results / "summary.txt").read_text() in run.text
    assert "mismatch" in (project.results / "audit.md").read_text()
    assert not (project.results / "verdict.txt").exists()
    return run, [row for row in project.rows("audit.csv") if row["verdict"] == "mismatch"]


def test_the_audit_passes_and_a_second_run_does_nothing(published):
    verdicts = {row["verdict"] for row in published.rows("audit.csv")}
    assert {"match", "not-run"} <= verdicts and "mismatch" not in verdicts
    assert "Nothing to be done" in published.run().text


def test_one_job_at_a_time_gives_the_same_bytes(published):
    files = [
        path for path in published.results.rglob("*") if path.suffix in (".csv", ".tex", ".dat")
    ]
    before = {file: file.read_bytes() for file in files}
    assert any(file.suffix == ".tex" for file in files)
    shutil.rmtree(published.results)
    published.run(cores=1)
    assert [file for file in files if file.read_bytes() != before[file]] == []


def test_plot_code_and_a_damaged_figure_solve_nothing(published):
    figure = next(published.results.glob("tex/*doomed*.tex"))
    whole = figure.read_bytes()
    os.truncate(figure, len(whole) // 2)
    assert {"solve", "mesh", "aggregate", "pictures"}.isdisjoint(published.run().jobs)
    assert figure.read_bytes() == whole

    published.append("src/prvem/pipeline/figures/draw.py", "# edited\n")
    jobs = published.run().jobs
    assert "figures" in jobs and {"solve", "mesh"}.isdisjoint(jobs)


def test_a_removed_experiment_loses_its_figures_even_without_records(published):
    assert any(path.suffix == ".tex" for path in published.mentions("doomed"))
    shutil.rmtree(published.folder / ".snakemake")
    published.configure("fewer.yaml", potential3=TINY)
    assert "solve" not in published.run("--configfile", "fewer.yaml").jobs
    assert published.mentions("doomed") == []
    assert "doomed" not in (published.results / "report.html").read_text()


def test_a_perturbed_stabilisation_fails_the_run(published):
    published.edit(
        "src/prvem/element/virtual.py",
        "Squares(at_nodes, inner)",
        "Squares((1 + 5e-7) * at_nodes, (1 + 5e-7) * inner)",
    )
    _, rows = mismatches(published)
    assert {row["mesh"] for row in rows if row["method"] == "CVEM"} == {"T0", "T1"}


def test_a_moved_vertex_fails_the_run(published):
    published.edit(
        "src/prvem/pipeline/mesh_job.py",
        "    counts = ",
        "    moved = mesh.vertices.copy()\n"
        "    moved[4, 0] += 1e-5\n"
        "    mesh = mesh.trusted(moved, mesh.offsets, mesh.indices)\n"
        "    counts = ",
    )
    _, rows = mismatches(published)
    assert {row["mesh"] for row in rows if not row["method"]} == {"T0", "T1", "T2"}
    assert any(row["method"] == "CVEM" for row in rows)


def test_an_altered_published_value_fails_the_run_until_it_is_put_back(published):
    published.edit("paper/published.csv", "0.053546040", "0.053546041")
    run, (row,) = mismatches(published)
    assert (row["mesh"], row["method"]) == ("T0", "CVEM") and "solve" not in run.jobs
    assert run.error.startswith("mismatch in Figure 6.5a")
    assert "Audit. The paper is not reproduced: 1 mismatch" in run.text
    for name in ("audit.md", "report.html"):
        assert "The paper is not reproduced" in (published.results / name).read_text("utf-8")
    again = mismatches(published)[0]
    assert again.error == run.error and again.jobs == {}, "a second attempt fails too"

    published.edit("paper/published.csv", "0.053546041", "0.053546040")
    mended = published.run()
    assert mended.jobs["verdict"] == 1 and mended.stored == {}

import csv
import re
import runpy
import shlex
from pathlib import Path

import pytest
import yaml

import prvem
from prvem.cli import main

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_tutorial_prints_what_it_shows(capsys):
    page, names = "docs/tutorial.md", {}
    for code, shown in zip(blocks(page, "python"), blocks(page, "text"), strict=True):
        exec(code, names)
        assert capsys.readouterr().out == shown
    for line in blocks(page, "sh")[0].splitlines():
        assert main(shlex.split(line)[1:]) == 0
    assert {"flow.png", "flow.vtu", "cavity.pvd", "box.png"} <= {p.name for p in Path().iterdir()}


def test_the_readmes_python_runs():
    names = {}
    exec(blocks("README.md", "python")[0], names)
    assert names["solution"].errors().velocity < 1e-2


def test_the_documented_problem_files_solve():
    texts = blocks("docs/problems.md", "yaml")
    assert len(texts) >= 3
    for text in texts:
        Path("problem.yaml").write_text(text, encoding="utf-8")
        solution = prvem.solve(prvem.load_mesh("squares0"), "problem.yaml")
        assert solution.flux() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("name", "case"), [("cavity", "cavity1000"), ("cylinder", "cylinder")])
def test_the_examples_meet_the_references(name, case, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    printed = [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()]
    rows = csv.DictReader((ROOT / "paper/references.csv").read_text(encoding="utf-8").splitlines())
    assert printed == [
        pytest.approx(float(row["value"]), rel=float(row["relative_tolerance"]))
        for row in rows
        if row["case"] == case
    ]
    assert Path(f"results/examples/{name}.png").exists()


def test_the_shedding_example_starts():
    problem = yaml.safe_load((ROOT / "examples/shedding.yaml").read_text())
    first = next(prvem.Solver(prvem.load_mesh("cylinder0")).evolve(problem))
    assert first.flux("outlet") == pytest.approx(0.41 * first.time)


def test_the_reference_names_everything_public():
    page = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    members = [n for kind in (prvem.Solver, prvem.Solution, prvem.Problem) for n in vars(kind)]
    assert [n for n in [*prvem.__all__, *members] if n[0] != "_" and n not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []

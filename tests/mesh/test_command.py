import json
import re

import meshio
import pytest
from mesh.samples import CELLS, DATA, POINTS, assert_same, soup

from prvem.cli import main
from prvem.mesh import Mesh, generate_mesh, load_mesh, read_mesh, write_mesh


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(["mesh", *map(str, words)]) or 0, *capsys.readouterr())


def test_the_report(run):
    report = json.loads(run("squares1", "--json")[1])
    assert (report["cells"], report["vertices"], report["edges"]) == (64, 81, 144)
    assert (report["gamma1"], report["gamma2"]) == pytest.approx((8**-0.5, 2**-0.5))
    status, text, _ = run(DATA / "text-4.1.msh")
    assert status == 0
    assert "area 1.75, holes 1" in text
    assert "in let (1)" in text


def test_cells_that_are_not_star_shaped_are_counted(run, shared):
    report = json.loads(run(shared / "meshes" / "Ulike2.off", "--json")[1])
    assert (report["not_star_shaped"], report["gamma1"]) == (64, 0)


def test_generate_and_convert(run):
    assert run("voronoi1", "--seed", 3, "--box", -1, 2, 0, 1, "--graded", "-o", "a.vtu")[0] == 0
    assert set(meshio.read("a.vtu").cell_data) == {"diameter", "gamma1", "gamma2"}
    assert "cannot hold the boundary names" in run("a.vtu", "--output", "b.off")[2]
    expected = generate_mesh("voronoi", 1, seed=3, box=(-1, 2, 0, 1), graded=True)
    assert_same(read_mesh("b.off"), expected)


def test_a_3d_mesh_is_reported_converted_and_drawn(run, tmp_path):
    box = [0, 2, -1, 1, 0, 2]
    report = json.loads(run("--box", *box, "cubes0", "--json", "-o", "a.vtu")[1])
    assert (report["cells"], report["faces"], report["edges"], report["box"]) == (8, 36, 54, box)
    assert (report["gamma1"], report["gamma2"]) == pytest.approx((12**-0.5, 3**-0.5))
    status, text, _ = run("a.vtu", "--plot", "a.svg")
    assert status == 0
    assert "[0, 2] x [-1, 1] x [0, 2], volume 8" in text
    assert "front (4)" in text
    assert "cut away" in (tmp_path / "a.svg").read_text()


def test_the_box_takes_formulas(run):
    report = json.loads(run("squares0", "--box", 0, "2*pi", 0, "1/2", "--json")[1])
    assert report["area"] == pytest.approx(3.14159265359)


def test_a_plot_shows_names_as_text(run, tmp_path):
    write_mesh("a.vtu", Mesh(POINTS, CELLS, {r"_$\bad$": [[0, 3]]}))
    assert run("a.vtu", "--plot", "a.svg")[0] == 0
    assert r"_$\bad$" in (tmp_path / "a.svg").read_text()


def test_mending_is_reported_beside_clean_json(run):
    clean = load_mesh("T0")
    write_mesh("a.off", Mesh.trusted(soup(clean)[0], clean.offsets, range(len(clean.indices))))
    status, text, notes = run("a.off", "--json")
    assert (status, json.loads(text)["vertices"]) == (0, 29)
    assert "a.off: merged 47 coincident vertices" in notes


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("T99", "0 to 9"),
        ("absent.msh", "absent.msh"),
        ("a.off --seed 1", "--seed needs a generated mesh"),
        ("cubes0 --box 0 1 0 1", "six numbers"),
        ("cubes5 -o a.off", "a 3D mesh needs one of"),
        ("T0 -o a.stl", "unknown mesh format"),
        ("T0 -o a.vtu --plot a.doc", "must end in .png or .pdf or .svg"),
        ("T0 -o a.msh --plot a.png", "triangles and quadrilaterals only"),
    ],
)
def test_bad_input_gets_one_line_and_no_output(run, tmp_path, words, cause):
    status, text, error = run(*words.split())
    assert status != 0
    assert (text, error.count("\n")) == ("", 1)
    assert cause in error
    assert not list(tmp_path.iterdir())


def test_the_manual_runs_and_its_quality_table_is_current(run):
    manual = (DATA.parents[2] / "docs" / "meshes.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {})
    assert list(read_mesh("house.vtu").boundaries) == ["inlet"]
    rows = re.findall(r"^\| `(\w+)` \| (0\.\d+) \| (0\.\d+) \|$", manual, re.MULTILINE)
    assert len(rows) == 10
    for name, *printed in rows:
        report = json.loads(run(name, "--json")[1])
        for key, text in zip(("gamma1", "gamma2"), printed, strict=True):
            assert f"{report[key]:.{len(text) - 2}f}" == text

"""The published data are what the paper's source holds."""

import re
from collections import Counter

import numpy as np
import pytest
from audit.ideal import PUBLISHED, ROOT

from prvem.exceptions import InputError
from prvem.mesh import Mesh, load_mesh, read_mesh
from prvem.pipeline.audit.meshes import audit_mesh
from prvem.pipeline.audit.numbers import read_published
from prvem.pipeline.figures.layout import PAPER_METHODS
from prvem.pipeline.figures.results import select


def test_counts():
    assert Counter(number.quantity for number in PUBLISHED) == {
        "velocity_error": 84,
        "pressure_error": 28,
        "pressure_rate": 24,
        "ndof": 7,
    }


@pytest.mark.parametrize(
    ("source", "file"),
    [
        ("Figure 6.2", "errorVsViscosity.tex"),
        ("Figure 6.5a", "errVsNdof_nu=1_Un.tex"),
        ("Figure 6.5b", "errVsNdof_nu=0.0001_Un.tex"),
    ],
)
def test_plotted_values_are_the_sources(shared, source, file):
    curves = (shared / "paper" / file).read_text().split(r"\addplot")[1:]
    for method, curve in zip(PAPER_METHODS, curves, strict=True):
        printed = re.findall(r"\([\d.]+ *, ([\d.]+)\)", curve)
        assert [n.value for n in select(PUBLISHED, source=source, method=method)] == printed


def test_table_values_are_the_sources(shared):
    text = (shared / "paper" / "arxiv_main.tex").read_text()
    lines = re.findall(r"^ +\d+ +& \$.*", text, re.MULTILINE)
    assert len(lines) == 7
    for level, line in enumerate(lines):
        printed = re.findall(r"\d[\d.]*(?:e-\d)?", line.replace(r" \cdot 10^{", "e"))
        row = select(PUBLISHED, source="Table 6.1", mesh=f"T{level}")
        assert [n.value for m in ("", *PAPER_METHODS) for n in select(row, method=m)] == printed


@pytest.mark.parametrize(("name", "number"), [("T0", "2"), ("T1", "3"), ("T2", "")])
def test_meshes_are_the_sources(shared, name, number):
    text = (shared / "paper" / f"meshUnstructured{number}.tex").read_text()
    mesh = read_mesh(ROOT / "meshes" / f"{name}.off")
    edges = re.findall(r"^(\d+) (\d+)\\", text, re.MULTILINE)
    vertices = re.findall(r"^(\d\.\d+) (\d\.\d+)\\", text, re.MULTILINE)
    assert sorted(mesh.edges.tolist()) == np.array(edges, int).tolist()
    assert mesh.vertices.tolist() == np.array(vertices, float).tolist()


@pytest.mark.parametrize("name", ["T0", "T1", "T2"])
def test_generated_meshes_match(name):
    printed = read_mesh(ROOT / "meshes" / f"{name}.off")
    assert audit_mesh(name, printed, load_mesh(name)).verdict == "match"


def test_a_vertex_moved_in_the_sixth_decimal_is_a_mismatch():
    mesh = load_mesh("T1")
    vertices = mesh.vertices.copy()
    vertices[25, 1] += 1e-6
    moved = Mesh.trusted(vertices, mesh.offsets, mesh.indices)
    entry = audit_mesh("T1", read_mesh(ROOT / "meshes" / "T1.off"), moved)
    assert (entry.verdict, entry.note) == ("mismatch", "vertex 25 is not where it is printed")


def test_other_edges_or_vertices_are_a_mismatch():
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    one, other = Mesh(square, [[0, 1, 2], [0, 2, 3]]), Mesh(square, [[0, 1, 3], [1, 2, 3]])
    entry = audit_mesh("T0", one, other)
    assert entry.verdict == "mismatch" and "(0, 2)" in entry.note
    assert audit_mesh("T0", one, load_mesh("T0")).verdict == "mismatch"


@pytest.mark.parametrize(
    ("old", "new"),
    [("0.003520", "0,003520"), ("0.003520", "x"), ("0.003520", "-1"), ("plotted", "plot")],
)
def test_a_damaged_published_value_is_refused_with_its_line(tmp_path, old, new):
    text = (ROOT / "paper" / "published.csv").read_text()
    (tmp_path / "published.csv").write_text(text.replace(old, new, 1))
    with pytest.raises(InputError, match="line 2 is not a published number"):
        read_published(tmp_path / "published.csv")

"""Figures, tables, numbers and macros."""

import re
import subprocess

import pytest
from report.finished import HOSTILE, needs_tex
from studies.modelled import FLOW, cases_of, configured, findings

from prvem.exceptions import InputError
from prvem.pipeline.figures.draw import save_chart
from prvem.pipeline.report.tex import compile_pdf
from prvem.pipeline.studies.findings import evaluate, macros

EXPERIMENTS = {"a": FLOW | {"order": [2, 3], "meshes": ["T0", "T1", "T2", "squares0", "squares1"]}}
PAPER = {"family": "paper", "nu": 1}


@pytest.mark.parametrize(
    ("figure", "labels", "last", "slopes"),
    [
        ({"where": PAPER | {"order": 2}}, ["CVEM", "PRVEM₁"], (1600, 1 / 16), [2]),
        ({"where": PAPER | {"method": "PRVEM<k-1>"}}, ["k = 2", "k = 3"], (1600, 1 / 64), [2, 3]),
        (
            {"where": {"order": 2, "nu": 1, "method": "CVEM"}, "slopes": 1},
            ["paper", "squares"],
            (400, 1 / 4),
            [1],
        ),
        (
            {"where": {"mesh": "T1", "method": "CVEM"}, "x": "1/nu"},
            ["k = 2", "k = 3"],
            (100, 12.5),
            [],
        ),
        (
            {"where": PAPER | {"method": "PRVEM2"}, "y": {"u": "velocity_error", "n": "2*cells"}},
            ["u", "n"],
            (1600, 32),
            [3],
        ),
    ],
)
def test_a_curve_for_whatever_varies(tmp_path, figure, labels, last, slopes):
    chart = findings(tmp_path, {"experiments": EXPERIMENTS, "figures": {"f": figure}}).charts["f"]
    assert [series.label for series in chart.series] == labels
    assert chart.series[-1].points[-1] == last
    assert [slope.order for slope in chart.slopes] == slopes


def test_a_table_has_the_finest_mesh_in_each_cell(tmp_path):
    table = {
        "where": {"nu": 0.01, "method": {"classical": "CVEM", "robust": "PRVEM<k-1>"}},
        "rows": ["family", "order"],
        "columns": "method",
        "values": {"error": "velocity_error", "rate": "rate(velocity_error)"},
    }
    found = findings(tmp_path, {"experiments": EXPERIMENTS, "tables": {"t": table}}).tables["t"]
    assert found.groups == [("", 2), ("classical", 2), ("robust", 2)]
    assert found.header == ["Family", "k", "error", "rate", "error", "rate"]
    assert found.rows[1] == ["paper", "3", "1.56·10⁰", "3.00", "1.56·10⁻²", "3.00"]
    assert found.rows[2] == ["squares", "2", "2.50·10¹", "2.00", "2.50·10⁻¹", "2.00"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tables": {"t": {"rows": "order", "values": "ndof"}}}, "a value for each family, nu"),
        ({"numbers": {"n": {"value": "velocity_error"}}}, "numbers.n: velocity_error has a value"),
        ({"text": "{n}"}, "text: unknown name in braces 'n'"),
        ({"figures": {"a b": {}}}, "expected a name of letters"),
        ({"figures": {"f": {"x": "nu", "slopes": 1}}}, "slopes need x"),
        ({"figures": {"f": {}}, "pictures": {"F": {}}}, "'f' is taken twice"),
        ({"pictures": {"p": {"where": {"mesh": "T5"}}}}, "pictures.p: unknown mesh 'T5'"),
    ],
)
def test_a_mistake_names_its_cause(tmp_path, settings, message):
    with pytest.raises(InputError, match=rf"mine\.yaml: .*{re.escape(message)}"):
        findings(tmp_path, {"experiments": EXPERIMENTS, **settings})


@needs_tex
@pytest.mark.filterwarnings("ignore:Glyph")
def test_macros_and_labels_compile_whatever_they_hold(tmp_path):
    text = HOSTILE + r" \$ $\nonsense$ \\$"
    where = PAPER | {"method": {text: "PRVEM1", "_other": "PRVEM2"}}
    settings = {
        "experiments": EXPERIMENTS,
        "claims": {"name": "order", "rate": "k", "for_each": ["nu", "method"]},
        "numbers": {"worst": {"value": "max(velocity_error)"}},
        "text": "At most {worst}, not {{worst}}.",
        "figures": {"f": {"where": where, "note": text, "xlabel": text, "ylabel": text}},
    }
    configuration = configured(tmp_path, settings)
    cases = cases_of(configuration, tmp_path)
    found = evaluate("mine", configuration.study, cases)
    assert found.prose == ["At most 100, not {worst}."]
    (tmp_path / "macros.tex").write_text(macros(found, cases))
    save_chart(found.charts["f"], tmp_path / "f", [".tex", ".png"])
    names = ["worst", "order 0.01 PRVEM2", "order 1 CVEM verdict", "study claims"]
    names.append("a T2 k=2 nu=0.01 CVEM velocity_error")
    (tmp_path / "a.tex").write_text(
        r"\documentclass{article}\usepackage{amsmath,pgfplots}\input{macros}\begin{document}"
        + "; ".join(rf"\result{{{name}}}" for name in names)
        + r"\par\input{f}\end{document}"
    )
    printed = subprocess.check_output(["pdftotext", compile_pdf(tmp_path, "a"), "-"], text=True)
    assert "100; 3; pass; 6; 6.25" in printed and "other" in printed

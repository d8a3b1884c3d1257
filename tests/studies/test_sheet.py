"""Published values: how they are read, and which cases they meet."""

import re

import pytest
from studies.modelled import FLOW, findings

from prvem.exceptions import InputError
from prvem.pipeline.studies.sheet import read_values

PLAIN = "mesh,nu,velocity_error,ndof\nT0,1,1.250e-2,177\nT1,0.01,-0.50,12931\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **item):
        file = tmp_path / "values.csv"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        values = read_values({"file": file, **item}, ["mesh", "nu"], ["velocity_error", "ndof"])
        return [(v.case, v.quantity, float(v.text), v.tolerance) for v in values]

    return read


def test_a_value_is_held_to_its_printed_digits(read):
    assert [value[2:] for value in read(PLAIN)] == [
        (0.0125, 5e-6),
        (177, 0.5),
        (-0.5, 5e-3),
        (12931, 0.5),
    ]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace(",", ";").replace(".", ",").replace("12931", "12.931"),
        "," + PLAIN.replace("\nT", "\n7,T"),
        "sep=;\n" + PLAIN.replace(",", " ; "),
        "Table 3, errors,,\n,,,\n" + PLAIN.replace("\n", ",,\n\n") + "# the end\n",
        PLAIN.replace("velocity_error", " Velocity Error").replace("nu", "ν"),
        PLAIN.replace("1.250e-2", "1.250·10⁻²").replace("-0.50", "−0.50"),
        PLAIN.replace("1.250e-2", r"$1.250 \cdot 10^{-2}$").replace("0.01", "1D-2"),
        PLAIN.replace("1.250e-2", '"1,250E-02"').replace("12931", '"12,931"'),
        PLAIN + "T2,1,–,\n",
    ],
)
def test_sheets_as_people_save_them(read, content):
    assert read(content) == read(PLAIN)


def test_a_column_that_is_not_read_is_named(read):
    with pytest.warns(UserWarning, match="not read: Remarks"):
        assert read("ndof,Remarks\n177,checked\n") == [({}, "ndof", 177, 0.5)]


def test_tolerances(read):
    rows = "quantity,value,tolerance,relative_tolerance\n" + "".join(
        f"ndof,-200,{cells}\n" for cells in ("3,", "0.5%,", ",0.01", "1,1 %", ",")
    )
    assert [value[3] for value in read(rows, tolerance="10%")] == [3, 1, 2, 3, 20]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "found no header"),
        ("mesh,ndof\n", "holds 0 values"),
        ("mesh,nu\nT0,1\n", "no column holds values"),
        ("mesh,ndof,ndof\nT0,1,2\n", "appears twice"),
        ("mesh,velocity_eror\nT0,1\n", "did you mean 'velocity_error'"),
        ("quantity,value\ndrag,1\n", "line 2: unknown quantity 'drag'"),
        ("mesh,velocity_error\nT0,0,5\n", "line 2: a cell has no column"),
        ("mesh;velocity_error\n\nT0;1,234\n", "line 3: '1,234' may mean"),
        ("quantity,value\nndof,\n", "line 2: the value is empty"),
        ("mesh,velocity_error\nT0,nan\n", "'nan' is not a number"),
        ("mesh,velocity_error\nT0,1e999\n", "is not a number"),
        ("mesh,velocity_error\nT0,0.00E+00\n", "no digits to be held to; give a tolerance"),
        ("mesh,velocity_error\nT0,0\n", "no digits to be held to; give a tolerance"),
    ],
)
def test_a_bad_sheet_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=rf"values\.csv: .*{re.escape(message)}"):
        read(content)


def audited(folder, sheet, **settings):
    (folder / "values.csv").write_text(sheet)
    experiments = {"a": FLOW | {"published": "values.csv"}, "b": FLOW}
    return findings(folder, {"experiments": experiments, **settings})


@pytest.mark.parametrize(
    ("row", "verdicts"),
    [
        ("t2,0.01,cvem,6.25,", ["match"]),
        ("T2,0.01,CVEM,6.26,", ["mismatch"]),
        ("T2,0.01,CVEM,6.26,0.011", ["match"]),
        ("T2,0.01,CVEM,6.26,0.009", ["mismatch"]),
        (",,PRVEM<k-1>,0.0625,", ["match", "match"]),
        (",0.01,,0.0625,", ["mismatch", "match"]),
        ("T3,1,CVEM,1,", ["not-run"]),
        ("T2,0.5,CVEM,1,", ["not-run"]),
        ("T2,1,EVEM,1,", ["not-run"]),
    ],
)
def test_a_value_meets_its_cases(tmp_path, row, verdicts):
    entries = audited(tmp_path, f"mesh,nu,method,velocity_error,tolerance\n{row}\n").entries
    assert [entry.verdict for entry in entries] == verdicts
    assert {(entry.experiment, entry.source) for entry in entries} == {("a", "values.csv")}


def test_a_rate_that_does_not_exist_is_a_mismatch(tmp_path):
    entries = audited(tmp_path, "mesh,nu,method,pressure_rate\nT0,1,CVEM,2\nT1,1,CVEM,2\n").entries
    assert [entry.verdict for entry in entries] == ["mismatch", "match"]


def test_rings_are_the_published_points_of_a_figures_cases(tmp_path):
    sheet = "mesh,nu,method,velocity_error,pressure_error\nT1,1,CVEM,7,8\nT2,0.01,CVEM,9,9\n"
    figures = {name: {"where": {"experiment": name, "nu": 1}} for name in "ab"}
    charts = audited(tmp_path, sheet, figures=figures).charts
    assert (charts["a"].rings, charts["b"].rings) == ([(400, 7)], [])


def test_the_code_page_of_windows_is_read_with_a_warning(read):
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        found = read(("Fehler für µ\n" + PLAIN.replace("e-2", "·10^-2")).encode("cp1252"))
    assert found == read(PLAIN)

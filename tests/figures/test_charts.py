import math
import re
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from audit.ideal import RESULTS, audited, paper_sweeps

from prvem.mesh import Mesh, load_mesh
from prvem.pipeline.audit.overlays import overlaid_chart
from prvem.pipeline.config import load_configuration
from prvem.pipeline.figures.chart import Chart, Series, Slope, method_series
from prvem.pipeline.figures.draw import chart_figure, save_chart
from prvem.pipeline.figures.exhibits import chart_of, table_of
from prvem.pipeline.figures.export import house_style
from prvem.pipeline.figures.layout import Exhibit, Sweep, exhibits
from prvem.pipeline.figures.meshes import MAX_EDGES, mesh_figure, save_mesh_picture
from prvem.pipeline.figures.results import Result, select
from prvem.pipeline.figures.sweeps import sweeps_of
from prvem.pipeline.figures.table import tex_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # such as a missing glyph

HYDROSTATIC, VORTICITY, _, POTENTIAL = paper_sweeps()
EXHIBIT = Exhibit("convergence", POTENTIAL, 1e-4)
CHART = chart_of(EXHIBIT, RESULTS)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chart")
    save_chart(CHART, folder / "nu=0.0001")
    return {path.suffix: path.read_bytes() for path in folder.iterdir()}


def test_tex_and_data_hold_the_results_to_the_last_bit(saved):
    curves = re.findall(r"table \{%\n(.*?)\};", saved[".tex"].decode(), re.DOTALL)
    header, *lines = saved[".dat"].decode().splitlines()
    assert header == "ndof CVEM EVEM PRVEM1 PRVEM0" and len(curves) == 4
    for column, (method, curve) in enumerate(zip(POTENTIAL.methods, curves, strict=True), 1):
        rows = select(RESULTS, experiment="potential3", nu=1e-4, method=method)
        expected = [[row.ndof, row.velocity_error] for row in rows]
        assert np.loadtxt(curve.splitlines()).tolist() == expected
        assert np.loadtxt(lines)[:, [0, column]].tolist() == expected


def test_the_style_is_the_papers(saved):
    code = saved[".tex"].decode()
    assert re.findall(r"\\addplot \[(\w+), dashed, mark=(\S+),", code) == [
        ("black", "*"),
        ("blue", "square*"),
        ("orange", "triangle*"),
        ("magenta", "diamond*"),
    ]
    assert r"\Pi_{2}^\nabla" in code and r"\_" not in code and "0.0001};" in code
    assert re.findall(r"\]\{(\d)\};", code) == ["2", "1", "4", "1"]


def test_the_bytes_depend_on_neither_the_clock_nor_the_users_settings(saved, tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"font.size": 30, "axes.facecolor": "red"}):
        save_chart(CHART, tmp_path / "other")
    assert {path.suffix: path.read_bytes() for path in tmp_path.iterdir()} == saved


@pytest.mark.parametrize(("h_power", "order"), [(-0.5, 2), (-0.5, 5), (1, 2), (1, 3)])
def test_a_triangle_has_its_order_and_stays_clear_of_the_curve(h_power, order):
    curve = [(x, x ** (h_power * order)) for x in (1e2, 4e2, 16e2, 64e2, 256e2)]
    chart = Chart([Series("a", curve)], "x", "y", slopes=[Slope(0, order)], h_power=h_power)
    (axes,) = chart_figure(chart).axes
    corners = axes.patches[0].get_xy()[:3]
    run, rise = np.log(corners[1] / corners[2])
    assert rise / run == pytest.approx(h_power * order)
    assert len(set(np.sign(corners[:, 1] - corners[:, 0] ** (h_power * order)))) == 1
    assert np.all(np.abs((axes.transScale + axes.transLimits).transform(corners) - 0.5) < 0.5)


@pytest.mark.parametrize("methods", [POTENTIAL.methods, [f"PRVEM-BDM{n}" for n in range(1, 6)]])
def test_nothing_is_cut_off_in_a_preview(methods):
    series = [Series(name, CHART.series[i % 4].points) for i, name in enumerate(methods)]
    with house_style():
        figure = chart_figure(replace(CHART, series=series))
        drawn = figure.get_tightbbox()
    assert np.all(drawn.min >= 0) and np.all(drawn.max <= figure.get_size_inches())


@pytest.mark.parametrize("points", [[], [(177, 0.0)], [(177, 0.5)], [(1, math.nan), (2, 1e-300)]])
def test_curves_with_little_to_show_are_drawn(tmp_path, points):
    chart = Chart([Series("50% of a_b", points)], "x", "y", slopes=[Slope(0, 2)])
    save_chart(chart, tmp_path / "chart", [".tex", ".dat"])
    code = (tmp_path / "chart.tex").read_text()
    assert not re.search(r"\b(nan|inf)\b", code) and "50% " not in code
    assert len((tmp_path / "chart.dat").read_text().splitlines()) == 1 + len(points)


def test_rings_are_the_published_points_and_not_ours():
    ours = [replace(row, velocity_error=1.0) for row in RESULTS]
    chart = overlaid_chart(EXHIBIT, ours, audited(ours).entries)
    assert sorted(chart.rings) == sorted(
        point for series in CHART.series for point in series.points
    )
    assert all(chart.ylimits[0] < y < chart.ylimits[1] for _, y in chart.rings)


def test_the_pressure_table():
    table, data = table_of(Exhibit("pressure", VORTICITY, 1.0), RESULTS)
    assert r"12931 & $6.257 \cdot 10^{-3}$ & 1.92 & $3.126 \cdot 10^{-3}$" in tex_table(table)
    assert r"\begin{tabular}{c|cc|cc|cc|cc}" in tex_table(table) and table.rows[0][2] == "-"
    assert data.splitlines()[4].startswith("12931 0.006257 1.92 ")


def test_the_paper_gets_its_own_exhibits():
    assert [exhibit.stem for sweep in paper_sweeps() for exhibit in exhibits(sweep)] == [
        "viscosity_hydrostatic",
        "convergence_vorticity_nu=1",
        "convergence_vorticity_nu=0.0001",
        "pressure_vorticity_nu=1",
        *(f"convergence_potential{s}_nu={nu}" for s in (2, 3) for nu in ("1", "0.0001")),
    ]


@pytest.mark.parametrize(
    ("meshes", "viscosities", "exact", "kinds"),
    [
        ("ab", [1], True, "legend convergence velocity pressure"),
        ("a", [1], True, "legend convergence velocity pressure"),
        ("a", [1, 2], True, "legend viscosity velocity pressure"),
        ("ab", [1, 2, 3], True, "legend viscosity convergence velocity pressure"),
        ("ab", [1], False, ""),
    ],
)
def test_other_experiments_get_all_that_has_data(meshes, viscosities, exact, kinds):
    found = list(exhibits(Sweep("own", "own", 3, list(meshes), viscosities, ["PRVEM2"], exact)))
    assert list(dict.fromkeys(exhibit.kind for exhibit in found)) == kinds.split()
    assert len({exhibit.stem for exhibit in found}) == len(found)


@pytest.mark.parametrize("name", ["T1", "squares4"])
def test_a_mesh_picture_has_every_edge_or_the_boundary_of_a_large_mesh(tmp_path, name):
    mesh = load_mesh(name)
    save_mesh_picture(mesh, tmp_path / "mesh")
    edges = mesh.edges if len(mesh.edges) <= MAX_EDGES else mesh.edges[mesh.boundary_edges]
    code = (tmp_path / "mesh.tex").read_text()
    drawn = re.findall(r"\(axis cs:(\S+),(\S+)\)\s*--\(axis cs:(\S+),(\S+)\)", code)
    assert np.array(drawn, float).tolist() == mesh.vertices[edges].reshape(-1, 4).tolist()
    assert ("4096 cells" in code) == (name == "squares4")


@pytest.mark.parametrize(
    ("scale", "shift", "label"),
    [
        (1, 0, "$x$"),
        (1, 5e5, "$x$ − 500000"),
        (2e-6, 0, "$x$ / 10⁻⁶"),
        (1e3, -1e7, "($x$ + 10000000) / 10³"),
    ],
)
def test_far_or_tiny_meshes_are_drawn_in_numbers_that_tex_can_hold(scale, shift, label):
    mesh = load_mesh("T0")
    (axes,) = mesh_figure(Mesh(scale * mesh.vertices + shift, mesh.cells)).axes
    assert axes.get_xlabel() == label and np.abs(axes.get_xlim()).max() < 3


@pytest.mark.parametrize(("power", "side"), [(-2, "right"), (2, "left")])
def test_the_note_avoids_the_curves_and_each_axis_has_two_ticks(power, side):
    curve = Series("a", [(x, x**power) for x in (2, 3, 4, 5, 6, 7, 8, 9)])
    (axes,) = chart_figure(Chart([curve], "x", "y", note="note")).axes
    assert axes.texts[0].get_horizontalalignment() == side
    assert len(axes.get_xticks()) >= 2 and len(axes.get_yticks()) >= 2


def test_each_series_of_meshes_makes_its_own_curves():
    meshes = ["T0", "squares1", "T1", "squares2"]
    experiments = {
        "vorticity": {"problem": "vorticity", "meshes": meshes},
        "own": {"problem": "vorticity", "meshes": meshes},
        "single": {"problem": "vorticity", "meshes": meshes[:2]},
        "potential3": {"problem": "potential2", "meshes": ["T0"]},
    }
    sweeps = sweeps_of(load_configuration([], {"experiments": experiments}).experiments)
    assert [(sweep.stem, sweep.meshes, sweep.as_published) for sweep in sweeps] == [
        ("vorticity", ["T0", "T1"], True),
        ("vorticity.squares", ["squares1", "squares2"], False),
        ("own.paper", ["T0", "T1"], False),
        ("own.squares", ["squares1", "squares2"], False),
        ("single", ["T0", "squares1"], False),
        ("potential3", ["T0"], False),
    ]
    assert {entry.mesh for entry in audited(sweeps=sweeps).having("match")} == {"T0", "T1"}


def test_every_method_has_a_style_and_a_label_of_its_own():
    virtual = ["CVEM", "EVEM", *(f"PRVEM{m}" for m in range(5)), "PRVEM-BDM2"]
    names = [*virtual, "HHO", *(name.replace("VEM", "HHO") for name in virtual[2:]), "EVEM-L2", "X"]
    curves = [method_series(name, [(1, 1), (2, 2)]) for name in names]
    (axes,) = chart_figure(Chart(curves, "x", "y")).axes
    looks = {(line.get_color(), line.get_marker(), line.get_linestyle()) for line in axes.lines}
    assert len(looks) == len(names)
    assert {"HHO", "PRHHO₁", "PRHHO-BDM₂", "EVEM-L²"} <= {curve.label for curve in curves}


def test_methods_with_unknowns_of_their_own_in_three_dimensions():
    sweep = Sweep("own", "own", 2, ["a", "b"], [1.0], ["PRVEM1", "HHO"])
    rows = [
        Result("own", mesh, 2, 1.0, method, size * 8**n, 4.0**-n, 1.0, 2.0 if n else None)
        for n, mesh in enumerate("ab")
        for method, size in (("PRVEM1", 10), ("HHO", 12))
    ]
    table, data = table_of(Exhibit("velocity", sweep, 1.0), rows)
    assert table.header == ["mesh", *["ndof", "error", "rate"] * 2]
    assert data.splitlines()[2] == "80 0.25 2.0 96 0.25 2.0"
    assert chart_of(Exhibit("convergence", sweep, 1.0), rows).h_power == -1 / 3


def test_a_picture_of_polyhedra(tmp_path, monkeypatch):
    monkeypatch.setattr("prvem.pipeline.figures.meshes.MAX_EDGES", 10)
    save_mesh_picture(load_mesh("cubes0"), tmp_path / "mesh")
    assert "{mesh.pdf}" in (tmp_path / "mesh.tex").read_text() and (tmp_path / "mesh.pdf").exists()
    assert np.loadtxt(tmp_path / "mesh.dat", skiprows=1).shape == (54 - 6, 6)

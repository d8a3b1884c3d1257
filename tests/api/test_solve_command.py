import json

import meshio
import numpy as np
import pytest
from matplotlib.image import imread

from prvem import load_mesh, read_mesh, solve, write_mesh
from prvem.cli import main
from prvem.pipeline.table_job import ERROR_COLUMNS


def test_json_is_a_row_of_errors_csv(capsys):
    assert (
        main(
            ["solve", "T1", "--problem", "vorticity", "--nu", "1e-4", "--method", "evem", "--json"]
        )
        == 0
    )
    row = json.loads(capsys.readouterr().out)
    solution = solve(load_mesh("T1"), "vorticity", 1e-4, "EVEM")
    errors = solution.errors()
    assert row.pop("velocity_l2_error") == solution.l2_error()
    assert row.pop("kinetic_energy") == solution.kinetic_energy()
    assert list(row) == [*ERROR_COLUMNS, "cells"]
    assert list(row.values()) == ["vorticity", "T1", 2, 1e-4, "EVEM", 763, *errors, None, None, 72]


def test_own_files_in_and_out(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_mesh("my mesh.msh", load_mesh("triangles1"))
    (tmp_path / "flow.yaml").write_text("boundary: {left: [6*y*(1 - y), 0], right: outflow}")
    outputs = [
        "--output",
        "out/flow.vtu",
        "--plot",
        "flow.png",
        "--flux",
        "right",
        "--force",
        "top",
    ]
    assert main(["solve", "my mesh.msh", "--problem", "flow.yaml", "--order", "3", *outputs]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"flow on my mesh.msh: PRVEM2, order 3, nu = 1", "flux, right 1", "drag, top 6"} <= set(
        lines
    )
    assert read_mesh("out/flow.vtu").n_cells == load_mesh("triangles1").n_cells
    assert imread("flow.png").std() > 0.1


@pytest.mark.parametrize(("mesh", "velocity"), [("T0", "[y^4, 0]"), ("cubes0", "[y^4, 0, 0]")])
def test_the_estimate_is_printed_saved_and_drawn(mesh, velocity, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flow.yaml").write_text(f"velocity: {velocity}\npressure: 0")
    command = f"solve {mesh} --problem flow.yaml --estimate --force top --torque top".split()
    assert main([*command, "--json", "-o", "a.vtu", "--plot", "a.png"]) == 0
    row = json.loads(capsys.readouterr().out)
    assert row["velocity_estimate"] == pytest.approx(row["velocity_error"], rel=0.1)
    error = abs(row["force"]["top"]["drag"] + 4)
    assert error < row["force_estimate"]["top"]["drag"] < 3 * error
    shares = np.concatenate(meshio.read("a.vtu").cell_data["velocity_estimate"])
    assert np.sqrt(np.nansum(shares**2)) == pytest.approx(row["velocity_estimate"])
    assert main(command) == 0
    assert capsys.readouterr().out.count(" ± ") == {"T0": 3, "cubes0": 6}[mesh]


@pytest.mark.parametrize(("limit", "met"), [("1e4", True), ("350", False)])
def test_a_tolerance_refines(limit, met, capsys):
    command = f"solve T0 --problem vorticity --tolerance 0.1 --max-unknowns {limit} --json"
    assert main(command.split()) == 0
    out, err = capsys.readouterr()
    row = json.loads(out)
    assert row["tolerance_met"] == met == (row["relative_velocity_estimate"] <= 0.1)
    assert row["cells"] == row["rounds"][-1]["cells"] > 18
    assert err.count("round ") == len(row["rounds"])
    assert ("warning: the tolerance 0.1 was missed" in err) != met


def test_progress_goes_to_stderr(monkeypatch, capsys):
    monkeypatch.setenv("PRVEM_PROGRESS", "1")
    main(["solve", "T0", "--problem", "lattice", "--nu", "0.1", "--json"])
    out, err = capsys.readouterr()
    assert "/40" in err
    assert json.loads(out)["cells"] == 18


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("T0 --problem vorticity --nu 0", "--nu must be a positive number"),
        ("T0 --problem vorticity --nu -1e-4", "--nu must be a positive number"),
        ("T0 --problem vorticity --nu nan", "--nu must be a positive number"),
        ("T0 --problem vorticity --nu 1e-300", "outside the limits"),
        ("T0 --problem vorticty", "did you mean 'vorticity'"),
        ("T0 --problem gone.yaml", "gone.yaml: cannot be read"),
        ("T0 --problem vorticity --method PRVEN1", "did you mean 'PRVEM1'"),
        ("T0 --problem vorticity --method PRVEM2", "D_V3"),
        ("T0 --problem vorticity --order 0", "order must be"),
        ("T99 --problem vorticity", "limits"),
        ("T9 --problem cavity --order 5", "unknowns need about"),
        ("gone.off --problem vorticity", "gone.off: cannot be read"),
        ("T0 --problem cylinder", "cylinder on T0: unknown boundary part 'inlet'"),
        ("T0 --problem vorticity --flux rigth", "did you mean 'right'"),
        ("T0 --problem vorticity --plot a.doc", "must end in .png"),
        ("T0 --problem vorticity --output a.pvd", "is steady"),
        ("T0 --problem vorticity --history h.csv", "is steady"),
        ("T0 --problem lattice --history h.txt", "must end in .csv"),
        ("T0 --problem lattice --history-plot h.png", "--history, which is not given"),
        ("T0 --problem lattice --history h.csv --history-plot a.png", "a file each"),
        ("T0 --problem lattice --history h.csv --probe 2 0", "--probe 2 0: the point lies outside"),
        ("T0 --problem vorticity --probe 0.5", "--probe needs the coordinates"),
        ("T0 --problem vorticity --probe 0 0 0", "the mesh is in 2D"),
        ("T0 --problem vorticity --about 0 0", "--torque, which is not given"),
        ("T0 --problem vorticity --tolerance 0", "--tolerance must be a positive"),
        ("T0 --problem vorticity --max-unknowns 9", "--tolerance, which is not given"),
        ("T0 --problem lattice --every 0", "every must be"),
        ("T0 --problem cavity --nu 1e-9", "residuals: "),
    ],
)
def test_bad_input_gives_one_line_and_no_output(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert main(["solve", "--output", "a.vtu", "--plot", "a.png", *arguments.split()]) == 1
    out, err = capsys.readouterr()
    assert message in err
    assert (out, err.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])


def test_the_mesh_file_is_never_overwritten(tmp_path, capsys):
    write_mesh(path := tmp_path / "mesh.vtu", load_mesh("T0"))
    assert main(["solve", str(path), "--problem", "vorticity", "--output", str(path)]) == 1
    assert "would replace this input" in capsys.readouterr().err

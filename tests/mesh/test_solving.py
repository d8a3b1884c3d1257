"""Meshes as users bring them, through the solver."""

import csv

import numpy as np
import pytest
from mesh.samples import soup

import prvem
from prvem.exceptions import MeshWarning
from prvem.solution.norms import round_off

CELLS = {
    "Cells2D.vtu": 128,
    "Star3.obj": 909,
    "Ulike2.off": 80,
    "cylinder_stokes.msh": 293,
    "distortionPoly128.mat": 128,
    "hexa1_2.typ2": 441,
    "mesh2_1.vtu": 16,
    "mesh3_2.typ2": 160,
    "meshRC1.mat": 400,
    "meshdataKovasznay1000.mat": 1000,
    "mixedtriquad.msh": 52,
}


@pytest.mark.filterwarnings("error::prvem.exceptions.MeshWarning")
@pytest.mark.parametrize("name", CELLS)
def test_third_party_meshes(shared, name):
    mesh = prvem.read_mesh(shared / "meshes" / name)
    assert mesh.n_cells == CELLS[name]
    solver, problem = prvem.Solver(mesh), prvem.load_problem("potential3")
    robust = solver.solve(problem, method="PRVEM1")
    assert robust.errors().velocity < min(round_off(robust).velocity, 1e-10)

    with (shared / "meshes" / "expected.csv").open() as table:
        rows = {row["file"]: row for row in csv.DictReader(table)}
    assert rows.keys() <= CELLS.keys()
    if expected := rows.get(name):
        assert solver.ndof == int(expected["ndof"])
        for method in ("CVEM", "EVEM"):
            error = solver.solve(problem, method=method).errors().velocity
            assert abs(error - float(expected[method])) <= 1e-7 * error + 1e-11


def test_a_mended_mesh_gives_the_errors_of_the_clean_one():
    clean = prvem.load_mesh("T1")
    points, cells = soup(clean)
    # The lowest L-shaped cell forgets the hanging node that it shares with its right neighbour.
    assert len(cells[33]) == 8
    cells[33] = np.delete(cells[33], 2)
    with pytest.warns(MeshWarning) as caught:
        mended = prvem.Mesh(points, [cell[::-1] for cell in cells])
    assert [str(warning.message).split()[0] for warning in caught] == ["merged", "added"]
    problem = prvem.load_problem("vorticity")
    errors = [prvem.Solver(m).solve(problem, method="PRVEM0").errors() for m in (clean, mended)]
    assert errors[1].velocity == pytest.approx(errors[0].velocity, rel=1e-10)
    assert errors[1].pressure == pytest.approx(errors[0].pressure, rel=1e-10)

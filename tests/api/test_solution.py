import pickle
import subprocess
import sys

import meshio
import numpy as np
import pytest

import prvem
from prvem import InputError, load_mesh, solve

POINTS = np.random.default_rng(0).random((4, 25, 2))


def potential(points):
    x, y = np.moveaxis(points, -1, 0)
    return np.stack([3 * x**2 - 3 * y**2, -6 * x * y], axis=-1)


@pytest.fixture(scope="module")
def exact():
    return solve(load_mesh("T1"), {"velocity": ["3*x^2 - 3*y^2", "-6*x*y"], "pressure": "x - y"})


@pytest.mark.parametrize("method", ["CVEM", "EVEM", "PRVEM1", "PRHHO1"])
def test_a_solution_can_pass_between_processes(method):
    flow = solve(load_mesh("voronoi0"), "vorticity", method=method)
    assert pickle.loads(pickle.dumps(flow)).errors() == flow.errors()


def test_values_at_points_keep_their_shape(exact):
    assert exact.velocity(POINTS) == pytest.approx(potential(POINTS), abs=1e-13)
    assert exact.velocity(POINTS, "prvem-bdm2") == pytest.approx(potential(POINTS), abs=1e-13)
    assert exact.pressure(POINTS) == pytest.approx(POINTS @ [1, -1], abs=1e-12)
    assert exact.velocity((1, 1)) == pytest.approx([0, -6])
    assert exact.velocity(np.empty((0, 2))).shape == (0, 2)


def test_the_reconstruction_conserves_mass_through_any_line():
    solution = solve(load_mesh("T0"), "vorticity")
    y = (np.arange(20_000) + 0.5) / 20_000
    line = np.column_stack([np.full_like(y, 0.31), y])
    fluxes = [
        abs(solution.velocity(line, kind)[:, 0].mean()) for kind in ("reconstruction", "projection")
    ]
    assert fluxes[0] < 1e-7 < 1e-6 < fluxes[1]


def test_bad_points(exact):
    with pytest.raises(InputError, match=r"\(1.5, 0.5\) lies outside"):
        exact.pressure([[0.5, 0.5], [1.5, 0.5]])
    assert np.isnan(exact.pressure([[0.5, 0.5], [1.5, 0.5]], outside=np.nan)).tolist() == [
        False,
        True,
    ]
    with pytest.raises(InputError, match="finite pairs"):
        exact.velocity([0.1, 0.2, 0.3])
    with pytest.raises(InputError, match="did you mean 'reconstruction'"):
        exact.velocity([0.1, 0.2], "reconstructed")


def test_errors_need_an_exact_solution():
    with pytest.raises(InputError, match="need an exact solution"):
        solve(load_mesh("T0"), {"force": ["y", 0]}).errors()


def test_saved_file_holds_polygons_velocity_and_pressure(exact, tmp_path):
    exact.save(tmp_path / "flow.vtu")
    saved = meshio.read(tmp_path / "flow.vtu")
    points = saved.points[:, :2]
    assert saved.point_data["velocity"][:, :2] == pytest.approx(potential(points), abs=1e-13)
    assert saved.point_data["pressure"] == pytest.approx(points @ [1, -1], abs=1e-12)
    assert sum(len(block) for block in saved.cells if block.type != "line") == 72
    assert set(saved.cell_data) >= {"velocity", "pressure"}


def test_every_public_name_exists_and_the_core_stays_light():
    assert all(getattr(prvem, name) for name in prvem.__all__)
    script = (
        "import prvem, sys; prvem.solve(prvem.load_mesh('T0'), 'vorticity'); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"matplotlib", "pandas", "snakemake", "prvem.pipeline.audit"} & set(loaded)

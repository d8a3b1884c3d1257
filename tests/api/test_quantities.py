import runpy
from pathlib import Path

import meshio
import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.path import Path as Outline
from scipy.integrate import quad

from prvem import InputError, Mesh, load_mesh, solve

SIDES = ["left", "right", "bottom", "top", "front", "back"]
POINTS = np.random.default_rng(0).random((30, 2))
WAVE = {
    "velocity": ["exp(y)*(sin(2*x + y) + cos(2*x + y))", "-2*exp(y)*cos(2*x + y)"],
    "pressure": "cos(pi*x)*y",
}


def annulus(rings, sectors):
    """Between the radii 1 and 2 about (3, 1)."""
    r, angle = np.meshgrid(np.linspace(1, 2, rings + 1), np.arange(sectors) * 2 * np.pi / sectors)
    vertices = np.column_stack([3 + (r * np.cos(angle)).ravel(), 1 + (r * np.sin(angle)).ravel()])
    here = np.arange(len(vertices)).reshape(r.shape)
    ahead = np.roll(here, -1, axis=0)
    cells = np.stack([here[:, :-1], here[:, 1:], ahead[:, 1:], ahead[:, :-1]], axis=2)
    rims = {name: np.c_[here[:, i], ahead[:, i]] for name, i in [("inner", 0), ("outer", -1)]}
    return Mesh(vertices, cells.reshape(-1, 4), rims)


@pytest.mark.parametrize(
    ("mesh", "order", "method", "velocity", "spin"),
    [
        ("voronoi1", 2, None, ["-y", "x"], 2),
        ("T0", 1, None, ["-y", "x"], 2),
        ("T0", 3, "PRHHO2", ["-y", "x"], 2),
        ("polyhedra0", 2, None, ["2*z - y", "x", "-2*x"], [0, 4, 2]),
        ("cubes0", 1, None, ["2*z - y", "x", "-2*x"], [0, 4, 2]),
    ],
)
def test_a_rigid_rotation_has_no_stress(mesh, order, method, velocity, spin):
    solution, d = solve(load_mesh(mesh), {"boundary": velocity}, None, method, order), len(velocity)
    for side in SIDES[: 2 * d]:
        assert np.r_[solution.force(side), solution.torque(side)] == pytest.approx(0, abs=1e-12)
    assert solution.wall_shear([0.3, 1, 0.2][:d]) == pytest.approx(np.zeros(d), abs=1e-12)
    assert solution.vorticity([0.3] * d) == pytest.approx(spin)


@pytest.mark.parametrize("stress", [{}, {"stress": "symmetric"}, {"viscosity": "nu + 0*x"}])
@pytest.mark.parametrize("method", ["PRVEM1", "PRHHO1"])
def test_force_torque_and_shear_of_a_quadratic_flow_in_space(method, stress):
    problem = {"velocity": ["y^2", "x*z", "x*y"], "pressure": "x - 1/2", **stress}
    solution = solve(load_mesh("polyhedra0"), problem, 3, method)
    # On y = 1 the traction σ n is (6 + 3 z, 1/2 - x, 6 x).
    assert solution.force("top") == pytest.approx((-7.5, 0, -3), abs=1e-10)
    assert solution.torque("top", (0, 1, 0)) == pytest.approx([0, -2, 1 / 12], abs=1e-10)
    assert solution.wall_shear([0.2, 1, 0.4]) == pytest.approx([-7.2, 0, -1.2], abs=1e-10)
    assert solution.kinetic_energy() == pytest.approx((1 / 5 + 2 / 9) / 2)
    assert solution.l2_error() < 1e-12


@pytest.mark.parametrize(("method", "order"), [("PRVEM1", 2), ("PRHHO1", 2), ("PRVEM2", 3)])
def test_the_force_on_one_side_converges_faster_than_the_stress(method, order):
    nu = 1e-3

    def traction(x):
        sine, cosine = np.e * np.sin(2 * x + 1), np.e * np.cos(2 * x + 1)
        return nu * (2 * cosine + 4 * sine), 4 * nu * (sine - cosine) - np.cos(np.pi * x)

    tests = [lambda x: (1, 0), lambda x: (0, 1), lambda x: (-1, x)]
    exact = [-quad(lambda x, v=v: np.dot(traction(x), v(x)), 0, 1)[0] for v in tests]
    errors = []
    for mesh in ("voronoi0", "voronoi2"):
        solution = solve(load_mesh(mesh), WAVE, nu, method, order)
        errors.append(abs(np.r_[solution.force("top"), solution.torque("top")] - exact).max())
    assert errors[1] < min(errors[0] / 4 ** (order + 0.6), 1e-4)


def test_the_forces_on_the_parts_add_up_to_the_weight():
    solution = solve(load_mesh("voronoi1"), {"force": ["y^2", "-3*x^2"]})
    total = np.sum([solution.force(side) for side in SIDES[:4]], axis=0)
    assert total == pytest.approx([1 / 3, -1], abs=1e-12)


def test_a_varying_viscosity_enters_force_and_shear():
    problem = {"viscosity": "1 + x", "velocity": ["y", 0], "pressure": 0}
    solution = solve(load_mesh("voronoi0"), problem)
    assert solution.force("top") == pytest.approx((-1.5, 0), abs=1e-10)
    assert solution.wall_shear([0.25, 0]) == pytest.approx([1.25, 0], abs=1e-10)


@pytest.mark.parametrize("top", ["no-slip", "slip"])
def test_the_walls_of_a_periodic_channel_bear_the_force(top):
    problem = {"force": [2, 0], "boundary": {"right": {"periodic": "left"}, "top": top}}
    solution = solve(load_mesh("voronoi1"), problem)
    drags = [solution.force(side).drag for side in ("bottom", "top")]
    assert drags == pytest.approx([2, 0] if top == "slip" else [1, 1], abs=1e-10)
    assert solution.stream_function([0.3, 1]) == pytest.approx(solution.flux("right"))
    assert solution.estimate().absolute < 1e-11


@pytest.mark.parametrize("method", ["PRVEM2", "PRHHO2"])
def test_couette_flow_between_cylinders(method):
    turning = "(4/((x - 3)^2 + (y - 1)^2) - 1)/3"
    problem = {"velocity": [f"(1 - y)*{turning}", f"(x - 3)*{turning}"], "pressure": 0}
    solution = solve(annulus(4, 32), problem, 0.5, method, 3)
    assert solution.torque("inner", (3, 1)) == pytest.approx(-8 * np.pi / 3, rel=1e-5)
    assert solution.torque("outer") == pytest.approx(8 * np.pi / 3, rel=1e-5)
    between = np.array([np.cos(np.pi / 32), np.sin(np.pi / 32)])  # the circle is off the polygon
    shear = np.array([-between[1], between[0]]) / (3 * between[0] ** 2)  # on the chord
    assert solution.wall_shear([3, 1] + 2 * between) == pytest.approx(shear, abs=2e-3)
    psi = solution.stream_function([[1, 1], [3, 3], [4, 1], [3, 0]])
    assert psi == pytest.approx((4 / 3 * np.log(2) - 1 / 2) * np.array([0, 0, 1, 1]), abs=1e-5)


def test_a_source_in_a_hole_has_streamlines_but_no_stream_function(tmp_path):
    problem = {"boundary": {"inner": ["x - 3", "y - 1"], "outer": "outflow"}}
    solution = solve(annulus(2, 12), problem)
    with pytest.raises(InputError, match="a net flux of 6 passes"):
        solution.stream_function([1, 1])
    solution.save(tmp_path / "a.vtu")
    assert "stream_function" not in meshio.read(tmp_path / "a.vtu").point_data
    for line in streamlines(solution):
        assert np.ptp(np.unwrap(np.arctan2(line[:, 1] - 1, line[:, 0] - 3))) < 0.05


@pytest.mark.parametrize("method", ["PRVEM2", "PRVEM-BDM3", "EVEM", "PRHHO2"])
def test_the_stream_function_has_the_reconstruction_as_its_curl(method):
    solution, h = solve(load_mesh("T1"), WAVE, 1, method, 3), 1e-6
    psi, (x, y) = solution.stream_function, POINTS.T
    slopes = [(psi(POINTS + step) - psi(POINTS - step)) / (2 * h) for step in ([0, h], [-h, 0])]
    assert np.transpose(slopes) == pytest.approx(
        solution.velocity(POINTS, "reconstruction"), abs=1e-8
    )
    assert psi(POINTS) == pytest.approx(np.sin(2 * x + y) * np.exp(y), abs=1e-4)
    vorticity = np.exp(y) * (4 * np.sin(2 * x + y) - 2 * np.cos(2 * x + y))
    assert solution.vorticity(POINTS) == pytest.approx(vorticity, abs=0.03)


def streamlines(solution):
    (lines,) = (c for c in solution.plot().axes[0].collections if isinstance(c, LineCollection))
    return lines.get_segments()


def test_the_eddies_behind_the_cylinder_are_closed_curves():
    lines = streamlines(solve(load_mesh("cylinder1"), "cylinder"))
    closed = [Outline(line) for line in lines if (line[0] == line[-1]).all()]
    for centre in [(0.277, 0.22), (0.277, 0.18)]:
        assert sum(line.contains_point(centre) for line in closed) >= 2


def test_the_l2_error_gains_an_order():
    coarse, fine = (solve(load_mesh(mesh), WAVE, 1e-6).l2_error() for mesh in ("T1", "T2"))
    assert np.log2(coarse / fine) == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize(
    ("mesh", "order", "velocity"), [("T0", 2, [1, 2]), ("polyhedra0", 1, [1, 2, 0])]
)
def test_facet_fluxes_run_from_the_first_cell_to_the_second(mesh, order, velocity):
    solution = solve(mesh := load_mesh(mesh), {"boundary": velocity}, order=order)
    cells, flux = solution.facet_fluxes()
    assert np.flatnonzero(cells[:, 1] < 0).tolist() == mesh.boundary_facets.tolist()
    assert flux[mesh.boundaries["bottom"]].sum() == pytest.approx(-2)
    assert flux[mesh.boundaries["right"]].sum() == pytest.approx(1)
    sums = np.bincount(cells.ravel() + 1, np.c_[flux, -flux].ravel())
    assert sums == pytest.approx(0, abs=1e-13)
    assert solution.facet_fluxes("projection").flux == pytest.approx(flux, abs=1e-13)


def test_a_transported_constant_stays_constant_only_with_the_reconstruction(capsys):
    runpy.run_path(str(Path(__file__).resolve().parents[2] / "examples/transport.py"))
    robust, projected = (float(line.split()[-1]) for line in capsys.readouterr().out.splitlines())
    assert robust < 1e-12 and projected > 1e-3


@pytest.mark.parametrize("method", ["PRVEM1", "PRHHO1"])
def test_the_fields_in_the_file(method, tmp_path):
    solution = solve(load_mesh("voronoi0"), {"boundary": ["y^2", 0]}, method=method)
    solution.save(tmp_path / "a.vtu")
    saved = meshio.read(tmp_path / "a.vtu")
    (x, y, _), fields = saved.points.T, saved.point_data
    assert fields["vorticity"] == pytest.approx(-2 * y, abs=1e-12)
    assert fields["stream_function"] == pytest.approx(y**3 / 3, abs=1e-12)
    between = (x > 0) & (x < 1)
    assert fields["wall_shear"][between, 0] == pytest.approx(-2.0 * (y == 1)[between], abs=1e-12)
    assert {"vorticity", "kinetic_energy"} <= set(saved.cell_data)


def test_what_does_not_exist_is_refused():
    solution = solve(load_mesh("cubes0"), {"boundary": [1, 0, 0]})
    with pytest.raises(InputError, match="only in 2D"):
        solution.stream_function([0.5, 0.5, 0.5])
    with pytest.raises(InputError, match=r"\(0.5, 0.5, 0.5\) does not lie on the boundary"):
        solution.wall_shear([0.5, 0.5, 0.5])
    with pytest.raises(InputError, match="finite triples"):
        solution.torque("top", (0, 0))
    assert solution.wall_shear(np.empty((0, 3))).shape == (0, 3)


def test_a_wall_keeps_its_whole_force_at_a_periodic_seam():
    problem = {"viscosity": "1 + y", "boundary": {"top": [1, 0], "right": {"periodic": "left"}}}
    drag = solve(load_mesh("squares1"), problem).force("bottom").drag
    assert drag == pytest.approx(1 / np.log(2), abs=1e-5)

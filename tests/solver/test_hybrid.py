import numpy as np
import pytest

from prvem import InputError, Problem, Solver, generate_mesh, load_mesh, read_mesh, solve
from prvem.element import simplex
from prvem.solution.norms import best_error, errors_of

CUBIC = {"velocity": ["3*x^2 - 3*y^2", "-6*x*y"], "pressure": "x^4*y - y^5"}
SMOOTH = {"velocity": ["exp(x)*sin(2*y)", "exp(x)*cos(2*y)/2"], "pressure": "cos(3*x*y) + 2"}
every_order = pytest.mark.parametrize("order", [1, 2, 3, 4, 5])


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        (1, (1.066764991341e00, 2.780088532204e-01)),
        (2, (2.063995746779e-02, 5.122060621568e-02)),
        (3, (2.764492575169e-03, 6.727028223878e-03)),
    ],
)
def test_the_errors_of_an_independent_implementation(order, expected):
    assert solve(load_mesh("T0"), CUBIC, 1, "HHO", order).errors() == pytest.approx(expected, 1e-7)


@every_order
@pytest.mark.parametrize("family", ["T", "voronoi"])
def test_rates_and_nearly_the_best_approximation(family, order):
    names = ["HHO", f"PRHHO{order - 1}"]
    coarse, fine = (
        Solver(load_mesh(f"{family}{level}"), order).solve_each("vorticity", 1, names)
        for level in (2, 3)
    )
    gains = np.log(np.divide(errors_of(coarse), errors_of(fine)))
    assert (2 * gains / np.log(fine[0].ndof / coarse[0].ndof) > order - 0.2).all()
    assert 1 <= fine[1].errors().velocity / best_error(fine[1]) < 1.3


@every_order
def test_only_the_classical_load_lets_the_pressure_in(order):
    solver, names = Solver(load_mesh("voronoi0"), order), ["HHO", f"PRHHO{order - 1}"]
    first, second = (
        np.array(errors_of(solver.solve_each(SMOOTH, nu, names)))[:, 0] for nu in (1e-4, 1e-6)
    )
    assert second[0] / first[0] == pytest.approx(100, rel=1e-2)
    assert second[1] == pytest.approx(first[1], rel=1e-4)


@every_order
@pytest.mark.parametrize("boundary", [None, {"right": {"traction": "exact"}}])
def test_exact_on_polynomials_under_any_pressure(order, boundary):
    velocity = [f"2*(x + 2*y)^{order}/30 + y", f"1 - (x + 2*y)^{order}/30"]
    problem = Problem(velocity=velocity, pressure="sin(5*x*y)", boundary=boundary)
    assert solve(load_mesh("T0"), problem, 0.1, f"PRHHO{order - 1}", order).errors()[0] < 1e-11


def test_elements_mix_in_one_list():
    solver, names = Solver(load_mesh("T0")), ["PRHHO1", "CVEM", "hho", "PRVEM1"]
    together = solver.solve_each("vorticity", 1, names)
    alone = [solve(solver.mesh, "vorticity", 1, name) for name in names]
    assert [each.ndof for each in together] == [each.ndof for each in alone]
    assert np.array(errors_of(together)) == pytest.approx(np.array([s.errors() for s in alone]))
    with pytest.raises(InputError, match="another element"):
        together[0].velocity([0.5, 0.5], "PRVEM1")


def test_a_channel_its_quantities_and_its_file(tmp_path):
    import meshio

    problem = Problem(boundary={"left": ["4*y*(1 - y)", 0], "right": "outflow"})
    solution = solve(load_mesh("voronoi1"), problem, 0.5, "PRHHO2", 3)
    assert solution.flux("right") == pytest.approx(2 / 3)
    assert solution.force("bottom") == pytest.approx((2, -2))
    assert solution.velocity([0.3, 0.25], "reconstruction") == pytest.approx([0.75, 0], abs=1e-12)
    solution.save(tmp_path / "flow.vtu")
    saved = meshio.read(tmp_path / "flow.vtu")
    x, y, _ = saved.points.T
    assert saved.point_data["velocity"][:, 0] == pytest.approx(4 * y * (1 - y), abs=1e-12)
    assert saved.point_data["pressure"] == pytest.approx(4 * (1 - x), abs=1e-11)


@pytest.mark.filterwarnings("ignore::prvem.ResolutionWarning")  # order 1 is coarse
@pytest.mark.parametrize("order", [1, 2, 3])
def test_kovasznay_rates(order):
    meshes = [generate_mesh("voronoi", level, box=(-0.5, 1, -0.5, 1.5)) for level in (1, 2)]
    coarse, fine = (solve(m, "kovasznay", None, f"PRHHO{order - 1}", order) for m in meshes)
    assert np.log2(np.divide(coarse.errors(), fine.errors())).min() > order - 0.2


def assert_conforming_and_divergence_free(solution):
    """Of the reconstruction, across all sides of the sub-simplices of a 2D mesh."""
    submesh, (pieces, degree) = solution.space.submesh, solution.velocity_pieces("reconstruction")
    flux = np.einsum("tcca->ta", submesh.gradient(pieces, degree)) * submesh.volumes[:, None]
    scale = 1e-12 * np.abs(pieces).max() * np.ptp(submesh.vertices, axis=0).max()
    assert np.abs(flux).max() < scale
    ends = submesh.simplices[:, simplex.sides(2)]
    along = simplex.hats(simplex.rule(1, 2 * degree)[0]) @ simplex.corners(2)[simplex.sides(2)]
    values = np.einsum("tca,epa->tepc", pieces, [simplex.basis(degree, x) for x in along])
    values = np.where((ends[..., :1] < ends[..., 1:])[..., None], values, values[:, :, ::-1])
    ends = np.sort(ends).reshape(-1, 2)
    normals = np.diff(submesh.vertices[ends], axis=1)[..., ::-1] * [1, -1]
    traces = (values.reshape(len(ends), -1, 2) * normals).sum(axis=2)
    _, first, same = np.unique(ends, axis=0, return_index=True, return_inverse=True)
    assert np.abs(traces - traces[first[same]]).max() < scale


@pytest.mark.filterwarnings("ignore::prvem.MeshWarning")
def test_the_reconstruction_is_conforming_and_divergence_free_on_users_meshes(shared):
    files = [f for f in sorted((shared / "meshes").iterdir()) if f.suffix not in (".md", ".csv")]
    assert len(files) > 10
    for file in files:
        problem = {"force": ["sin(y)", "x^2"], "boundary": [1, 0.5]}
        assert_conforming_and_divergence_free(solve(read_mesh(file), problem, 1, "PRHHO1"))

import numpy as np
import pytest

from prvem import InputError, Mesh, Problem, generate_mesh, load_mesh, solve
from prvem.element import simplex
from prvem.problems.problem import data_of
from prvem.spaces.parts import Parts

POISEUILLE = ["4*y*(1 - y)", 0]
SMOOTH = {"velocity": ["exp(x)*sin(2*y)", "exp(x)*cos(2*y)/2"], "pressure": "cos(3*x*y) + 2"}


@pytest.mark.parametrize(
    "outlet", ["outflow", "Do-Nothing", {"traction": [0, 0]}, {"outflow": True}]
)
def test_poiseuille_flow_leaves_through_an_outflow(outlet):
    problem = Problem(boundary={"left": POISEUILLE, "right": outlet})
    solution = solve(load_mesh("voronoi1"), problem, nu=0.5)
    points = np.random.default_rng(0).random((50, 2))
    x, y = points.T
    assert solution.velocity(points) == pytest.approx(
        np.column_stack([4 * y * (1 - y), 0 * y]), abs=1e-13
    )
    assert solution.pressure(points) == pytest.approx(4 * (1 - x), abs=1e-12)
    fluxes = [solution.flux(part) for part in ("left", "x == 1", "top", None)]
    assert fluxes == pytest.approx([-2 / 3, 2 / 3, 0, 0], abs=1e-14)


@pytest.mark.parametrize("order", [3, 4])
def test_force_on_parts_that_touch_others(order):
    problem = Problem(boundary={"left": POISEUILLE, "right": "outflow"})
    solution = solve(load_mesh("T1"), problem, nu=0.5, order=order)
    assert solution.force("bottom") == pytest.approx((2, -2), abs=1e-12)
    assert solution.force("left") == pytest.approx((-4, 0), abs=1e-12)
    assert solution.force("right") == pytest.approx((0, 0), abs=1e-12)


def test_buoyancy_of_the_cylinder():
    mesh = load_mesh("cylinder0")
    drag, lift = solve(mesh, Problem(force=[0, -9.81])).force("cylinder")
    assert (drag, lift) == pytest.approx((0, 9.81 * (2.2 * 0.41 - mesh.areas.sum())), abs=1e-12)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize(
    "boundary", [None, {"right": {"traction": "exact"}, "top": {"traction": "exact"}}]
)
def test_rates_with_non_polynomial_boundary_data(order, boundary):
    problem = Problem(**SMOOTH, boundary=boundary)
    coarse, fine = (solve(load_mesh(name), problem, order=order) for name in ("T2", "T3"))
    assert np.log2(np.divide(coarse.errors(), fine.errors())).min() > order - 0.15
    assert fine.flux("right") == pytest.approx(
        np.e * (1 - np.cos(2)) / 2, abs=1e-6 if boundary else 1e-14
    )


@pytest.mark.parametrize("method", ["PRVEM0", "PRVEM1", "PRVEM-BDM1", "PRVEM-BDM2"])
def test_a_traction_keeps_pressure_robustness(method):
    problem = Problem(
        velocity=[0, 0], pressure="sin(5*y) + x^7", boundary={"right": {"traction": "exact"}}
    )
    assert solve(load_mesh("T0"), problem, method=method).errors().velocity < 1e-14


def test_a_traction_fixes_the_pressures_constant():
    solution = solve(load_mesh("T0"), Problem(boundary={"top": {"traction": [0, -3]}}))
    assert solution.pressure([0.2, 0.7]) == pytest.approx(3)
    assert solution.ndof == 177 - 1 + 2 * 7


def test_parts_by_condition_and_later_parts_win():
    parts = {
        "side": {"where": "x = 0", "velocity": [1, 0]},
        "shut": {"where": lambda x, y: (x < 1e-9) & (y > 0.5), "velocity": [0, 0]},
        "exit": {"where": "x == 1 and not y < 0.75", "outflow": True},
    }
    solution = solve(load_mesh("T1"), Problem(boundary=parts))
    assert [solution.flux(name) for name in parts] == pytest.approx([-0.5, 0, 0.5], abs=1e-14)


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    "where", ["x^2 + y^2 <= ({}/4)^2", "x^2 + y^2 < ({}/4)^2", "x + y == {}/8"]
)
def test_a_conditions_tolerance_is_a_distance(size, where):
    mesh = generate_mesh("squares", 0, box=(0, size, 0, size))
    solution = solve(mesh, Problem(boundary=[1, 1]))
    assert solution.flux(where.format(size)) == pytest.approx(-size / 2)


def test_a_lid_does_not_leak():
    solution = solve(load_mesh("T1"), Problem(boundary={"top": [1, 0]}))
    assert [solution.flux("left"), solution.flux("right")] == pytest.approx([0, 0], abs=1e-15)
    assert not solution.state.velocity[0, 4:8].any()  # the upper corners are vertices 2 and 3


def test_balanced_data_with_a_jump_inside_an_edge_is_accepted():
    problem = Problem(boundary={"left": ["where(y < 0.3, 1, 0)", 0], "right": [0.3, 0]})
    assert solve(load_mesh("T0"), problem).flux("left") == pytest.approx(-0.3, abs=1e-4)


@pytest.mark.parametrize(
    ("mesh", "profile", "integral"),
    [
        ("voronoi1", "where(0.675 < y < 0.695, 1, 0)", 0.02),
        ("voronoi1", "where(y < 0.23, 1, 0)", 0.23),
        ("voronoi1", "max(0, (y - 0.675)*(0.695 - y))", 0.02**3 / 6),
        ("voronoi1", "exp(-1e7*(y - 0.685)^2) + 1e-3", np.sqrt(np.pi / 1e7) + 1e-3),
        ("voronoi1", lambda x, y: (abs(y - 0.685) < 0.01).astype(float), 0.02),
        ("polyhedra0", "where((y - 0.37)^2 + (z - 0.61)^2 < 0.02^2, 1, 0)", np.pi * 0.02**2),
    ],
)
def test_data_much_narrower_than_a_facet_acts_in_full(mesh, profile, integral):
    mesh = load_mesh(mesh)
    data, open_side = [profile, 0, 0][: mesh.dimension], {"right": "outflow"}
    inflow = solve(mesh, {"boundary": {"left": data} | open_side})
    assert inflow.flux("right") == pytest.approx(integral, rel=1e-3)
    drag = {"resistance": 1, "boundary": {"all": {"where": "x > -1", "traction": [0] * len(data)}}}
    drag["boundary"]["left"] = {"traction": data}
    pushed = solve(mesh, drag)  # ∫ α u balances the traction
    mean = pushed.space.piecewise(pushed.setting.method, pushed.state.velocity[0])[:, 0, 0]
    assert mean @ pushed.space.submesh.volumes == pytest.approx(integral, rel=1e-3)


def test_data_that_vanishes_on_the_boundary_only_to_round_off():
    velocity = ["sin(pi*x)^2*sin(2*pi*y)", "-sin(2*pi*x)*sin(pi*y)^2"]
    assert abs(solve(load_mesh("T0"), Problem(velocity=velocity, pressure=0)).flux()) < 1e-20


@pytest.mark.filterwarnings("ignore::prvem.ResolutionWarning")
def test_round_off_on_a_slanted_wall_is_not_resolved_but_a_faint_kink_is(monkeypatch):
    panels, rule, square = [], simplex.composite_rule, load_mesh("T0")
    monkeypatch.setattr(simplex, "composite_rule", lambda *a: panels.append(a[2]) or rule(*a))
    mesh = Mesh.trusted(square.vertices @ [[1, 1], [-1, 1]] / 2, square.offsets, square.indices)
    a, b = "sin(pi*(y + x))^2*sin(2*pi*(y - x))", "sin(2*pi*(y + x))*sin(pi*(y - x))^2"
    solve(mesh, Problem(velocity=[f"{a} + {b}", f"{a} - {b}"], pressure=0))
    assert max(panels) == 1
    solve(mesh, Problem(velocity=[f"{a} + {b} + 1e-6*abs(y - 0.37)", f"{a} - {b}"], pressure=0))
    assert max(panels) > 100


def test_a_pole_inside_does_not_hide_a_jump_on_the_boundary():
    square = "((x - 5/9)^2 + (y - 4/9)^2)"  # about a triangle's centroid
    velocity = [f"where(y < 0.37, 1, 0) - (y - 4/9)/{square}", f"(x - 5/9)/{square}"]
    solution = solve(load_mesh("triangles0"), Problem(velocity=velocity, pressure=0, force=[0, 0]))
    assert solution.flux("left") == pytest.approx(np.log(50 / 41) / 2 - 0.37, abs=1e-4)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({"boundary": {"left": POISEUILLE}}, r"net outward flux of -0\.666667"),
        ({"boundary": ["1e-9*x", 0]}, "net outward flux of 1e-09"),
        ({"boundary": {"lfet": "outflow"}}, "did you mean 'left'"),
        ({"boundary": {"a": {"where": "x > 2", "outflow": True}}}, "no boundary edge"),
        (
            {"boundary": {"left": "outflow", "a": {"where": "x < 0.1", "velocity": [0, 0]}}},
            "cover all",
        ),
        ({"boundary": "outflow", "equations": "navier-stokes"}, "up to a constant"),
        ({"force": ["sqrt(x - 0.5)", 0]}, r"force is not finite at \(x, y\)"),
        ({"force": lambda x, y: (x / 0, y)}, "force is not finite"),
        ({"boundary": ["1/x", 0]}, r"not finite at \(x, y\) = \(0, "),
        ({"velocity": ["x", "y"], "pressure": 0}, "not divergence-free; div u = 2"),
    ],
)
def test_unusable_data_is_refused(problem, message):
    with pytest.raises(InputError, match=message):
        solve(load_mesh("T0"), problem)


@pytest.mark.parametrize(
    "inlet",
    [
        {"pressure": 8},
        {"pressure": lambda x, y, nx: -8 * nx},
        {"traction": ["-8*nx", "-8*ny"]},
        ["-4*y*(1 - y)*nx", "ny"],
    ],
)
def test_pressures_and_normals(inlet):
    problem = Problem(boundary={"left": inlet, "right": {"pressure": 0}})
    solution = solve(load_mesh("voronoi0"), problem)
    assert [solution.flux("right"), solution.pressure([0.5, 0.2])] == pytest.approx([2 / 3, 4])


@pytest.mark.parametrize("method", ["PRVEM1", "PRHHO1"])
def test_a_pressure_holds_a_fluid_at_rest_in_space(method):
    ends = {"ends": {"where": "abs(nz) == 1", "pressure": "exact"}, "top": {"pressure": "x^5*z"}}
    problem = Problem(velocity=[0, 0, 0], pressure="x^5*z*y^2", boundary=ends)
    assert solve(load_mesh("polyhedra0"), problem, 1e-4, method).errors().velocity < 1e-10


def test_a_condition_keeps_the_tiny_facets_of_a_graded_mesh():
    mesh = Mesh([[0, 0], [1e-8, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2, 3, 4]])
    parts = Parts(mesh, data_of(Problem(), 2))
    assert len(parts.facets("y == 0 and x > 0")) == 2


def test_a_function_keeps_its_own_parameter_named_like_the_normal():
    def lid(x, y, nx=2):
        return np.sin(nx * np.pi * x) ** 2, 0 * x

    own, plain = (
        solve(load_mesh("T0"), {"boundary": {"top": top}}).velocity([0.3, 0.7])
        for top in (lid, ["sin(2*pi*x)^2", 0])
    )
    assert own == pytest.approx(plain) and np.abs(own).min() > 0.01

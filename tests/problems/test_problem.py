import json

import numpy as np
import pytest
import sympy
from scipy.special import j0, j1

from prvem import InputError, Problem, load_mesh, load_problem, solve
from prvem.problems import spec
from prvem.problems.catalogue import CATALOGUE
from prvem.problems.problem import data_of

FILE = """# A channel
equations: Stokes
nu: 1e-2
force: [0, -x^2]
boundary:
  left: [4*y*(1 - y), 0]
  exit: {where: x == 1, outflow: true}
"""


@pytest.mark.parametrize(
    "name", [n for n, p in CATALOGUE.items() if {"force", "velocity"} <= set(p)]
)
def test_the_unforced_solutions_solve_their_equations(name):
    derived = load_problem({**CATALOGUE[name], "force": None})
    d = derived.dimension
    assert data_of(derived, d).force(
        np.random.default_rng(0).random((d, 20)), 0.3, 0.02
    ) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    "source", [*CATALOGUE, {"boundary": [1, 0]}, {"boundary": {"b": "outflow", "a": [0, 0]}}]
)
def test_a_resolved_problem_survives_json_with_sorted_keys(source):
    resolved = spec.resolve(source)
    assert spec.resolve(json.loads(json.dumps(resolved, sort_keys=True))) == resolved


def test_formulas_callables_and_sympy_state_the_same_problem():
    x, y = sympy.symbols("x y")
    forms = [
        Problem(velocity=["sin(y)*nu", "x^3"], pressure="exp(x*y)"),
        Problem(velocity=[sympy.sin(y) * sympy.Symbol("nu"), x**3], pressure=sympy.exp(x * y)),
        Problem(
            velocity=lambda x, y, nu: np.array([np.sin(y) * nu, x**3]),
            pressure=lambda x, y: np.exp(x * y),
        ),
        Problem(velocity=["sin(y)*nu", lambda x, y: x * x * x], pressure="exp(x*y)"),
    ]
    errors = [solve(load_mesh("T0"), problem, nu=0.5).errors() for problem in forms]
    assert np.array(errors) == pytest.approx(np.tile(errors[0], (4, 1)), rel=1e-11)


def test_a_function_that_cannot_be_traced_needs_its_derivatives():
    def velocity(x, y):
        return j0(y + 1), 0

    with pytest.raises(InputError, match="velocity: this function cannot be differentiated"):
        Problem(velocity=velocity, pressure=0)
    problem = Problem(
        velocity=velocity,
        pressure=0,
        force=lambda x, y: (j0(y + 1) - j1(y + 1) / (y + 1), 0),
        velocity_gradient=[0, lambda x, y: -j1(y + 1), 0, 0],
    )
    assert solve(load_mesh("T1"), problem, order=4).errors().velocity < 1e-6


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    path = tmp_path / "my channel.YAML"
    path.write_bytes(FILE.replace("\n", "\r\n").encode(encoding))
    solution = solve(load_mesh("T0"), path)
    assert (solution.nu, solution.flux("exit")) == pytest.approx((0.01, 2 / 3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("froce: [0, 1]", "unknown key 'froce'; did you mean 'force'"),
        ("force: [0, 1, 2, 3]", "force: expected a list of 2"),
        ("force: [0, z]", "force has 2 components, but force depends on z"),
        ("{force: [0, 1, 2], boundary: [0, 0]}", "the dimensions disagree"),
        ("force: [0, .nan]", "force: a constant part is not finite"),
        ("force: [0, yes]", "force: expected a formula"),
        ("force: [0, 1]\nforce: [1, 0]", "line 2: the key 'force' appears twice"),
        ("force: [0, 1", "line 1"),
        ("force: !!python/name:os.getcwd", "line 1"),
        ("", "key: value"),
        ("nu: 0", "nu must be a positive number"),
        ("velocity: [1, 0]", "both velocity and pressure"),
        ("equations: navier-stoke", "did you mean 'navier-stokes'"),
        ("initial: [0, 0]", "needs a time interval"),
        ("time: {end: 1, steps: 1e9}", "from 1 to 10,000,000"),
        ("time: {end: 1, step: 4}", "did you mean 'steps'"),
        ("boundary: {a: outlfow}", "did you mean 'outflow'"),
        ("boundary: {a: {velocity: [0, 0], traction: [0, 0]}}", "exactly one of"),
        ("boundary: {a: {traction: exact}}", "needs the problem's velocity"),
        ("boundary: {a: {where: x, outflow: true}}", "where: in 'x': expected comparisons"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, message):
    path = tmp_path / "bad.yaml"
    path.write_text(text)
    with pytest.raises(InputError, match=f"bad.yaml: .*{message}"):
        load_problem(path)


def test_a_function_with_the_wrong_shape_is_refused():
    with pytest.raises(InputError, match="force: the function must return 2"):
        solve(load_mesh("T0"), Problem(force=lambda x, y: x))

"""Conditions, constants, numbers, other languages' spellings, and hints."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from prvem import InputError, Problem, load_mesh, load_problem, solve
from prvem.exceptions import unknown
from prvem.problems import derivation, spec

pytestmark = pytest.mark.filterwarnings("error")


def holds(text, x, y=0.5, z=0.5):
    points = np.array([[x], [y], [z]], dtype=float)
    return bool(derivation.condition("where", text, 3)(points, 0, 1, 1e-7)[0, 0])


@pytest.mark.parametrize(
    ("text", "inside", "outside"),
    [
        ("x < 1e-10", [0, 1e-17], [1e-6]),
        ("abs(x) < 1e-10 or x > 1 - 1e-10", [0, 1e-17, 1, 1 - 1e-16], [0.5]),
        ("x > 0.9999999999", [1], [0.9999]),
        ("x < 10^-10", [0], [1e-6]),
        ("2*(x - 1e-10) < 0", [0], [1e-6]),
        ("x > 10 - 1e-16", [10], [9.9]),
        ("x > 10 + 1e-16", [10.1], [10]),
        ("on_boundary && x[0] > 2.2 - DOLFIN_EPS", [2.2], [2.1]),
        ("not x >= 1e-10", [0], [1e-6]),
        ("!(1e-10 <= x <= 0.9999999999)", [0, 1], [0.5]),
        ("x >= 1e-10", [1e-9], [0]),
        ("x <= 1 - 1e-10", [0.5], [1]),
        ("x != 1e-10", [0], [1e-10]),
        # Without a margin of the user's, round-off does not move a point off its side.
        ("0 < x < 1", [0.5], [1e-9, 1 - 1e-9]),
        ("x < 1/3", [0.3], [1 / 3 - 1e-16]),
        ("x <= 0 | x >= 1", [1e-9, 1 - 1e-9], [0.5]),
        ("x <= 1e-10", [1e-9], [1e-6]),
        ("x == 0.333333333", [1 / 3], [0.3333]),
        ("near(x[0], 1) || near(x[0], 0)", [1e-9, 1], [1e-6]),
        ("near(x, 1, 0.1) && !near(x[1], 0) & x[2] ~= 0", [0.9, 1.05], [0.8]),
        ("not (x < 0.2 or x > 0.8)", [0.2, 0.8], [0.1, 0.9]),
    ],
)
def test_conditions(text, inside, outside):
    assert [x for x in inside + outside if holds(text, x)] == inside


@settings(max_examples=60)
@given(
    side=st.sampled_from([0, 1, -1, 0.5, 2.25, 1000]),
    relation=st.sampled_from(["<", "<=", ">", ">="]),
    sign=st.sampled_from("+-"),
    digits=st.integers(1, 30),
    denied=st.booleans(),
)
def test_a_side_meets_a_margin_as_in_exact_arithmetic(side, relation, sign, digits, denied):
    bound = Fraction(side) + Fraction(f"{sign}1e-{digits}")
    expected = (side < bound) == ("<" in relation)
    text = f"{'not ' * denied}x {relation} {side} {sign} 1e-{digits}"
    assert holds(text, side) == (expected != denied)


PARABOLA = ["4*y*(1 - y)", 0]


@pytest.mark.parametrize(
    ("boundary", "flux"),
    [
        ({"feed": {"where": "x < 1e-10", "velocity": PARABOLA}}, 2 / 3),
        (
            {
                "plates": {"where": "abs(y) < 1e-10 or y > 1 - 1e-10", "velocity": [1, 0]},
                "left": "outflow",
            },
            1,
        ),
        ({"left": ["4*x[1]*(1 - x[1])", 0]}, 2 / 3),
        ({"left": ["4.*y.*(1 - y.^1)./1", 0]}, 2 / 3),
        ({"left": ["1 - pow(2*y - 1, 2)", 0]}, 2 / 3),
        (yaml.safe_load("left: [1 - where(x < 1, pow(2*y - 1, 2), 7), min(0, 1)]"), 2 / 3),
    ],
)
def test_flows_as_users_of_other_solvers_state_them(boundary, flux):
    solution = solve(load_mesh("squares0"), {"boundary": boundary | {"right": "outflow"}})
    assert solution.flux("right") == pytest.approx(flux, rel=1e-12)


def test_functions_of_other_languages():
    text = "log10(100*x) + log2(4) + pow(-x, 3) + where(near(x, 0.1*3), 1, 0) + fabs(-x[1])"
    found = derivation.field("f", text, 1, 2)(np.array([[0.3, 10], [2, 2]]), 0, 1)[0]
    assert found == pytest.approx([np.log10(30) + 2 - 0.027 + 1 + 2, 3 + 2 - 1000 + 2])
    assert derivation.field("f", "pow(x, 3)", 1, 2).degree == 3
    assert Problem(boundary={"a": {"where": "x[2] < 1", "outflow": True}}).dimension == 3


def test_constants_reach_every_formula_and_number(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "constants: {profile: 4*y*(H - y)/H², U: 0.3, H: 2/2, lambda: -2, T: 0.3, d1: 1e-1,\n"
        "            e1: 5, outflow: 1, right: 1}\n"
        "nu: U*H/12\n"
        "time: {end: T, steps: T/d1}\n"
        "boundary:\n"
        "  feed: {where: x < 1e-10*H, velocity: [U*profile*lambda^2*t/T/1e1, 0]}\n"
        "  right: outflow\n"
    )
    resolved = spec.resolve(tmp_path / "a.yaml")
    assert (resolved["nu"], resolved["time"]) == (pytest.approx(0.025), {"end": 0.3, "steps": 3})
    assert spec.resolve(resolved) == resolved
    assert solve(load_mesh("squares0"), resolved).flux("right") == pytest.approx(0.08)
    problem = Problem(constants={"U": 2}, boundary=(sympy.Symbol("U"), "U/4"))
    assert solve(load_mesh("squares0"), problem).velocity([[0.3, 0.4]])[0] == pytest.approx(
        [2, 0.5]
    )


@pytest.mark.parametrize(
    ("constants", "message"),
    [
        ([1], "expected names with values"),
        ({"x": 1}, "'x' is taken"),
        ({"a b": 1}, "no name"),
        ({"a": [1, 0]}, "number or a formula"),
        ({"a": float("inf")}, "number or a formula"),
        ({"a": "1) + (2"}, "not a formula"),
        ({"a": "2*b", "b": "a"}, "a needs b needs a"),
        ({f"a{n + 1}": f"a{n}*a{n}" for n in range(40)}, "limit of 10,000 characters"),
    ],
)
def test_bad_constants(constants, message):
    with pytest.raises(InputError, match=f"constants: .*{message}"):
        Problem(constants=constants)


def test_numbers_may_be_arithmetic():
    for text, value in [("1/40", 0.025), ("2^-2", 0.25), ("1d-3", 1e-3), ("sqrt(4)*π", 2 * np.pi)]:
        assert Problem(nu=text).nu == value
    assert solve(load_mesh("T0"), "cavity", nu="1/2").nu == 0.5
    for text in ["1/0", "1 - 2", "9^9^9^9", "(-8)^(1/3)", "x", "1,5", "", "-" * 9000, "exit()"]:
        with pytest.raises(InputError, match="nu must be a positive number"):
            Problem(nu=text)


def test_a_description_is_checked_without_numpy():
    code = (
        "import sys; from prvem.problems.spec import resolve; "
        "print(resolve({'constants': {'Re': 40}, 'nu': '1/Re'})['nu'], 'numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        "0.025",
        "False",
    ]


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ({"boundary": {"left": ["sin(pi*t)", 0]}}, "t is taken as 0 in boundary 'left'"),
        ({"force": [0, "g"], "constants": {"g": "2*T"}}, "t is taken as 0 in force"),
        ({"force": lambda x, y, t: (x, t)}, "t is taken as 0 in force"),
        ({"velocity": [0, 0], "pressure": "x*t"}, "t is taken as 0 in pressure"),
        (
            {
                "time": {"end": 1, "steps": 1},
                "boundary": {"a": {"where": "x < t", "outflow": True}},
            },
            "'where' takes t as 0",
        ),
    ],
)
def test_a_time_without_effect_is_reported(description, message):
    with pytest.warns(UserWarning, match=message):
        load_problem(description)


def test_other_words_with_a_t_are_not():
    assert load_problem({"boundary": {"t": ["tan(x)*T", 0]}, "constants": {"T": 1}}).dimension == 2


WORDS = [
    *("no-slip", "outflow", "force", "traction", "velocity", "steps", "inlet", "wall1", "left"),
    *("x", "nu", "log", "sqrt", "sin", "sinh", "top", "navier-stokes", "reconstruction"),
]


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        *((word, None) for word in ("slip", "nx", "u", "mu", "log10", "sqr", "Re", "sinc", "lift")),
        *((word, None) for word in ("inflow", "outlet", "friction", "viscosity", "wall2", "stop")),
        *(("noslip", "no-slip"), ("No_Slip", "no-slip"), ("outlfow", "outflow"), ("tpo", "top")),
        *(("sinn", "sin"), ("velocty", "velocity"), ("step", "steps"), ("forces", "force")),
        *(("wal1", "wall1"), ("reconstrcton", "reconstruction"), ("inlett", "inlet")),
        ("lft", "left"),
    ],
)
def test_only_a_misspelling_gets_a_hint(word, meant):
    ending = f"did you mean {meant!r}?" if meant else f"choose from: {', '.join(WORDS)}"
    assert unknown("word", word, WORDS).endswith(ending)


@pytest.mark.parametrize("text", ["sqr(x)", "arcsinh(x)", "arccot(x)", "u", "Re*x"])
def test_an_unknown_name_in_a_formula_is_not_taken_for_another(text):
    with pytest.raises(InputError, match="choose from"):
        Problem(force=[text, 0])

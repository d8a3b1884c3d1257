import contextlib

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from prvem import InputError, Problem
from prvem.problems import derivation
from prvem.problems.parser import _FUNCTIONS

X, Y = np.array([0.3, 0.7]), np.array([0.6, 0.2])


def value(text):
    return derivation.field("f", text, 1, 2)(np.array([X, Y]), 2.0, 0.5)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2 + y**3", X**2 + Y**3),
        ("-x^2", -(X**2)),
        ("2*x^2*y", 2 * X**2 * Y),
        ("2^3^2", 512),
        ("x^-2 / 2 / y", 1 / X**2 / 2 / Y),
        ("1/2 - x - y", 0.5 - X - Y),
        ("x^y + x^0.5 + x^0", X**Y + X**0.5 + 1),
        ("nu*t*e", np.e),
        (" Sin(π·x)\n− ν*y² ", np.sin(np.pi * X) - Y**2 / 2),
        ("1.5D-1*x + 1e2", 0.15 * X + 100),
        ("where(0.5 < x <= 1 or y > 1, sqrt(x - 0.5), ln(y))", [np.log(0.6), np.sqrt(0.2)]),
        ("max(x, y) + abs(-x) + atan2(y, x)", np.maximum(X, Y) + X + np.arctan2(Y, X)),
        (" + ".join(f"x^{n}/{n}" for n in range(1, 400)), -np.log(1 - X)),
    ],
    ids=lambda case: case[:20] if isinstance(case, str) else "",
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "degree"),
    [
        ("3", 0),
        ("sin(t)*x*(y - 1)^2 + x", 3),
        ("x/nu", 1),
        ("1/x", None),
        ("exp(y)", None),
        ("abs(x)", None),
    ],
)
def test_polynomial_degree(text, degree):
    assert derivation.field("f", text, 1, 2).degree == degree


@pytest.mark.parametrize("name", [*_FUNCTIONS, "power"])
def test_derivatives_agree_with_differences(name):
    arguments = ["x*y", "x*y, 0.5 - y", "x < 0.5, x*y, sqrt(x - 0.5)"]
    text = "x^(x*y)" if name == "power" else f"{name}({arguments[_FUNCTIONS[name][1] - 1]})"
    field, step = derivation.field("f", text, 1, 2), 1e-6
    gradient = derivation.velocity_gradient([text, 0], 2)(np.array([X, Y]), 0, 1)
    for found, (dx, dy) in zip(gradient[:2], step * np.eye(2), strict=True):
        change = field(np.array([X + dx, Y + dy]), 0, 1) - field(np.array([X - dx, Y - dy]), 0, 1)
        assert found == pytest.approx(change[0] / (2 * step), abs=1e-8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "only numbers, names"),
        ("open('x', 'w')", "unknown function 'open'"),
        ("x.real", "only numbers"),
        ("[x][0]", "only numbers"),
        ("(lambda: 1)()", "only numbers"),
        ("'x'", "only numbers"),
        ("1j", "only numbers"),
        ("sinn(x)", "did you mean 'sin'"),
        ("z", "no z in two dimensions"),
        ("2x", r"products with \*"),
        ("", "not a formula"),
        ("0,5*x", "decimals with a point"),
        ("x # + y", "not a formula"),
        ("sin(x, y)", "takes 1"),
        ("x < 1", "where"),
        ("9^9^9^9", "not finite"),
        ("1/0", "not finite"),
        ("x/(y - y)", "not finite"),
        ("sqrt(-1)", "not finite"),
        ("(-8)^(1/3)", "not finite"),
        ("1e999", "not finite"),
        ("(((3*x)^1000)^1000)^1000", "not finite"),
        ("x+" * 6000 + "x", "limit of 10,000 characters"),
        ("sin(" * 60 + "x" + ")" * 60, "limit of 40 levels"),
        ("-" * 9000 + "x", "too many terms|nesting"),
    ],
    ids=lambda case: case[:20],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message) as caught:
        value(text)
    assert "\n" not in str(caught.value)


def test_a_derivative_that_would_explode_is_refused():
    product = "*".join(f"(x - {n})" for n in range(1, 600))
    with pytest.raises(InputError, match="derivatives would exceed the limit"):
        Problem(velocity=[0, product], pressure=0)


TOKENS = [
    *"xyt()+-*/^,.<=_'[] \n\\\0é",
    "**",
    "sin",
    "where",
    "abs",
    "1",
    "0",
    "2.5",
    "9e99",
    "pi",
    " and ",
]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(TOKENS), max_size=12).map("".join) | st.text(max_size=20))
def test_any_text_gives_finite_values_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert np.isfinite(value(text)).all()


FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "2", "0.25", "pi"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("{}({})".format, st.sampled_from(["sin", "cos", "tanh", "atan", "-"]), inner)
        | st.builds("({})**{}".format, inner, st.integers(0, 3))
        | st.builds("{} / (2 + cos({}))".format, inner, inner)
    ),
    max_leaves=8,
)


@given(FORMULAS)
def test_random_formulas_and_their_laplacians_agree_with_plain_sympy(text):
    x, y = sympy.symbols("x y")
    expression = sympy.sympify(text)
    laplacian = expression.diff(x, 2) + expression.diff(y, 2)
    given = {"velocity": [text, 0], "pressure": 0, "equations": "stokes"}
    force = derivation.manufactured_force(given, 2)(np.array([X, Y]), 0, 1)[0]
    for found, expected in ((value(text), expression), (-force, laplacian)):
        assert found[0] == pytest.approx(
            float(expected.subs({x: X[0], y: Y[0]})), rel=1e-9, abs=1e-10
        )

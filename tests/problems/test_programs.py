"""Compiled runs of a formula's steps against numpy."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from prvem.problems.fields import VARIABLES, Formula
from prvem.problems.program import OPERATIONS

ARGUMENTS = {"add": 2, "multiply": 2, "sin": 1, "cos": 1, "tanh": 1, "minimum": 2, "where": 3}
SHAPES = [(), (1,), (0, 3), (256,), (3, 171)]


def of_x(name, x):
    return Formula(name, [(name, 0)], [len(VARIABLES)], None).unchecked(np.array([x]), 0.0, 1.0)[0]


@given(st.integers(0, 10**6), st.sampled_from(SHAPES), st.booleans())
def test_any_program_gives_what_its_steps_give_one_by_one(seed, shape, with_normal):
    rng = np.random.default_rng(seed)
    points = np.moveaxis(rng.uniform(-1, 1, (*shape, 2)), -1, 0)
    normal = rng.uniform(-1, 1, (2, *shape[:1], *[1] * (len(shape) - 1))) if with_normal else ()
    registers = [*points, 0.0, 0.3, 0.7, 0.0, *normal, 0.0, 0.0, 0.0][: len(VARIABLES)]
    steps = []
    for name in rng.choice(["", "add", "multiply", "add", "multiply", *ARGUMENTS], 40).tolist():
        arguments = rng.integers(len(registers), size=ARGUMENTS.get(name, 0)).tolist()
        steps.append((name, *arguments) if name else rng.uniform(-1, 1))
        registers.append(
            OPERATIONS[name](*(registers[n] for n in arguments)) if name else steps[-1]
        )
    outputs, before = rng.integers(len(registers), size=6).tolist(), points.copy()
    found = Formula("f", steps, outputs, None)(points, 0.3, 0.7, normal=normal)
    expected = np.array([np.broadcast_to(registers[n], shape) for n in outputs])
    assert found.shape == expected.shape and np.abs(found - expected).max(initial=0) < 1e-13
    assert np.array_equal(points, before)


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs extended precision")
@pytest.mark.parametrize("name", ["sin", "cos"])
def test_sines_err_by_about_one_unit_in_the_last_place(name):
    spread = np.random.default_rng(0).uniform(-1, 1, 20_000)
    scales = np.array([1e-300, 1e-5, 1, 30, 1e6, 3e6, 1e300])[:, None]
    x = np.vstack([scales * spread, np.round(6e5 * spread) * (np.pi / 2)]).T
    exact = getattr(np, name)(x.astype(np.longdouble))
    assert (np.abs(of_x(name, x) - exact) / np.spacing(np.abs(exact, dtype=float))).max() < 1.1
    assert np.isnan(of_x(name, [np.nan, np.inf, -np.inf])).all()
    assert np.signbit(of_x(name, [-0.0])) == (name == "sin")
    for other in (2.0, [2]):
        assert of_x(name, other) == pytest.approx(getattr(np, name)(other), rel=1e-15)


def test_a_formula_that_has_run_is_stored_as_plain_data():
    formula = Formula("f", [("add", 0, 1)], [len(VARIABLES)], 1)
    stored = pickle.dumps(formula)
    assert formula(np.ones((2, 1)), 0.0, 1.0).tolist() == [[2]]
    assert pickle.dumps(formula) == stored and pickle.loads(stored) == formula

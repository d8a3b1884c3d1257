"""What a solve measures, on flows whose values are known."""

import json
import math
import re
from functools import partial

import pytest
import yaml

from prvem import Solver, generate_mesh, load_mesh, solve
from prvem.exceptions import InputError
from prvem.pipeline.config import load_configuration
from prvem.pipeline.figures.flow import Fields
from prvem.pipeline.studies.measure import check_quantities, followed, measured, raster

CELLS = {"velocity": ["sin(2*x)*cos(7*y)*7", "-2*cos(2*x)*sin(7*y)"], "pressure": "exp(x*y)"}
PULSE = {"velocity": ["sin(3*t)*y", 0], "pressure": 0, "time": {"end": 1, "steps": 8}}
LINE = "of: velocity_x, along: [[0.5, 0], [0.5, 1]]"


def quantity(text, problem=CELLS):
    entry = {"problem": problem, "meshes": "T0", "quantities": {"q": yaml.safe_load(f"{{{text}}}")}}
    return load_configuration([], {"experiments": {"a": entry}}).experiments[0].quantities


@pytest.fixture(scope="module")
def solution():
    return solve(generate_mesh("voronoi", 1), CELLS, nu=1e-4, order=5)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("of: flux, part: right", math.sin(2) * math.sin(7)),
        ("of: flux, part: x == 1, scale: 1/2", math.sin(2) * math.sin(7) / 2),
        ("of: velocity_y, at: [0.3, 0.2]", -2 * math.cos(0.6) * math.sin(1.4)),
        ("of: speed, at: [0.5, 0], kind: reconstruction", 7 * math.sin(1)),
        ("of: pressure, at: [1, 0.5], minus: [0.2, 0.5]", math.exp(0.5) - math.exp(0.1)),
        (f"{LINE}, take: least", -7 * math.sin(1)),
        (f"{LINE}, take: where_least, scale: 7", math.pi),
        (f"{LINE}, zero: 1", math.pi / 14),
        (f"{LINE}, zero: 2", 3 * math.pi / 14),
        (f"{LINE}, zero: -1", 3 * math.pi / 14),
        (f"{LINE}, zero: 3", math.nan),
    ],
)
def test_a_quantity(solution, text, value):
    found = measured(solution, quantity(text))["q"]
    assert found == pytest.approx(value, rel=2e-3, nan_ok=True)


def test_a_force_is_scaled(solution):
    found = measured(solution, quantity("of: force_y, part: top, scale: 2/(0.2^2*0.1)"))
    assert found["q"] == pytest.approx(500 * solution.force("top")[1])


@pytest.mark.parametrize("killed", [None, 1, 4, 8])
def test_values_over_time_survive_a_kill_before_any_step_is_measured(tmp_path, killed):
    solver, point = Solver(load_mesh("squares0")), "of: velocity_x, at: [0, 1], over_time: "
    takes = ["greatest", "where_greatest", "least", "first", "final"]
    quantities = {take: quantity(point + take, PULSE)["q"] for take in takes}

    def evolve(checkpoint, stop=None):
        for step, each in enumerate(solver.evolve(PULSE, checkpoint=checkpoint), start=1):
            if step == stop:
                raise KeyboardInterrupt
            yield each

    if killed:
        with pytest.raises(KeyboardInterrupt):
            followed(partial(evolve, stop=killed), quantities, tmp_path / "run.npz")
    _, values, _ = followed(evolve, quantities, tmp_path / "run.npz")
    expected = [math.sin(1.5), 0.5, math.sin(3), math.sin(3 / 8), math.sin(3)]
    assert list(values.values()) == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("of: flx", "did you mean 'flux'"),
        ("of: force_x", "takes the keys: part"),
        ("of: pressure, at: [0, 0], take: least", "takes the keys: at; or"),
        ("of: pressure, at: [0]", "a point of two or three numbers"),
        ("of: flux, over_time: least", "needs a time-dependent problem"),
        ("of: flux, scale: nu", "not a finite number"),
        (f"{LINE}, zero: 0", "1 for the first"),
        ("of: flux, part: rigth", "did you mean 'right'"),
        ("of: pressure, at: [2, 0]", "outside the mesh"),
        ("of: pressure, at: [0, 0, 0]", "needs 2 coordinates"),
        ("of: velocity_z, at: [0, 0]", "no velocity_z"),
    ],
)
def test_a_mistake_shows_before_the_solve(text, message):
    with pytest.raises(InputError, match=rf"quantities\.q.*{re.escape(message)}"):
        check_quantities(quantity(text), load_mesh("squares0"), {})


@pytest.mark.parametrize("method", ["PRVEM1", "PRHHO1"])
def test_quantities_and_the_slice_in_three_dimensions(tmp_path, method):
    problem = {"velocity": ["y*z", "z^2", "x*y"], "pressure": "x + 2*z"}
    mesh = load_mesh("polyhedra0")
    solution = solve(mesh, problem, method=method)
    for text, value in [
        ("of: velocity_z, at: [0.3, 0.4, 0.5]", 0.12),
        ("of: pressure, at: [1, 0.5, 1], minus: [0, 0.5, 0]", 3),
        ("of: velocity_y, along: [[0.5, 0.5, 0], [0.5, 0.5, 0.9]], take: greatest", 0.81),
        ("of: flux, part: right", 0.25),
    ]:
        check_quantities(quantity(text, problem), mesh, {})
        assert measured(solution, quantity(text, problem))["q"] == pytest.approx(value)
    (tmp_path / "a.json").write_text(json.dumps({"methods": {"m": {"picture": raster(solution)}}}))
    velocity = Fields.load(tmp_path / "a.json", ["m"], mesh).velocity
    assert velocity[0, -1, 0] == pytest.approx([0.9975 / 2, 0.25, 0.9975 * 0.0025], abs=1e-6)

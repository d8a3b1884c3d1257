"""Estimates and adaptive sequences in experiments."""

import json
from pathlib import Path

import pandas as pd
import pytest
import yaml
from studies.modelled import ROOT, configured

from prvem import ToleranceWarning, adapt, load_mesh
from prvem.exceptions import InputError, PrvemError
from prvem.pipeline import mesh_job, solve_job
from prvem.pipeline.config import load_configuration
from prvem.pipeline.jobs import described, stored_jobs
from prvem.pipeline.packed import mesh_of
from prvem.pipeline.plan import Plan
from prvem.pipeline.studies.findings import evaluate
from prvem.pipeline.studies.publish import publish
from prvem.pipeline.studies.selection import Cases
from prvem.pipeline.studies.steps import PlannedStudy
from prvem.pipeline.table_job import solved_cases

LID = {"boundary": {"top": ["16*x^2*(1 - x)^2", 0]}}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan_of(**experiments):
    return Plan("results", configured(Path(), {"experiments": experiments}).experiments)


def solved(plan):
    for job in {job.file: job for job in stored_jobs(plan)}.values():
        main = solve_job.main if job.inputs else mesh_job.main
        main(json.loads(json.dumps(job.description | {"limit": None})), job.file)
    return [described(plan, solve) for solve in plan.solves]


def test_each_method_gets_the_meshes_of_adapt():
    meshes = {"adapt": "T0", "rounds": [0, 2]}
    methods = ["PRVEM1", "CVEM"]
    plan = plan_of(vorticity={"meshes": meshes, "methods": methods, "viscosities": 1e-3})
    solves = solved(plan)
    robust, classical = (rows for _, rows in solved_cases(solves).groupby("method", sort=False))
    with pytest.warns(ToleranceWarning):
        last = robust.iloc[-1]
        expected = adapt(load_mesh("T0"), "vorticity", 1e-9, nu=1e-3, max_unknowns=int(last.ndof))
    assert list(robust.mesh) == ["T0-round0", "T0-round2"] and len(expected.history) == 3
    assert (last.cells, last.ndof) == (expected.mesh.n_cells, expected.ndof)
    assert last.velocity_error == pytest.approx(expected.errors().velocity)
    assert last.velocity_estimate == pytest.approx(expected.estimate().absolute)
    assert last.velocity_rate > 1.5 and classical.ndof.iloc[-1] != last.ndof
    assert (mesh_of(solves[-1], "").vertices == expected.mesh.vertices).all()


def test_a_sequence_is_one_job_whose_file_follows_its_settings():
    def files(name="lid", **changes):
        plan = plan_of(**{name: {"problem": LID, "meshes": {"adapt": "T0", "rounds": 3}} | changes})
        return {plan.solve_file(solve) for solve in plan.solves}

    assert len(files()) == 1 and files() == files("renamed", estimate=True)
    for changes in ({"meshes": "T0"}, {"meshes": {"adapt": "T0", "rounds": 4}}, {"order": 3}):
        assert not files() & files(**changes)


def test_a_problem_without_an_exact_solution_gets_a_convergence_plot():
    experiment = {"problem": LID, "meshes": ["T0", "T1"], "estimate": True}
    configuration = configured(Path(), {"experiments": {"lid": experiment}})
    plan = Plan("results", configuration.experiments)
    coarse, fine = solved_cases(solved(plan)).velocity_estimate
    assert 2.5 < coarse / fine < 5
    publish(PlannedStudy("own", configuration.study, plan, "out").step("own", False).description)
    assert repr(fine) in Path("out/tex/estimate_lid.dat").read_text()


def test_a_round_that_cannot_be_is_named():
    with pytest.raises(PrvemError, match="no round 1: the estimate is round-off; list fewer"):
        solved(plan_of(potential2={"meshes": {"adapt": "T0", "rounds": 2}}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("meshes: {adapt: T0}", "the key 'rounds' is missing"),
        ("meshes: {rounds: 2}", "the key 'adapt' is missing"),
        ("meshes: {adapt: T0, rounds: -1}", "a whole number from 0 to 100"),
        ("meshes: {adapt: T0, rounds: 2, seed: 1}", "unknown key 'seed'"),
        ("meshes: [{adapt: T0, rounds: 1}, {adapt: T0, rounds: 2}]", "in one item"),
        (
            "meshes: {adapt: T0, rounds: 1}, quantities: {q: {of: flux, over_time: least}}",
            "the end time alone",
        ),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(InputError, match=message):
        plan_of(lattice=yaml.safe_load(f"{{{keys}}}"))


def test_the_quantities_of_a_flow_are_columns():
    quantities = {
        "energy": {"of": "kinetic_energy"},
        "turn": {"of": "torque_z", "part": "top", "at": [0, -1]},
        "spin": {"of": "vorticity_z", "at": [0.5, 0.75]},
        "least": {"of": "stream_function", "along": [[0.5, 0], [0.5, 1]], "take": "least"},
        "separation": {"of": "shear_x", "along": [[0, 0], [1, 0]], "zero": 1},
    }
    problem = {"velocity": ["(0.3 - x)*y", "y^2/2"], "pressure": 0}
    plan = plan_of(flow={"problem": problem, "meshes": "T0", "quantities": quantities})
    values = solved_cases(solved(plan)).iloc[0][list(quantities)]
    assert list(values) == pytest.approx([0.37 / 18 + 1 / 40, -1.4, 0.2, -0.1, 0.3], abs=1e-7)


@pytest.mark.parametrize(("name", "count"), [("corner", 4), ("corner_forced", 3), ("drag", 1)])
def test_the_studies_fail_if_adapting_gains_nothing(name, count):
    configuration = load_configuration([ROOT / "config/studies" / f"{name}.yaml"])
    plan, records = Plan("results", configuration.experiments), []
    for solve in plan.solves:
        size = 4.0 ** solve.experiment.sources.index(solve.mesh)
        error = size**-0.5 * (1 + ("robust" in solve.experiment.name))
        numbers = {
            "ndof": size,
            "cells": 1,
            "dimension": 2,
            "drag": 5.5795,
            "method": solve.methods[0],
        }
        errors = {"velocity_error": error, "velocity_estimate": error / 3}
        records.append(described(plan, solve) | numbers | errors)
    columns = {each.name: each.columns for each in plan.experiments}
    found = evaluate(name, configuration.study, Cases(pd.DataFrame(records), [], columns))
    assert [claim.verdict for claim in found.claims] == ["fail"] * count

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prvem import load_problem
from prvem.exceptions import InputError
from prvem.pipeline.config import load_configuration
from prvem.pipeline.digests import slug
from prvem.pipeline.plan import Plan

from pipeline.project import ROOT, SQUARES_OFF

DEFAULT = ROOT / "config" / "config.yaml"


@pytest.fixture
def load(tmp_path):
    def load(body, name="flow"):
        file = tmp_path / "mine.yaml"
        file.write_text(f"experiments:\n  {name}: {{{body}}}\n", encoding="utf-8")
        return load_configuration([DEFAULT, file]).experiments

    return load


@pytest.mark.parametrize(("file", "rows"), [("config.yaml", 196), ("quick.yaml", 124)])
def test_the_shipped_configurations(file, rows):
    plan = Plan("results", load_configuration([ROOT / "config" / file]).experiments)
    assert sum(len(solve.methods) for solve in plan.solves) == rows
    assert len(plan.controls) == 6


def test_a_later_file_replaces_the_experiments_and_other_keys_leave_them(load, tmp_path):
    assert [each.name for each in load("meshes: T0", "vorticity")] == ["vorticity"]
    configuration = load_configuration([DEFAULT], {"source": str(tmp_path)})
    assert len(configuration.experiments) == 4 and configuration.source == tmp_path


def test_defaults(load):
    (each,) = load("meshes: t1, order: [2, 4]", "Vorticity")
    assert (each.builtin, each.meshes, each.viscosities) == ("vorticity", ("T1",), (1.0,))
    assert each.methods_by_order == {2: ("PRVEM1",), 4: ("PRVEM3",)}
    (each,) = load("meshes: T0, problem: {force: [y, 0], nu: 0.25}")
    assert each.viscosities == (0.25,) and each.builtin is None


def test_methods_by_order(load):
    (each,) = load("meshes: T0, order: [2, 3], methods: {3: [evem, prvem-bdm3]}", "vorticity")
    assert each.methods_by_order == {2: ("PRVEM1",), 3: ("EVEM", "PRVEM-BDM3")}


def test_a_method_may_follow_the_order(load):
    (each,) = load("meshes: T0, order: [2, 3], methods: [prvem<K - 2>, PRVEM-BDM<k>]", "vorticity")
    assert each.methods_by_order == {2: ("PRVEM0", "PRVEM-BDM2"), 3: ("PRVEM1", "PRVEM-BDM3")}


def test_each_varied_value_gives_a_problem_and_files_of_its_own(load):
    found = load("meshes: T0, vary: {time.steps: [10, 20], time.end: 0.5}", "lattice")
    assert [each.problem["time"] for each in found] == [{"end": 0.5, "steps": n} for n in (10, 20)]
    assert found[1].parameters == {"steps": 20, "end": 0.5} and found[0].slug != found[1].slug


def test_a_study_goes_with_its_experiments():
    study = ROOT / "config" / "studies" / "orders.yaml"
    assert load_configuration([DEFAULT, study]).study.claims
    assert not load_configuration([study, DEFAULT]).study


def test_spellings_of_a_number(load):
    (each,) = load(
        "meshes: T0, viscosities: [1e-4, 1.0E-04, 0.0001, '1e-4', 1D-4, 1/10000]", "vorticity"
    )
    assert each.viscosities == (1e-4,)


def test_mesh_files_are_found_beside_the_configuration_and_labelled_apart(load, tmp_path):
    for file in ("a/m.off", "b/m.off", "b/n.off"):
        (tmp_path / file).parent.mkdir(exist_ok=True)
        (tmp_path / file).write_text(SQUARES_OFF)
    (each,) = load("meshes: [a/m.off, b/m.off, b/n.off, b/../b/n.off]", "vorticity")
    assert each.meshes == ("./a/m.off", "./b/m.off", "n.off")
    with pytest.raises(InputError, match=r"did you mean 'b/n\.off'"):
        load("meshes: b/nn.off", "vorticity")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("meshs: T0", "vorticity: unknown key 'meshs'; did you mean 'meshes'?"),
        ("methods: CVEM", "vorticity: the key 'meshes' is missing"),
        ("meshes: []", "vorticity.meshes: is empty"),
        ("meshes: [3]", "vorticity.meshes: expected a name such as T3"),
        ("meshes: T99", "vorticity.meshes: mesh level 99 is outside"),
        ("meshes: voronio2", "did you mean 'voronoi2'?"),
        ("meshes: {family: square, levels: 1}", "did you mean 'squares'?"),
        ("meshes: {family: paper, level: 1}", "unknown key 'level'; did you mean 'levels'?"),
        ("meshes: {family: paper, levels: 1.5}", "meshes.levels: expected a whole number"),
        ("meshes: {family: voronoi, levels: 1, seed: -1}", "meshes.seed: expected a whole"),
        ("meshes: {family: paper, levels: 1, box: [0, 1]}", "meshes.box: expected four numbers"),
        ("meshes: {family: paper, levels: 1, box: [0, 0, 1, 1]}", "with x0 < x1"),
        ("meshes: T0, viscosities: [1, 0]", "viscosities: expected a number greater than 0"),
        ("meshes: T0, viscosities: .nan", "viscosities: expected a number greater than 0"),
        ("meshes: T0, viscosities: 1e999", "viscosities: expected a number greater than 0"),
        ("meshes: T0, viscosities: yes", "viscosities: expected a number greater than 0"),
        ("meshes: T0, methods: [PRVEM2]", "vorticity.methods: method PRVEM2 has m = 2"),
        ("meshes: T0, methods: {3: CVEM}", "'3' is not one of the experiment's orders"),
        ("meshes: T0, vary: {time.steps: 1}", "vary: time.steps: the problem has no mapping"),
        ("meshes: T0, vary: {nu: [1, 2]}", "use the key viscosities"),
        ("meshes: T0, quantities: {ndof: {of: flux}}", "'ndof' is not free"),
        ("meshes: T0, published: lost.csv", "published: there is no file 'lost.csv'"),
        ("meshes: T0, order: 1, methods: CVEM", "needs order 2 or more"),
        ("meshes: cubes0, order: 4", "from 1 to 3 in 3D"),
        ("meshes: T0, order: 0", "vorticity.order: order must be"),
        ("meshes: T0, problem: potental3", "did you mean 'potential3'?"),
        ("meshes: T0, problem: {forse: [0, 0]}", "vorticity.problem: unknown key 'forse'"),
        ("meshes: T0, problem: lost.yaml", "lost.yaml: cannot be read"),
        ("meshes: T0, meshes: T1", "line 2: the key 'meshes' appears twice"),
    ],
)
def test_a_fault_names_file_key_and_cause(load, body, message):
    with pytest.raises(InputError, match=rf"mine\.yaml: .*{re.escape(message)}"):
        load(body, "vorticity")


@pytest.mark.parametrize("name", ['"=1+1"', '"two\\nlines"', '""', "x" * 300])
def test_names_that_would_not_stay_text_are_refused(load, name):
    with pytest.raises(InputError, match="the name"):
        load("problem: vorticity, meshes: T0", name)


def test_faults_on_the_command_line():
    with pytest.raises(InputError, match="--config: unknown key 'sorce'; did you mean 'source'"):
        load_configuration([DEFAULT], {"sorce": "x"})
    with pytest.raises(InputError, match="--config: source: there is no 'nowhere'"):
        load_configuration([DEFAULT], {"source": "nowhere"})


WORDS = st.sampled_from(
    ["T0", "paper", "cvem", "vorticity", "family", "levels", "box", "force", "of", "rate", "file"]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | WORDS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS | st.integers(), inner),
    max_leaves=6,
)


@pytest.mark.parametrize(
    "key",
    [
        "problem",
        "meshes",
        "viscosities",
        "methods",
        "order",
        "vary",
        "quantities",
        "claims",
        "published",
    ],
)
@given(value=VALUES)
def test_any_value_is_planned_or_refused_in_one_line(key, value):
    settings = {"experiments": {"vorticity": {"meshes": "T0", key: value}}}
    try:
        experiments = load_configuration([], settings).experiments
    except InputError as error:
        assert str(error).startswith("--config: experiments.vorticity") and "\n" not in str(error)
    else:
        assert Plan("results", experiments).solves


@given(st.text(min_size=1), st.text(min_size=1))
def test_slugs_are_safe_and_distinct(one, other):
    assert re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}", slug(one))
    assert (slug(one) == slug(other)) == (one == other)


def test_the_examples_in_the_manual_are_valid(tmp_path):
    manual = (ROOT / "docs" / "experiments.md").read_text(encoding="utf-8")
    examples = re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL)
    assert examples
    for example in examples:
        (tmp_path / "mine.yaml").write_text(example)
        for experiment in load_configuration([tmp_path / "mine.yaml"]).experiments:
            assert load_problem(experiment.problem).has_exact_solution

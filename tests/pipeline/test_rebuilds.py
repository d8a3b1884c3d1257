"""Only what changed is rebuilt, and nothing stale survives."""

import shutil

import pytest

from pipeline.project import FLOW, ROOT, SQUARES_OFF

TAYLOR = {"velocity": ["y^2", "x**2"], "pressure": "x^3 - y^3"}


def test_a_second_run_does_nothing(built):
    assert "Nothing to be done" in built.run().text


def test_new_times_on_unchanged_sources_rebuild_nothing(built):
    for part in ("src", "config", "workflow", "envs", "Snakefile"):
        for path in [built.folder / part, *(built.folder / part).rglob("*")]:
            path.touch()
    assert built.run().jobs == {}


def test_additions_solve_only_the_new_cases(built):
    before, rows = built.solves(), built.rows()
    built.configure(
        flow=FLOW | {"meshes": ["T0", "T1", "squares1"], "viscosities": [1, 0.5]},
        other={"problem": "hydrostatic", "meshes": "T0"},
    )
    assert built.run().stored == {"mesh": 1, "solve": 5}
    assert before.items() <= built.solves().items()
    assert len(built.rows()) == 13
    assert all(row in built.rows() for row in rows)


def test_spellings_of_a_viscosity_and_of_a_method_are_one_case(built):
    text = "experiments:\n  flow: {problem: potential3, meshes: T0, viscosities: [%s], methods: %s}"
    config = built.folder / "config/config.yaml"
    config.write_text(text % ("1e-4, 1.0e-4", "PRVEM1"))
    assert built.run().jobs["solve"] == 1
    config.write_text(text % ("0.0001", "prvem1"))
    assert built.run().jobs == {}
    assert [row["nu"] for row in built.rows()] == ["0.0001"]


@pytest.mark.parametrize("records", ["kept", "deleted"])
def test_another_configuration_shows_alone_and_loses_no_solve(built, records):
    built.configure(flow=FLOW, doomed={"problem": "hydrostatic", "meshes": "triangles0"})
    built.run()
    table, before = built.table(), built.solves()
    (built.results / "tex/notes on doomed.txt").write_text("the user's own")
    if records == "deleted":
        shutil.rmtree(built.folder / ".snakemake")
    built.configure("fewer.yaml", renamed=FLOW | {"meshes": ["T1"]})
    assert built.run("--configfile", "fewer.yaml").stored == {}
    assert {(row["experiment"], row["mesh"]) for row in built.rows()} == {("renamed", "T1")}
    assert [path.name for path in built.mentions("doomed")] == ["notes on doomed.txt"]
    assert built.run().stored == {}
    assert built.table() == table and built.solves() == before and not built.mentions("renamed")


def test_equal_cases_share_a_solve(built):
    for name in ("one.off", "two.off"):
        (built.folder / name).write_text(SQUARES_OFF)
    built.configure(flow=FLOW, again=FLOW | {"meshes": ["T1", "one.off", "two.off"]})
    assert built.run().stored == {"mesh": 1, "solve": 1}
    assert len(built.rows()) == 10


def test_editing_the_library_solves_again_whatever_touch_says(built):
    before = built.contents()
    (built.folder / "src/prvem/novel").mkdir()
    built.append("src/prvem/novel/module.py", "# new\n")
    built.run("--touch")
    assert before.items() <= built.contents().items()
    assert built.run().stored == {"solve": 2}
    shutil.rmtree(built.folder / "src/prvem/novel")
    assert built.run().stored == {}


@pytest.mark.parametrize("habit", ["--touch", "--rerun-triggers=mtime", "restore"])
def test_a_replaced_mesh_file_is_solved_whatever_came_before(built, habit, tmp_path):
    shutil.copy(ROOT / "meshes/T0.off", built.folder / "m.off")
    built.configure(flow=FLOW | {"meshes": "m.off"})
    built.run()
    assert built.rows()[0]["ndof"] == "177"
    shutil.copytree(built.results, tmp_path / "older")
    shutil.copy(ROOT / "meshes/T1.off", built.folder / "m.off")
    if habit == "restore":
        built.run()
        shutil.rmtree(built.results)
        shutil.copytree(tmp_path / "older", built.results, copy_function=shutil.copy)
    else:
        built.run(habit)
    built.run("results/errors.csv")
    assert built.rows()[0]["ndof"] == "763"


def test_another_version_of_a_library_solves_again(built, tmp_path):
    record = tmp_path / "site" / "scipy-1.0.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Name: scipy\nVersion: 1.0\n")
    assert built.run(env={"PYTHONPATH": str(record.parent)}).jobs["solve"] == 2


def test_editing_a_mesh_file_or_a_formula_solves_only_its_cases(built):
    for name in ("one.off", "two.off"):
        (built.folder / name).write_text(SQUARES_OFF)
    mine = {"problem": TAYLOR, "meshes": ["one.off", "two.off"], "methods": "CVEM"}
    built.configure(flow=FLOW, mine=mine)
    built.run()
    before = built.rows()

    (built.folder / "one.off").touch()
    built.edit("two.off", "0.5 0.5 0", "0.4 0.5 0")
    assert built.run("results/errors.csv").stored == {"mesh": 1, "solve": 1}
    assert [row["mesh"] for row in built.rows() if row not in before] == ["two.off"]

    built.configure(flow=FLOW, mine=mine | {"problem": TAYLOR | {"pressure": "x^4 - y^4"}})
    assert built.run().stored == {"solve": 2}
    assert len(built.solves()) == 6


@pytest.mark.parametrize(
    ("pattern", "jobs"),
    [
        ("errors.csv", {}),
        ("meshes/T1.npz", {}),
        ("store/meshes/T1_*.npz", {"mesh": 1}),
        ("store/solves/T0_*", {"solve": 1}),
    ],
)
def test_a_deleted_output_is_restored(built, pattern, jobs):
    table = built.table()
    (file,) = built.results.glob(pattern)
    file.unlink()
    assert built.run().stored == jobs
    assert file.exists() and built.table() == table


def test_forcing_the_meshes_hides_no_change_from_the_tables(built):
    built.configure(renamed=FLOW)
    assert built.run("--forcerun", "mesh").stored == {"mesh": 3}
    assert built.rows()[0]["experiment"] == "renamed"


def test_forceall_recomputes_the_same_bytes(built):
    table = built.table()
    assert built.run("--forceall").stored == {"mesh": 3, "solve": 2}
    assert built.table() == table


def test_read_only_commands_change_nothing(built):
    (built.results / "errors.csv").write_text("experiment")
    next(iter(built.solves())).write_text("{")
    before = built.contents()
    built.configure("other.yaml", other={"problem": "hydrostatic", "meshes": "T0"})
    assert "rule solve:" in built.run("--dry-run", "--configfile", "other.yaml").text
    for flags in (["--dry-run"], ["--list-rules"], ["--summary"], ["--dag"], ["-n", "prune"]):
        built.run(*flags)
    assert built.contents() == before


def test_a_table_goes_with_the_last_experiment_that_asks_for_it(built):
    orders = {"problem": "vorticity", "meshes": "T0", "order": [2, 3], "postprocessing": True}
    built.configure("orders.yaml", orders=orders)
    assert built.run("--configfile", "orders.yaml").stored == {"solve": 2}
    errors, measures = built.rows(), built.rows("measures.csv")
    assert [(row["order"], row["method"]) for row in errors] == [("2", "PRVEM1"), ("3", "PRVEM2")]
    assert float(errors[1]["velocity_error"]) < float(errors[0]["velocity_error"])
    assert "cpu_seconds" not in errors[0] and float(measures[0]["cpu_seconds"]) > 0
    assert list(measures[0])[-1] != "cpu_seconds"

    built.run("--no-hooks")  # as if killed after the last job
    assert built.run().stored == {} and not built.mentions("measures")


def test_an_unconfigured_target_is_named_without_a_traceback(built):
    run = built.attempt("results/meshes/T3.npz")
    assert run.code and "No rule to produce results/meshes/T3.npz" in run.text
    assert "Traceback" not in run.text
    assert "this configuration" in built.attempt("results/store/meshes/T3.npz").error

"""Only what changed is rebuilt, and nothing stale survives."""

import shutil

import pytest

from pipeline.project import FLOW, SQUARES_OFF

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
    assert built.run().jobs == {"mesh": 1, "solve": 5, "aggregate": 1}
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
def test_removed_cases_leave_nothing_behind(built, records):
    built.configure(flow=FLOW, doomed={"problem": "hydrostatic", "meshes": "triangles0"})
    built.run()
    (built.results / "notes on doomed.txt").write_text("the user's own")
    if records == "deleted":
        shutil.rmtree(built.folder / ".snakemake")
    built.configure("fewer.yaml", flow=FLOW | {"meshes": ["T1"]})
    assert "solve" not in built.run("--configfile", "fewer.yaml").jobs
    assert {(row["experiment"], row["mesh"]) for row in built.rows()} == {("flow", "T1")}
    assert [path.name for path in built.mentions("doomed")] == ["notes on doomed.txt"]
    assert not built.mentions("triangles") + built.mentions("T0_")


def test_editing_the_solver_solves_again_even_without_records(built):
    before = built.solves()
    built.append("src/prvem/element/virtual.py", "# edited\n")
    assert built.run().jobs == {"solve": 2, "aggregate": 1}
    assert built.solves().keys().isdisjoint(before)
    shutil.rmtree(built.folder / ".snakemake")
    built.append("src/prvem/solver/norms.py", "# edited\n")
    assert built.run().jobs["solve"] == 2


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
    assert built.run("results/errors.csv").jobs == {"mesh": 1, "solve": 1, "aggregate": 1}
    assert [row["mesh"] for row in built.rows() if row not in before] == ["two.off"]

    built.configure(flow=FLOW, mine=mine | {"problem": TAYLOR | {"pressure": "x^4 - y^4"}})
    assert built.run().jobs == {"solve": 2, "aggregate": 1}
    assert len(built.solves()) == 4


@pytest.mark.parametrize(
    ("pattern", "jobs"),
    [
        ("errors.csv", {"aggregate": 1}),
        ("meshes/T1.npz", {"mesh": 1, "aggregate": 1}),
        ("solves/flow/T0_*", {"solve": 1, "aggregate": 1}),
    ],
)
def test_a_deleted_output_is_restored(built, pattern, jobs):
    table = built.table()
    (file,) = built.results.glob(pattern)
    file.unlink()
    assert built.run().jobs == jobs
    assert file.exists() and built.table() == table


def test_forceall_recomputes_the_same_bytes(built):
    table = built.table()
    assert built.run("--forceall").jobs == {"mesh": 3, "solve": 2, "aggregate": 2}
    assert built.table() == table


def test_a_dry_run_with_another_configuration_changes_nothing(built):
    before = built.solves()
    built.configure("other.yaml", other={"problem": "hydrostatic", "meshes": "T0"})
    assert "solves/other/T0" in built.run("--dry-run", "--configfile", "other.yaml").text
    assert built.solves() == before
    assert built.run().jobs == {}


def test_the_extensions_are_apart_from_the_default_target(built):
    orders = {"problem": "vorticity", "meshes": "T0", "order": [2, 3], "postprocessing": True}
    built.configure("config/extensions.yaml", orders=orders)
    assert built.run("extensions").jobs == {"mesh": 1, "solve": 2, "aggregate": 2, "extensions": 1}
    errors, measures = built.rows("extensions/errors.csv"), built.rows("extensions/measures.csv")
    assert [(row["order"], row["method"]) for row in errors] == [("2", "PRVEM1"), ("3", "PRVEM2")]
    assert float(errors[1]["velocity_error"]) < float(errors[0]["velocity_error"])
    assert "cpu_seconds" not in errors[0] and float(measures[0]["cpu_seconds"]) > 0
    assert list(measures[0])[-1] != "cpu_seconds"

    built.configure(flow=FLOW | {"meshes": "T0"})
    assert built.run().jobs == {"aggregate": 1}
    assert built.run("extensions").jobs == {}

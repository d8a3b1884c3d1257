"""Users' own experiments, and their mistakes, through Snakemake."""

import re

import pytest

from pipeline.project import FLOW, SQUARES_OFF

AWKWARD = 'Ann\'s "flow", 50% {x} $(touch hit) `touch hit` ü/..'


def test_names_and_paths_stay_text(built):
    mesh = "={a} $(touch hit); 'b', ü.OFF"
    (built.folder / mesh).write_text(SQUARES_OFF)
    (built.folder / "my {problem}.yaml").write_text("velocity: [y^2, x^2]\npressure: x^5\n")
    built.configure(**{AWKWARD: {"problem": "my {problem}.yaml", "meshes": mesh}})
    built.run()
    (row,) = built.rows()
    assert (row["experiment"], row["mesh"]) == (AWKWARD, f"./{mesh}")
    assert float(row["velocity_error"]) < 1e-11
    assert not list(built.folder.rglob("hit"))


def test_a_generated_family_gives_rates_and_navier_stokes_is_solved(built):
    problem = {"velocity": ["sin(y)", "cos(x)"], "pressure": "exp(x*y)"}
    family = {"family": "Voronoi", "levels": [1, 2], "seed": 3, "box": [0, 2, -1, 1]}
    built.configure(
        smooth={"problem": problem | {"equations": "navier-stokes"}, "meshes": family},
        cavity={"problem": {"force": ["y", 0]}, "meshes": "squares0"},
    )
    built.run()
    coarse, fine, unknown = built.rows()
    assert coarse["mesh"].startswith("voronoi1-seed3-box") and coarse["velocity_rate"] == ""
    assert float(fine["velocity_rate"]) == pytest.approx(2, abs=0.3)
    assert unknown["ndof"] and unknown["velocity_error"] == ""


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"methods": ["PRVEN1"]}, ["flow.methods", "did you mean 'PRVEM1'"]),
        ({"problem": {"force": ["open('hit', 'w')", 0]}}, ["flow.problem", "force"]),
    ],
)
def test_a_bad_configuration_takes_one_line_and_loses_nothing(built, change, words):
    table = built.table()
    built.configure("mine.yaml", flow=FLOW | change)
    line = built.attempt("--configfile", "mine.yaml").error
    assert all(word in line for word in ["mine.yaml", *words])
    assert built.table() == table and not (built.folder / "hit").exists()


def test_a_mended_mesh_is_reported_on_the_terminal(built):
    doubled = SQUARES_OFF.replace("9 4 0", "10 4 0").replace("1 1 0\n", "1 1 0\n0.5 0.5 0\n")
    (built.folder / "split.off").write_text(doubled.replace("4 4 5 8 7", "4 9 5 8 7"))
    built.configure(flow=FLOW | {"meshes": "split.off"})
    assert re.search(r"^warning: .*split\.off", built.run().text, re.MULTILINE)


def test_a_bad_mesh_file_is_named_and_loses_nothing(built):
    table, before = built.table(), built.solves()
    (built.folder / "cut.off").write_text(SQUARES_OFF[:60])
    built.configure(flow=FLOW | {"meshes": ["cut.off", "T2"]})
    run = built.attempt()
    assert "cut.off" in run.error and run.jobs["solve"] == 1
    assert "still of an earlier run" in run.text
    assert built.table() == table and before.items() < built.solves().items()

    built.configure(flow=FLOW | {"meshes": "T2"})
    assert built.run().stored == {}
    assert {row["mesh"] for row in built.rows()} == {"T2"}


def test_a_mesh_among_the_results_can_be_an_input(built):
    built.configure(flow=FLOW | {"meshes": "squares0"})
    built.run()
    files = [built.results / "meshes/squares0.npz", *built.results.glob("store/meshes/sq*.npz")]
    files.append(built.results / "meshes/T0.npz")  # which every configuration has a copy of
    before = [(file.read_bytes(), file.stat().st_mtime_ns) for file in files]
    built.configure(flow=FLOW | {"meshes": [str(f.relative_to(built.folder)) for f in files]})
    built.run()
    built.run("prune")
    assert [(file.read_bytes(), file.stat().st_mtime_ns) for file in files] == before
    assert len(built.rows()) == 6 and built.run().jobs == {}


def test_a_description_may_be_longer_than_a_command_line(built):
    built.configure(**{f"{number} {'long ' * 38}": FLOW for number in range(200)})
    built.run()
    assert len(built.rows()) == 800

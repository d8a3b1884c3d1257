"""Kills, failed writes, damaged files, rival runs and the machine's limits."""

import os
import re
import subprocess

import pytest

from pipeline.project import FLOW, SQUARES_OFF, wait_until

WAIT = "while not Path('go').exists(): time.sleep(0.02)"
DIE_AFTER_TWO_STEPS = """
import signal
from prvem import Solver

def _evolve(*arguments, evolve=Solver.evolve, **options):
    for solution in evolve(*arguments, **options):
        with open("times", "a") as file:
            print(solution.time, file=file)
        if solution.time == 2 and Path("die").exists():
            signal.raise_signal(signal.SIGKILL)
        yield solution

Solver.evolve = _evolve
"""


def test_the_same_command_continues_after_sigkill_at_any_point(fresh, built_once):
    moments = (
        ".snakemake/prvem/lock",  # before the first job
        "results/logs/mesh/*.log",  # during a mesh job
        "results/store/meshes/T*.npz",  # as a mesh appears, before Snakemake has noted it
        "results/logs/solve/T1*.log",  # during the first solve
        "results/logs/solve/T0*.log",  # during the second
    )
    for moment in moments:
        process = fresh.start(cores=1, start_new_session=True, stdout=subprocess.DEVNULL)
        wait_until(lambda moment=moment: any(fresh.folder.glob(moment)), process)
        fresh.kill(process)
    finished = {file: time for file, time in fresh.solves().items() if file.name.startswith("T1")}
    assert len(finished) == 1
    scratch = fresh.results / "store" / "solves" / ".partial-1-T0.json"
    scratch.write_text("{")

    fresh.run(cores=1)
    assert fresh.table() == built_once.table()
    assert finished.items() <= fresh.solves().items()
    assert not scratch.exists()


def test_a_killed_forced_run_loses_no_solve(built):
    built.hook(after="Path('begun').touch(); time.sleep(60 * Path('slow').exists())")
    built.run()
    before = built.solves()
    (built.folder / "begun").unlink()
    (built.folder / "slow").touch()
    process = built.start("--forcerun", "solve", start_new_session=True, stdout=subprocess.DEVNULL)
    wait_until((built.folder / "begun").exists, process)
    built.kill(process)
    assert built.run().stored == {} and built.solves() == before


def test_a_killed_time_dependent_solve_resumes(built):
    problem = {"velocity": ["y*cos(t)", "x^3"], "pressure": "x*t", "time": {"end": 4, "steps": 4}}
    built.configure(flow={"problem": problem, "meshes": "T0"})
    built.append("src/prvem/pipeline/solve_job.py", DIE_AFTER_TWO_STEPS)
    (built.folder / "die").touch()
    assert "Rule solve failed" in built.attempt().text
    for name in ("die", "times"):
        (built.folder / name).unlink()
    built.run()
    times = [float(time) for time in (built.folder / "times").read_text().split()]
    assert times[0] >= 2 and times[-1] == 4 and built.rows()[0]["velocity_error"]
    assert not list(built.results.glob("store/checkpoints/*/*"))


@pytest.mark.parametrize("file", ["src/prvem/files.py", "m.off"])
def test_an_edit_during_the_run_stores_nothing_under_the_old_digest(built, file):
    (built.folder / "m.off").write_text(SQUARES_OFF)
    built.configure(flow=FLOW | {"meshes": "m.off"})
    edit = f"SESSION.start()\n    with open({file!r}, 'a') as file: print(file=file)"
    built.edit("Snakefile", "SESSION.start()", edit)
    assert "edited during the run" in built.attempt().error
    assert not list(built.results.glob("store/*/file_*.npz")) and len(built.solves()) == 2


def test_two_live_runs_exclude_each_other(fresh, built_once):
    fresh.hook(after=WAIT)
    first = fresh.start(start_new_session=True, stdout=subprocess.DEVNULL)
    try:
        wait_until(lambda: any(fresh.results.glob("logs/solve/*.log")), first)
        assert "another run is working" in fresh.attempt().error
    finally:
        (fresh.folder / "go").touch()
        assert first.wait() == 0
    assert fresh.table() == built_once.table()


def test_jobs_orphaned_by_a_killed_snakemake_do_no_harm(fresh, built_once):
    fresh.hook(after=WAIT)
    first = fresh.start(cold=True, start_new_session=True, stdout=subprocess.DEVNULL)
    try:
        wait_until(lambda: any(fresh.results.glob("logs/solve/*.log")), first)
    finally:
        first.kill()
        first.wait()
        (fresh.folder / "go").touch()
    fresh.run()
    assert fresh.table() == built_once.table()


def test_a_failed_write_leaves_no_output_and_the_next_run_recovers(fresh, built_once):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))"
    fresh.hook(before=f"if 'T1_' in result_file and Path('full').exists(): {limit}")
    (fresh.folder / "full").touch()
    assert "File too large" in fresh.attempt().error
    assert [file.name[:2] for file in (fresh.results / "store/solves").iterdir()] == ["T0"]
    assert not (fresh.results / "errors.csv").exists()

    (fresh.folder / "full").unlink()
    assert fresh.run().stored == {"solve": 1}
    assert fresh.table() == built_once.table()


@pytest.mark.parametrize("receipts", ["kept", "cut"])
def test_truncated_files_are_built_again(built, built_once, receipts):
    patterns = ["store/solves/T0_*", "store/meshes/*.npz", "meshes/T1.npz", "controls.csv"]
    for pattern in patterns + ["store/receipts/*/*"] * (receipts == "cut"):
        for file in built.results.glob(pattern):
            os.truncate(file, file.stat().st_size // 2)
    run = built.run()
    assert run.stored == {"mesh": 3, "solve": 1} and run.text.count("is damaged") == 4
    whole = {name: held for name, held in built_once.contents().items() if name[-3:] in "npz csv"}
    assert whole.items() <= built.contents().items()


def test_a_table_cut_at_the_end_of_a_line_is_built_again(built, built_once):
    os.truncate(built.results / "errors.csv", built.table().index(b"\n") + 1)
    assert built.run().jobs == {"aggregate": 1, "figures": 1}
    assert built.table() == built_once.table()


@pytest.mark.parametrize("scarce", ["memory", "processors"])
def test_solves_queue_on_a_small_machine(built, scarce):
    if scarce == "memory":
        built.append("src/prvem/machine.py", "memory_mb = lambda: 200\n")
    else:
        built.append("src/prvem/machine.py", "processors = lambda: 1\n")
    text = built.run("--forcerun", "solve").log
    events = re.findall(r"localrule solve:|\(Rule: solve\)", text)
    assert events == ["localrule solve:", "(Rule: solve)"] * 2
    assert text.index("solves/T1_") < text.index("solves/T0_"), "the larger comes first"


def test_a_job_that_cannot_fit_is_refused_before_anything_is_lost(built):
    before = built.solves()
    built.configure(big=FLOW | {"meshes": ["T0", "T6"]})
    run = built.attempt("--resources", "mem_mb=500")
    assert re.match(r"big on T6, .* needs about [\d,]+ MB .* limit of 500 MB", run.error)
    assert run.jobs == {} and built.solves() == before

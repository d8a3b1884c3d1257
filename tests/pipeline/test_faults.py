"""Kills, failed writes, damaged files, rival runs and the machine's limits."""

import os
import re
import signal
import subprocess

import pytest

from pipeline.project import FLOW, wait_until

SOLVE_JOB = "src/prvem/pipeline/solve_job.py"
COUNT_STEPS = """
def _counted(self, stage, advance=Evolution._advance):
    with open("steps", "a") as file:
        file.write(".")
    return advance(self, stage)

Evolution._advance = _counted
"""


def hook(project, code):
    """Run `code` in each solve job, just before it writes its result."""
    project.edit(SOLVE_JOB, "    write_text(result_file", f"    {code}\n    write_text(result_file")


def kill(process):
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def test_the_same_command_continues_after_sigkill_at_any_point(fresh, built_once):
    moments = (
        ".snakemake/prvem/lock",  # before the first job
        "results/logs/mesh/*.log",  # during a mesh job
        "results/meshes/T*.npz",  # as a mesh appears, before Snakemake has noted it
        "results/logs/solve/flow/T1*.log",  # during the first solve
        "results/logs/solve/flow/T0*.log",  # during the second
    )
    for moment in moments:
        process = fresh.start(cores=1, start_new_session=True, stdout=subprocess.DEVNULL)
        wait_until(lambda moment=moment: any(fresh.folder.glob(moment)), process)
        kill(process)
    finished = {file: time for file, time in fresh.solves().items() if file.name.startswith("T1")}
    assert len(finished) == 1
    scratch = fresh.results / "solves" / "flow" / ".partial-1-T0.json"
    scratch.write_text("{")

    fresh.run(cores=1)
    assert fresh.table() == built_once.table()
    assert finished.items() <= fresh.solves().items()
    assert not scratch.exists()


def test_a_killed_time_dependent_solve_resumes(built):
    problem = {"velocity": ["y*cos(t)", "x^3"], "pressure": "x*t", "time": {"end": 1, "steps": 3}}
    built.configure(flow={"problem": problem, "meshes": "T0"})
    hook(built, "if Path('die').exists(): import signal; signal.raise_signal(9)")
    built.append("src/prvem/solver/unsteady.py", COUNT_STEPS)
    (built.folder / "die").touch()
    assert built.attempt().code != 0
    (built.folder / "die").unlink()
    built.run()
    assert (built.folder / "steps").read_text() == "..." and built.rows()[0]["velocity_error"]
    assert not list(built.folder.glob(".snakemake/prvem/checkpoints/*/*"))


def test_two_live_runs_exclude_each_other(fresh, built_once):
    hook(fresh, "while not Path('go').exists(): time.sleep(0.05)")
    first = fresh.start(start_new_session=True, stdout=subprocess.DEVNULL)
    try:
        wait_until(lambda: any(fresh.results.glob("logs/solve/*/*.log")), first)
        assert "another run is working" in fresh.attempt().error
    finally:
        (fresh.folder / "go").touch()
        assert first.wait() == 0
    assert fresh.table() == built_once.table()


def test_jobs_orphaned_by_a_killed_snakemake_do_no_harm(fresh, built_once):
    hook(fresh, "while not Path('go').exists(): time.sleep(0.05)")
    first = fresh.start(start_new_session=True, stdout=subprocess.DEVNULL)
    try:
        wait_until(lambda: any(fresh.results.glob("logs/solve/*/*.log")), first)
    finally:
        first.kill()
        first.wait()
        (fresh.folder / "go").touch()
    fresh.run()
    assert fresh.table() == built_once.table()


def test_a_failed_write_leaves_no_output_and_the_next_run_recovers(fresh, built_once):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))"
    hook(fresh, f"if 'T1_' in result_file and Path('full').exists(): {limit}")
    (fresh.folder / "full").touch()
    assert "File too large" in fresh.attempt().error
    assert [file.name[:2] for file in (fresh.results / "solves" / "flow").iterdir()] == ["T0"]
    assert not (fresh.results / "errors.csv").exists()

    (fresh.folder / "full").unlink()
    assert fresh.run().jobs == {"solve": 1, "aggregate": 1}
    assert fresh.table() == built_once.table()


@pytest.mark.parametrize("ledger", ["kept", "lost"])
def test_truncated_files_are_built_again(built, built_once, ledger):
    if ledger == "lost":
        os.truncate(built.results / ".ledger.json", 10)
    for pattern in ("solves/flow/T0_*", "meshes/T0.npz", "meshes/T1.npz", "controls.csv"):
        (file,) = built.results.glob(pattern)
        os.truncate(file, file.stat().st_size // 2)
    assert built.run().jobs == {"mesh": 2, "solve": 1, "aggregate": 2}
    assert built.table() == built_once.table()


def test_a_table_cut_at_the_end_of_a_line_is_built_again(built, built_once):
    os.truncate(built.results / "errors.csv", built.table().index(b"\n") + 1)
    assert built.run().jobs == {"aggregate": 1}
    assert built.table() == built_once.table()


@pytest.mark.parametrize("scarce", ["memory", "processors"])
def test_solves_queue_on_a_small_machine(built, scarce):
    if scarce == "memory":
        built.append("src/prvem/pipeline/machine.py", "memory_mb = lambda: 200\n")
    else:
        built.append("src/prvem/pipeline/machine.py", "processors = lambda: 1\n")
    text = built.run("--forcerun", "solve").text
    events = re.findall(r"localrule solve:|\(Rule: solve\)", text)
    assert events == ["localrule solve:", "(Rule: solve)"] * 2
    assert text.index("solves/flow/T1_") < text.index("solves/flow/T0_"), "the larger comes first"


def test_a_job_that_cannot_fit_is_refused_before_anything_is_lost(built):
    before = built.solves()
    built.configure(big=FLOW | {"meshes": ["T0", "T6"]})
    run = built.attempt("--resources", "mem_mb=500")
    assert re.match(r"big on T6, .* needs about [\d,]+ MB .* limit of 500 MB", run.error)
    assert run.jobs == {} and built.solves() == before

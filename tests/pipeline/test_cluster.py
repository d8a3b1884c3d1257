"""Run by `.ci/with-slurm envs/run pytest tests/pipeline/test_cluster.py`."""

import os
import subprocess

import pytest

from pipeline.project import Project


@pytest.mark.skipif("PRVEM_TEST_CLUSTER" not in os.environ, reason="needs .ci/with-slurm")
def test_slurm_gives_the_same_bytes_as_a_local_run(tmp_path):
    local, cluster = (Project.checkout(tmp_path / name) for name in ("local", "cluster"))
    quick = ["--configfile", "config/quick.yaml"]
    local.run(*quick)
    cluster.run(
        *quick,
        "--profile=profiles/slurm",
        # This cluster keeps no accounts.
        "--slurm-no-account",
        "--slurm-status-command=squeue",
        "--slurm-init-seconds-before-status-checks=2",
        "--seconds-between-status-checks=2",
        cores=None,
        cold=True,
    )
    tables = [local.results / name for name in ("errors.csv", "controls.csv", "audit.csv")]
    for file in [*tables, *local.results.glob("tex/**/*.tex")]:
        assert (cluster.results / file.relative_to(local.results)).read_bytes() == file.read_bytes()

    queue = ["squeue", "--noheader", "--states=all", "--format=%T %k"]
    jobs = subprocess.check_output(queue, text=True).splitlines()
    assert jobs and all(job.startswith("COMPLETED") for job in jobs)
    assert len(jobs) < len(cluster.solves()) == len(local.solves()), "small solves share a job"

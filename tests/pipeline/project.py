"""A copy of the checkout to run Snakemake in."""

import compileall
import csv
import fcntl
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import yaml

from prvem.pipeline.store import KINDS

from pipeline import warm

ROOT = Path(__file__).resolve().parents[2]
PARTS = ("Snakefile", "config", "envs", "meshes", "paper", "profiles", "src", "workflow")
FLOW = {"problem": "potential3", "meshes": ["T0", "T1"], "methods": ["CVEM", "PRVEM1"]}
SQUARES_OFF = """OFF
9 4 0
0 0 0
0.5 0 0
1 0 0
0 0.5 0
0.5 0.5 0
1 0.5 0
0 1 0
0.5 1 0
1 1 0
4 0 1 4 3
4 1 2 5 4
4 3 4 7 6
4 4 5 8 7
"""
# In place of the figures: a file for each experiment, whose content shows the table's.
FIGURES = """
from prvem.pipeline.steps import Step

COPIES = {f"results/tex/{each.slug}.dat": "results/errors.csv" for each in PLAN.experiments}
PUBLISHED = SESSION.add(
    [Step("figures", "jobs:copy_files", COPIES, list(COPIES), inputs=["results/errors.csv"])]
)
"""
HOOK = """
def main(job, result_file, main=main):
    import json, os, time
    from pathlib import Path
    {before}
    main(job, result_file)
    {after}
"""


def copy_sources(folder, parts=PARTS):
    folder.mkdir(parents=True, exist_ok=True)
    for part in parts:
        if (ROOT / part).is_dir():
            shutil.copytree(ROOT / part, folder / part, dirs_exist_ok=True)
        elif (ROOT / part).exists():
            shutil.copy2(ROOT / part, folder / part)


def read_rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def wait_until(condition, process):
    """Poll while the process lives. The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + 300
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)


@dataclass
class Run:
    code: int
    text: str
    log: str  # Snakemake's own, which names every job

    @property
    def jobs(self):
        """How many jobs of each rule finished."""
        rules = re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", self.log)
        return dict(Counter(rule for rule in rules if rule != "all"))

    @property
    def stored(self):
        """The same for the rules that fill the store."""
        return {rule: count for rule, count in self.jobs.items() if rule in KINDS}

    @property
    def error(self):
        """The one line that reports a failure."""
        assert self.code != 0 and "Traceback" not in self.text, self.text
        (line,) = set(re.findall(r"^error: (.*)", self.text, re.MULTILINE))
        return line


class Project:
    def __init__(self, folder):
        self.folder = folder
        self.results = folder / "results"

    @classmethod
    def checkout(cls, folder, publish=True):
        """Without `publish` the workflow draws nothing, which is much quicker."""
        copy_sources(folder)
        compileall.compile_dir(folder / "src", quiet=2)
        if not publish:
            (folder / "workflow/rules/publish.smk").write_text(FIGURES)
            (folder / "workflow/rules/extensions.smk").write_text("")
        return cls(folder)

    def copy(self, folder):
        shutil.copytree(self.folder, folder, symlinks=True)
        return Project(folder)

    def configure(self, file="config/config.yaml", **experiments):
        text = yaml.safe_dump({"experiments": experiments}, sort_keys=False)
        (self.folder / file).write_text(text)

    def edit(self, file, old, new):
        path = self.folder / file
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new, 1), encoding="utf-8")

    def append(self, file, text):
        with (self.folder / file).open("a") as stream:
            stream.write(text)

    def hook(self, before="", after=""):
        """Run code in each solve job; `after` finds the result in `result_file`."""
        self.append("src/prvem/pipeline/solve_job.py", HOOK.format(before=before, after=after))

    def start(self, *arguments, cores=8, env=None, cold=False, **options):
        jobs = [f"-j{cores}"] if cores else []
        return subprocess.Popen(
            [sys.executable if cold else warm.python(), "-m", "snakemake", *jobs, *arguments],
            cwd=self.folder,
            env=os.environ | (env or {}),
            stdin=subprocess.DEVNULL,
            text=True,
            **({"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT} | options),
        )

    def attempt(self, *arguments, **options):
        earlier = set(self.folder.glob(".snakemake/log/*"))
        process = self.start(*arguments, **options)
        text = process.communicate()[0]
        logs = set(self.folder.glob(".snakemake/log/*")) - earlier
        return Run(process.returncode, text, "".join(log.read_text() for log in logs))

    def kill(self, process):
        """SIGKILL a run that was started in a session of its own, and wait for its lock to go."""
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        if (lock := self.folder / ".snakemake/prvem/lock").exists():
            with lock.open() as file:
                fcntl.flock(file, fcntl.LOCK_EX)

    def run(self, *arguments, **options):
        run = self.attempt(*arguments, **options)
        assert run.code == 0, run.text
        return run

    def rows(self, name="errors.csv"):
        return read_rows(self.results / name)

    def table(self):
        return (self.results / "errors.csv").read_bytes()

    def solves(self):
        """Each finished solve's file, with the time at which it was written."""
        files = self.results.glob("store/solves/[!.]*.json")
        return {file: file.stat().st_mtime_ns for file in sorted(files)}

    def contents(self):
        files = (file for file in self.results.rglob("*") if file.is_file())
        return {str(file.relative_to(self.results)): file.read_bytes() for file in files}

    def shown(self):
        """The contents, but for the store and the records of jobs."""
        hidden = ("store/", "logs/", "benchmarks/", "meshes/")
        return {name: held for name, held in self.contents().items() if not name.startswith(hidden)}

    def mentions(self, word):
        """The results with `word` in their path."""
        return [
            path for path in self.results.rglob("*") if word in str(path.relative_to(self.results))
        ]

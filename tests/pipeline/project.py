"""A copy of the checkout to run Snakemake in."""

import compileall
import csv
import os
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import yaml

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

    @property
    def jobs(self):
        """How many jobs of each rule finished."""
        rules = re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", self.text)
        return dict(Counter(rule for rule in rules if rule != "all"))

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
        """Without `publish` the workflow ends at the tables, which is much quicker."""
        copy_sources(folder)
        compileall.compile_dir(folder / "src", quiet=2)
        if not publish:
            (folder / "workflow/rules/publish.smk").write_text("PUBLISHED = []\n")
            (folder / "workflow/rules/extensions.smk").write_text(
                'rule extensions:\n input: EXTENSIONS.targets, "results/extensions/measures.csv"\n'
            )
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

    def start(self, *arguments, cores=8, env=None, **options):
        jobs = [f"-j{cores}"] if cores else []
        return subprocess.Popen(
            [sys.executable, "-m", "snakemake", *jobs, *arguments],
            cwd=self.folder,
            env=os.environ | (env or {}),
            stdin=subprocess.DEVNULL,
            text=True,
            **({"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT} | options),
        )

    def attempt(self, *arguments, **options):
        process = self.start(*arguments, **options)
        text = process.communicate()[0]
        return Run(process.returncode, text)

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
        files = self.results.glob("solves/*/[!.]*.json")
        return {file: file.stat().st_mtime_ns for file in sorted(files)}

    def mentions(self, word):
        """The results with `word` in their path."""
        return [
            path for path in self.results.rglob("*") if word in str(path.relative_to(self.results))
        ]

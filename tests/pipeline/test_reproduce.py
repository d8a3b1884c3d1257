"""`prvem reproduce` from an installed package, away from the checkout.

The environments borrow their libraries from the one that runs the tests, so no network is needed.
"""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from prvem.cli.reproduce import snakemake_command
from prvem.exceptions import InputError

from pipeline.project import PARTS, ROOT, copy_sources, read_rows

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def call(*command, cwd):
    done = subprocess.run(
        command, cwd=cwd, env=ENVIRONMENT, text=True, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize("form", ["wheel", "git"])
def test_the_packaged_pipeline_runs(tmp_path, form):
    source, environment, home = (tmp_path / name for name in ("source", "env", "my home"))
    copy_sources(source, (*PARTS, "pyproject.toml", ".gitignore", "README.md", "LICENSE"))
    if form == "wheel":
        call(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source, cwd=tmp_path)
        (package,) = tmp_path.glob("*.whl")
    else:
        git = ["git", "-c", "user.name=prvem", "-c", "user.email=prvem@localhost"]
        for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
            call(*git, *arguments, cwd=source)
        package = f"git+{source.as_uri()}"
    venv.create(environment, symlinks=True)
    (site,) = environment.glob("lib/python*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = environment / "bin" / "python"
    call(python, *PIP[1:], "install", *OFFLINE, "--ignore-installed", package, cwd=tmp_path)
    source.rename(tmp_path / "gone")

    home.mkdir()
    (home / "mine.yaml").write_text("experiments: {potential3: {meshes: T0, methods: cvem}}")
    reproduce = [environment / "bin" / "prvem", "reproduce", "a run"]
    if form == "git":  # pip builds the same wheel from it, and that is run below
        text = call(*reproduce, "--dry-run", "--configfile", "mine.yaml", cwd=home)
        assert str(site / "prvem" / "packaged") in text and "rule html_report" in text
        return
    text = call(*reproduce, "--configfile", "mine.yaml", cwd=home)
    assert str(site / "prvem" / "packaged") in text
    (licence,) = site.glob("prvem-*.dist-info/licenses/LICENSE")
    assert "License-Expression: MIT" in (licence.parents[1] / "METADATA").read_text()
    (row,) = read_rows(home / "a run" / "results" / "errors.csv")
    assert row["ndof"] == "177"
    assert "match" in {row["verdict"] for row in read_rows(home / "a run/results/audit.csv")}
    assert (home / "a run" / "results" / "report.html").exists()


def test_arguments_reach_snakemake(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = ["paper", "--configfile=config/quick.yaml", "--config", "source=my copy"]
    command = snakemake_command(Path("out"), given)
    quick = str(ROOT / "config" / "quick.yaml")
    assert command[-5:] == [
        "paper",
        "--configfile",
        quick,
        "--config",
        f"source={tmp_path}/my copy",
    ]
    assert "--cores=all" in command and f"--directory={tmp_path}/out" in command
    for count in (["-j8"], ["-j", "8"], ["--cores=2"], ["-nc1"], ["--profile", "profiles/slurm"]):
        assert "--cores=all" not in snakemake_command(Path("out"), count)


def test_bad_arguments_are_refused_before_snakemake_starts(tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text("experiments: [")
    with pytest.raises(InputError, match="is a file"):
        snakemake_command(file, [])
    with pytest.raises(InputError, match=r"mine\.yaml: line 1"):
        snakemake_command(tmp_path, ["--configfile", str(file)])

"""envs/run, on a miniature project whose only library is a local wheel."""

import hashlib
import os
import signal
import subprocess
import sys
import zipfile

import pytest

from pipeline.project import copy_sources, wait_until

PYPROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
BACKEND = """
import shutil

def build_editable(folder, *_, **__):
    shutil.copy("wheels/project-1-py3-none-any.whl", folder)
    return "project-1-py3-none-any.whl"
"""
VERSION = ["python", "-c", "import library, project; print(library.VERSION)"]


class Miniature:
    def __init__(self, folder):
        self.folder = folder
        copy_sources(folder, ["envs"])
        (folder / "wheels").mkdir()
        (folder / "pyproject.toml").write_text(PYPROJECT)
        (folder / "backend.py").write_text(BACKEND)
        self.settings = {}
        self.wheel("project", 1)
        self.lock(1)

    def wheel(self, name, version):
        file = self.folder / "wheels" / f"{name}-{version}-py3-none-any.whl"
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(f"{name}.py", f"VERSION = {version}")
            for record, text in {
                "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n",
                "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
                "RECORD": "",
            }.items():
                archive.writestr(f"{name}-{version}.dist-info/{record}", text)
        return hashlib.sha256(file.read_bytes()).hexdigest()

    def lock(self, version, checksum=None):
        actual = self.wheel("library", version)
        text = f"library=={version} \\\n    --hash=sha256:{checksum or actual}\n"
        (self.folder / "envs" / "requirements.lock").write_text(text)

    def start(self, *command):
        settings = {
            "PYTHON": sys.executable,
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_NO_INDEX": "1",
            "PIP_FIND_LINKS": (self.folder / "wheels").as_uri(),
        }
        return subprocess.Popen(
            [self.folder / "envs" / "run", *command],
            cwd=self.folder.parent,
            env=os.environ | settings | self.settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )


@pytest.fixture
def miniature(tmp_path):
    return Miniature(tmp_path / "a user's checkout")


def test_an_interrupted_first_run_is_finished_once_by_concurrent_starts(miniature):
    first = miniature.start(*VERSION)
    wait_until(lambda: any(miniature.folder.glob(".venv/lib/*/site-packages/pip")), first)
    os.killpg(first.pid, signal.SIGKILL)
    first.communicate()

    rivals = [miniature.start(*VERSION) for _ in range(3)]
    outputs, messages = zip(*(rival.communicate() for rival in rivals), strict=True)
    assert outputs == ("1\n",) * 3, messages
    assert "".join(messages).count("Installing") == 1

    failing = miniature.start("sh", "-c", 'printf "%s" "$1"; exit 3', "-", "two  words")
    assert failing.communicate() == ("two  words", "") and failing.returncode == 3


def test_a_changed_lock_is_installed_and_a_wrong_hash_refused(miniature, tmp_path):
    """With a Python that lacks ensurepip, as Debian's does, so that the outer pip installs."""
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['ensurepip'] = None")
    miniature.settings = {"PYTHONPATH": str(tmp_path)}
    assert miniature.start(*VERSION).communicate()[0] == "1\n"
    miniature.lock(2)
    assert miniature.start(*VERSION).communicate()[0] == "2\n"
    miniature.lock(3, checksum="0" * 64)
    output, message = miniature.start(*VERSION).communicate()
    assert output == "" and "pip could not fill .venv" in message

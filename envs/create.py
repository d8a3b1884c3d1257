"""Make .venv from the lock file, for envs/run. Uses the standard library alone.

The file `ready` is written last, so an interrupted attempt is repeated. Concurrent starts take
turns, and those that come second find the work done.
"""

import compileall
import fcntl
import os
import re
import shutil
import subprocess
import sys
import venv
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LOCK = ROOT / "envs" / "requirements.lock"
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
TURN = VENV / "turn"  # locked by whoever works on the environment
OURS = VENV / "made-by-envs-run"  # without it the environment is the user's, and is never emptied
LIBRARIES = VENV / "libraries"  # the place and lock file that the libraries were installed for
READY = VENV / "ready"


def holds(stamp: Path, text: bytes) -> bool:
    return PYTHON.exists() and stamp.exists() and stamp.read_bytes() == text


def pip_install(turn: int, *arguments: str | Path) -> None:
    """pip inherits the lock, so that nobody starts afresh while an orphaned pip still writes."""
    if find_spec("ensurepip"):
        pip = [str(PYTHON), "-I", "-m", "pip"]
    else:
        pip = [sys.executable, "-m", "pip", "--python", str(PYTHON)]
    options = ["-qq", "--disable-pip-version-check", "--no-deps", "--no-build-isolation"]
    if subprocess.run([*pip, "install", *options, *arguments], pass_fds=[turn]).returncode:
        sys.exit("error: pip could not fill .venv (see above); the same command tries again")


def make_empty_environment() -> None:
    if not find_spec("ensurepip") and not find_spec("pip"):
        sys.exit(f"error: {sys.executable} has no pip; on Debian and Ubuntu, install python3-venv")
    entries = [entry for entry in VENV.iterdir() if entry not in (TURN, OURS)]
    if OURS.exists() or not entries:
        OURS.touch()
        for entry in entries:
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            else:
                entry.unlink()
    venv.create(VENV, symlinks=True, with_pip=bool(find_spec("ensurepip")))


def install_libraries(turn: int) -> None:
    # One of Snakemake's dependencies has no wheel; the locked setuptools builds it.
    first = VENV / "setuptools.txt"
    first.write_text("".join(re.findall(r"^setuptools==.*\n(?: .*\n)*", LOCK.read_text(), re.M)))
    for requirements in (first, LOCK):
        pip_install(turn, "--require-hashes", "--requirement", requirements)


def main() -> None:
    VENV.mkdir(exist_ok=True)
    turn = os.open(TURN, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(turn, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print("Waiting for another envs/run to finish .venv", flush=True)
        fcntl.flock(turn, fcntl.LOCK_EX)
    except OSError as error:
        print(f"warning: concurrent starts cannot take turns: {error.strerror}", flush=True)

    libraries = os.fsencode(ROOT) + b"\n" + LOCK.read_bytes()
    ready = libraries + (ROOT / "pyproject.toml").read_bytes()
    if holds(READY, ready):
        return
    READY.unlink(missing_ok=True)
    if not holds(LIBRARIES, libraries):
        print("Installing envs/requirements.lock into .venv (a minute or two, once)", flush=True)
        LIBRARIES.unlink(missing_ok=True)
        make_empty_environment()
        install_libraries(turn)
    # Were this step interrupted, pip might not recover from its own half-written records.
    LIBRARIES.unlink(missing_ok=True)
    pip_install(turn, "--editable", ROOT)
    compileall.compile_dir(ROOT / "src", quiet=2)  # as pip does for what it copies
    LIBRARIES.write_bytes(libraries)
    READY.write_bytes(ready)


if __name__ == "__main__":
    try:
        main()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: .venv could not be made: {error}")
    except KeyboardInterrupt:
        sys.exit(130)

"""What a run was measured on."""

import os
import platform
import subprocess
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import psutil

from prvem.machine import processor_name, processors

_PACKAGES = "prvem", "numpy", "scipy", "snakemake", "ngsolve", "pypolydim", "scikit-fem"


def description() -> dict[str, str]:
    memory = psutil.virtual_memory().total / 1e9
    return {
        "Hardware": f"{processor_name()}, {processors()} cores, {memory:.0f} GB",
        "System": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "Load average at the start": f"{os.getloadavg()[0]:.2f}",
        "Versions": ", ".join(f"{name} {_version(name)}" for name in _PACKAGES),
        "Commit": _commit(),
    }


def _version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return "(not installed)"


def _commit() -> str:
    command = ["git", "-C", str(Path(__file__).parent), "describe", "--always", "--dirty"]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"

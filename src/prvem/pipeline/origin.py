"""The commit that the running code comes from."""

import json
import subprocess
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path


def commit(root: Path) -> str:
    """The commit of the checkout at `root`, or the one that the package was installed from."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(root), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    with suppress(OSError, subprocess.CalledProcessError):
        if (root / ".git").exists():
            changed = git("status", "--porcelain", "--untracked-files=no")
            return git("rev-parse", "HEAD") + " with uncommitted changes" * bool(changed)
    with suppress(PackageNotFoundError, KeyError):
        origin = json.loads(distribution("prvem").read_text("direct_url.json") or "{}")
        return str(origin["vcs_info"]["commit_id"])
    return "unknown: not run from a git checkout"

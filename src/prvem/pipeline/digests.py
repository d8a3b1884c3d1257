"""Content digests, which decide what is rebuilt, and file names made from users' text."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

from prvem.files import StrPath

PACKAGE = Path(__file__).resolve().parents[1]


def digest_of(*values: Any) -> str:
    """Twelve hexadecimal digits for values that JSON can hold."""
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:12]


def content_digest(path: StrPath) -> str:
    """Of the file as it is now."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def file_digest(path: Path) -> str:
    """Of the file as this process first saw it."""
    return content_digest(path)


@cache
def library_version(name: str) -> str:
    from importlib.metadata import PackageNotFoundError, version  # jobs have no need of it

    try:
        return version(name)
    except PackageNotFoundError:
        return "absent"


def digest(*paths: StrPath, libraries: Any = (), drawing: bool = True) -> str:
    """The digest of files and folders, by content, and of the versions of `libraries`.

    Relative paths start at the prvem package. With `drawing=False`, files and folders whose name
    starts with "plot" do not count.
    """
    contents = [
        (name, file_digest(file))
        for path in paths
        for name, file in _files(PACKAGE / path, drawing)
    ]
    return digest_of(contents, [(name, library_version(name)) for name in libraries])


def library() -> list[str]:
    """The files and folders of the package that a solve may use: all but the pipeline's own."""
    return [name for name in _names(PACKAGE) if name not in ("pipeline", "cli", "packaged")]


def _names(folder: Path) -> list[str]:
    """Without caches and editors' leftovers."""
    return sorted(
        entry.name
        for entry in folder.iterdir()
        if not entry.name.startswith((".", "#", "__pycache__")) and not entry.name.endswith("~")
    )


@cache
def _files(path: Path, drawing: bool) -> list[tuple[str, Path]]:
    """The files at or below `path`, each with its name from there on."""
    if not drawing and path.name.startswith("plot"):
        return []
    if not path.is_dir():
        return [(path.name, path)] if path.exists() else []
    below = (found for name in _names(path) for found in _files(path / name, drawing))
    return [(f"{path.name}/{name}", file) for name, file in below]


def slug(text: str) -> str:
    """`text` if it is safe in a file name, a wildcard and TeX's \\input; else a safe stand-in."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}", text):
        return text
    words = re.findall(r"[A-Za-z0-9]+", text)
    return "-".join([*words, ""])[:50] + digest_of(text)[:6]

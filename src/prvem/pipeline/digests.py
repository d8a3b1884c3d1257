"""Content digests, which decide what is rebuilt, and file names made from users' text."""

import hashlib
import json
import re
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from prvem.files import StrPath

PACKAGE = Path(__file__).resolve().parents[1]


def digest_of(*values: Any) -> str:
    """Twelve hexadecimal digits for values that JSON can hold."""
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:12]


@cache
def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def library_version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return "absent"


def digest(*paths: StrPath, libraries: Any = (), drawing: bool = True) -> str:
    """The digest of files and folders, by content, and of the versions of `libraries`.

    Relative paths start at the prvem package. With `drawing=False`, modules whose name starts
    with "plot" do not count.
    """
    contents = [
        (file.relative_to(root).as_posix(), file_digest(file))
        for root in (PACKAGE / path for path in paths)
        for file in _files(root)
        if drawing or not file.name.startswith("plot")
    ]
    return digest_of(contents, [(name, library_version(name)) for name in libraries])


@cache
def _files(path: Path) -> tuple[Path, ...]:
    """The files at or below `path`, without caches and editors' leftovers."""
    if not path.is_dir():
        return (path,) if path.exists() else ()
    names = sorted(
        entry.name
        for entry in path.iterdir()
        if not entry.name.startswith((".", "#", "__pycache__")) and not entry.name.endswith("~")
    )
    return tuple(file for name in names for file in _files(path / name))


def slug(text: str) -> str:
    """`text` if it is safe in a file name, a wildcard and TeX's \\input; else a safe stand-in."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}", text):
        return text
    words = re.findall(r"[A-Za-z0-9]+", text)
    return "-".join([*words, ""])[:50] + digest_of(text)[:6]

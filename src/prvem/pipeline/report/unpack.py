"""A working copy of a folder or archive of LaTeX source. Nothing is written outside the copy."""

import lzma
import os
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from prvem.exceptions import InputError

MAX_FILES = 10_000
MAX_BYTES = 500_000_000
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,  # an encrypted or strangely compressed member
    OSError,
)

Members = Iterator[tuple[str, IO[bytes]]]


def source_files(folder: Path, results: Path) -> Iterator[Path]:
    """The files below `folder`, without hidden ones and without the folder `results`."""
    skipped = results.resolve()
    for parent, folders, files in os.walk(folder):
        here = Path(parent)
        folders[:] = sorted(f for f in folders if f[0] != "." and (here / f).resolve() != skipped)
        yield from (here / name for name in sorted(files) if name[0] != ".")


def _folder_members(folder: Path, results: Path) -> Members:
    for path in source_files(folder, results):
        name = path.relative_to(folder).as_posix()
        if not path.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"{name!r} is a link that leads out of the source")
        if path.is_file():
            with path.open("rb") as stream:
                yield name, stream


def _zip_members(path: Path) -> Members:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if stat.S_ISLNK(member.external_attr >> 16):
                raise InputError(f"the member {member.filename!r} is not a plain file")
            if not member.is_dir():
                with archive.open(member) as stream:
                    yield member.filename, stream


def _tar_members(path: Path) -> Members:
    with tarfile.open(path) as archive:
        for member in archive:
            if member.isdir():
                continue
            stream = archive.extractfile(member) if member.isfile() else None
            if stream is None:
                raise InputError(f"the member {member.name!r} is not a plain file")
            yield member.name, stream


def _members(source: Path, results: Path) -> Members:
    """By content, since arXiv's downloads come under many names."""
    if source.is_dir():
        return _folder_members(source, results)
    if tarfile.is_tarfile(source):
        return _tar_members(source)
    if zipfile.is_zipfile(source):
        return _zip_members(source)
    raise InputError("expected a folder, a .tar.gz or a .zip with the paper's LaTeX source")


def _copy(members: Members, copy: Path) -> None:
    size = 0
    for count, (name, stream) in enumerate(members, start=1):
        path = PurePosixPath(name.replace("\\", "/"))
        if path.is_absolute() or ".." in path.parts or not path.parts or ":" in path.parts[0]:
            raise InputError(f"the member {name!r} would lie outside the working folder")
        if count > MAX_FILES:
            raise InputError(f"holds more than the limit of {MAX_FILES:,} files")
        if any(part[0] == "." or part == "__MACOSX" for part in path.parts):
            continue
        (copy / path).parent.mkdir(parents=True, exist_ok=True)
        with (copy / path).open("wb") as target:
            while block := stream.read(1 << 20):
                if (size := size + len(block)) > MAX_BYTES:
                    raise InputError(f"unpacks to more than the limit of {MAX_BYTES:,} bytes")
                target.write(block)


def unpack(source: Path, copy: Path, results: Path) -> None:
    """Copy the plain files of `source` into the new folder `copy`, which lies in `results`."""
    copy.mkdir(parents=True)
    try:
        _copy(_members(source, results), copy)
    except _DAMAGE as error:
        raise InputError(f"cannot be unpacked: {str(error).splitlines()[0]}") from None

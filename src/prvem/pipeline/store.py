"""The store: meshes and solves, each in a file named by the digest of all that it depends on.

Such a file is renamed into place when it is complete, so it is current exactly when it is there,
whatever its time and Snakemake's records say. Only `prune` removes one.
"""

import json
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prvem.files import StrPath

RESULTS = Path("results")
STORE = RESULTS / "store"
CHECKPOINTS = STORE / "checkpoints"
STATE = Path(".snakemake/prvem")  # caches and the lock; losing it loses nothing

# Rule: the folder and the suffix of its files.
KINDS = {"mesh": ("meshes", ".npz"), "solve": ("solves", ".json")}


@dataclass(frozen=True)
class Stored:
    """A job that writes one file of the store, by `call(description, file)`."""

    file: str
    call: str  # "module:function", below prvem.pipeline
    description: dict[str, Any]  # with the job's "title"
    sources: Sequence[str]  # the code that the file's digest covers
    needs: Callable[[], Any]  # gives `memory.Needs`, which are exact once the mesh is built
    inputs: Sequence[str] = ()  # other files of the store
    reads: Sequence[str] = ()  # users' files


def stored_file(rule: str, label: str, key: str) -> str:
    folder, suffix = KINDS[rule]
    return f"{STORE}/{folder}/{label}_{key}{suffix}"


def benchmark_file(file: str) -> str:
    """Where Snakemake notes the time and memory of the job that wrote a file of the store."""
    path = Path(file)
    (rule,) = (rule for rule, (folder, _) in KINDS.items() if folder == path.parent.name)
    return f"{RESULTS}/benchmarks/{rule}/{path.stem}.tsv"


def is_whole(file: str) -> bool:
    """False if the file is missing, or was cut short by a copy or a crash of the system."""
    if file.endswith(".npz"):
        return zipfile.is_zipfile(file)
    try:
        return isinstance(json.loads(Path(file).read_bytes()), dict)
    except (OSError, ValueError):
        return False


def is_result(file: StrPath) -> bool:
    """Whether a path from a record, which may be damaged or foreign, stays below the results."""
    return RESULTS in Path(file).parents and ".." not in Path(file).parts


def remove(file: StrPath) -> None:
    """Remove a file below the results, and the folders that this leaves empty."""
    path = Path(file)
    if is_result(path) and (path.is_symlink() or path.is_file()):
        path.unlink(missing_ok=True)
        with suppress(OSError):
            while (path := path.parent) != RESULTS:
                path.rmdir()

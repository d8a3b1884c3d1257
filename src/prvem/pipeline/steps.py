"""Steps: the jobs whose outputs have fixed names, such as tables, figures and reports.

A step leaves a receipt. Its name is the digest of the step's causes and of the content of its
inputs, and it lists the content of each output. The step is current exactly when that receipt is
there and true, whatever the files' times and Snakemake's records say.
"""

import json
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prvem.files import StrPath, write_text
from prvem.pipeline.digests import content_digest, digest_of
from prvem.pipeline.store import STORE

RECEIPTS = STORE / "receipts"


@dataclass(frozen=True)
class Step:
    """A job that runs `call(description, *arguments)`. Each becomes a rule of this name."""

    name: str
    call: str  # "module:function", below prvem.pipeline
    description: Any  # anything that JSON can hold
    outputs: Sequence[str]
    arguments: Sequence[str] = ()
    inputs: Sequence[str] = ()  # files of other jobs
    reads: Sequence[str] = ()  # files that no job makes
    folders: Sequence[str] = ()  # the job fills `staged(folder)` with files of its own choice
    more: Callable[[], Any] | None = None  # gives any further cause of the outputs
    shows: str = ""  # an output for the terminal
    priority: int = 0
    local: bool = True  # on a cluster, it runs on the login node

    def receipt(self, causes: str) -> Path:
        contents = [_content(file) for file in (*self.inputs, *self.reads)]
        return RECEIPTS / self.name / f"{digest_of(causes, contents)}.json"

    def is_current(self, causes: str) -> bool:
        made = listed(self.receipt(causes))
        return bool(made) and all(held and held == _content(file) for file, held in made.items())

    @contextmanager
    def recorded(self, causes: str) -> Iterator[None]:
        """Files are listed before they are written, so that a kill leaves none unaccounted for."""
        receipt = self.receipt(causes)
        made = list(self.outputs)
        write_receipt(receipt, dict.fromkeys([*listed(receipt), *made]))
        try:
            yield
        finally:  # after a failure too, for the sake of TeX's log
            moves = {
                file: Path(folder, file.relative_to(staged(folder)))
                for folder in self.folders
                for file in sorted(Path(staged(folder)).rglob("*"))
                if file.is_file()
            }
            made += map(str, moves.values())
            write_receipt(receipt, dict.fromkeys([*listed(receipt), *made]))
            for source, target in moves.items():
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
            for folder in self.folders:
                shutil.rmtree(staged(folder), ignore_errors=True)
        write_receipt(receipt, {file: _content(file) for file in made})


def staged(folder: str) -> str:
    """Where a job builds the files for `folder`, in which users may keep files too."""
    path = Path(folder)
    return str(path.with_name(f".partial-{path.name}"))


def receipts(name: str = "*") -> list[Path]:
    return sorted(RECEIPTS.glob(f"{name}/[!.]*.json"))


def listed(receipt: Path) -> dict[str, str | None]:
    """Each file with the digest of its content, which is None until the job has succeeded."""
    try:
        return dict(json.loads(receipt.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def write_receipt(receipt: Path, files: dict[str, str | None]) -> None:
    write_text(receipt, json.dumps(files, indent=0))


def outputs_of(jobs: Iterable[Any]) -> list[str]:
    return [file for job in jobs if isinstance(job, Step) for file in job.outputs]


def _content(file: StrPath) -> str | None:
    try:
        return content_digest(file)
    except OSError:
        return None

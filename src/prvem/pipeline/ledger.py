"""A list of the files that the pipeline made, to find those that are cut short or left over.

It is kept beside the results, so that it outlives `.snakemake/`. Files that are not on it, such
as a user's own, are never touched.
"""

import json
import shutil
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from prvem.files import write_text


class Ledger:
    """`targets` says which target each file belongs to, `sizes` how long each output was."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.file = folder / ".ledger.json"
        try:
            stored = json.loads(self.file.read_bytes())
        except (OSError, ValueError):
            stored = {}
        self.targets: dict[str, str] = stored.get("targets", {})
        self.sizes: dict[str, int] = stored.get("sizes", {})

    def remove_damaged(self, intermediates: Iterable[str]) -> list[str]:
        """Remove and return the files that were cut short, so that they are built again.

        A killed run records no sizes, so `intermediates` are also checked by their content.
        """
        damaged = {name for name, size in self.sizes.items() if (_size(name) or 0) < size}
        damaged |= {name for name in intermediates if not _is_whole(Path(name))}
        existing = sorted(name for name in damaged if Path(name).is_file())
        for name in existing:
            self._remove(name)
        return existing

    def begin(
        self, wanted: Mapping[str, str], targets: set[str], rebuilt: Iterable[str]
    ) -> list[str]:
        """Note the `wanted` files, and return those that `targets` once had and have no more.

        `wanted` maps each file of this run to its target, or to "" if that is not known.
        """
        left_over = [
            name
            for name, target in self.targets.items()
            if target in targets and name not in wanted
        ]
        for name in left_over:
            if name.endswith(".tsv") and "benchmarks" in Path(name).parts:
                self._remove(name)  # this run's report would count its time
        for name, target in wanted.items():
            if target and (target == "all" or self.targets.get(name) != "all"):
                self.targets[name] = target
        for name in rebuilt:
            self.sizes.pop(name, None)
        for scratch in list(self.folder.rglob(".partial-*")):
            self._remove(str(scratch))
        self._save()
        return left_over

    def end(self, built: Iterable[str], left_over: Iterable[str]) -> None:
        for name in left_over:
            self._remove(name)
            self.targets.pop(name, None)
        self.sizes |= {name: size for name in built if (size := _size(name))}
        self._save()

    def _save(self) -> None:
        write_text(self.file, json.dumps({"targets": self.targets, "sizes": self.sizes}))

    def _remove(self, name: str) -> None:
        """Remove a file or folder below the results, and the folders that this leaves empty."""
        path = Path(name)
        self.sizes.pop(name, None)
        if self.folder not in path.parents or ".." in path.parts:
            return
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
        with suppress(OSError):
            while (path := path.parent) != self.folder:
                path.rmdir()


def _size(name: str) -> int | None:
    path = Path(name)
    return path.stat().st_size if path.is_file() else None


def _is_whole(path: Path) -> bool:
    try:
        if path.suffix == ".npz":
            return zipfile.is_zipfile(path)
        if path.suffix == ".json":
            return isinstance(json.loads(path.read_bytes()), dict)
        return path.read_bytes().endswith(b"\n")
    except (FileNotFoundError, ValueError):
        return False

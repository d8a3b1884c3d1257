"""What is removed from the results, and when. Files that the pipeline did not make never are."""

import re
import shutil
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from prvem.pipeline import released
from prvem.pipeline.digests import content_digest
from prvem.pipeline.job import run
from prvem.pipeline.steps import Step, listed, receipts
from prvem.pipeline.store import CHECKPOINTS, KINDS, RESULTS, STORE, remove

_STORED_STEM = re.compile(r".+_[0-9a-f]{12}")


def remove_scratch() -> None:
    """What killed jobs had begun to write."""
    for path in list(RESULTS.rglob(".partial-*")):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


def superseded(steps: Mapping[str, Step], current: Mapping[str, Path]) -> list[Path]:
    """The receipts of steps that are gone, and the earlier ones of steps that are `current`."""
    return [
        receipt
        for receipt in receipts()
        if (name := receipt.parent.name) not in steps or current.get(name, receipt) != receipt
    ]


def remove_superseded(
    old: Collection[Path], steps: Mapping[str, Step], used: Collection[Path]
) -> None:
    """Remove the tables and figures that only the `old` receipts list, and those receipts."""
    kept = {file for step in steps.values() for file in step.outputs}
    kept |= {file for receipt in receipts() if receipt not in old for file in listed(receipt)}
    for receipt in old:
        for file in listed(receipt).keys() - kept:
            if not _is_mesh_copy(Path(file)) and Path(file).resolve() not in used:
                remove(file)
        if receipt.parent.name not in steps:
            for file in step_records(receipt.parent.name):
                remove(file)
        remove(receipt)


def _is_mesh_copy(path: Path) -> bool:
    return path.parent.name == "meshes" and path.suffix == ".npz" and STORE not in path.parents


def unused(stems: Collection[str], steps: Mapping[str, Step], used: Collection[Path]) -> list[Path]:
    """What `prune` removes. `stems` names the stored jobs, `used` the configuration's own files."""
    stored = [STORE / folder for folder, _ in KINDS.values()]
    stored += [RESULTS / records / rule for records in ("logs", "benchmarks") for rule in KINDS]
    files = [
        file
        for folder in stored
        for file in folder.glob("[!.]*")
        if _STORED_STEM.fullmatch(file.stem) and file.stem not in stems
    ]
    files += [file for file in CHECKPOINTS.glob("*/*") if file.parent.name not in stems]
    meshes = {content_digest(file) for file in (STORE / "meshes").glob("*.npz")}
    files += [
        file
        for file in RESULTS.rglob("*.npz")
        if _is_mesh_copy(file) and file.is_file() and content_digest(file) in meshes
    ]
    files += released.files()
    ours = (file for step in steps.values() for file in (*step.outputs, *step_records(step.name)))
    used = {*used, *(Path(file).resolve() for file in ours)}
    return sorted({file for file in files if file.is_file() and file.resolve() not in used})


def step_records(name: str) -> tuple[str, str]:
    """A step's log and benchmark."""
    return f"{RESULTS}/logs/{name}.log", f"{RESULTS}/benchmarks/{name}/{name}.tsv"


def account(files: Iterable[Path]) -> str:
    """How many files and bytes, in all and in each folder."""
    sizes = defaultdict(list)
    for file in files:
        sizes[Path(*file.parent.parts[: 3 if STORE in file.parents else 2])].append(
            file.stat().st_size
        )
    every = [size for each in sizes.values() for size in each]
    lines = [f"\n  {folder}/: {_amount(each)}" for folder, each in sorted(sizes.items())]
    return _amount(every) + " that the configuration does not use" + "".join(lines)


def _amount(sizes: list[int]) -> str:
    total = sum(sizes)
    size = f"{total / 1e6:,.1f} MB" if total >= 1e6 else f"{total / 1e3:.1f} kB"
    return f"{len(sizes):,} file{'s' * (len(sizes) != 1)}, {size}"


def prune(names: list[str]) -> None:
    """The job of the target `prune`."""
    files = [file for file in map(Path, names) if file.is_file()]
    summary = account(files)
    for file in sorted(files, key=lambda file: file == released.LIST):  # the list goes last
        remove(file)
        print(file)
    print("\n".join(f"note: {line}" for line in f"removed {summary}".splitlines()))


if __name__ == "__main__":
    run(prune)

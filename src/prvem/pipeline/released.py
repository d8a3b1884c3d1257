"""Taking over a results folder of version 0.1, which kept a list of its files in .ledger.json.

Its solves belong to other code and cannot be used, but they stay where they are. Of everything
else that it made, which a run may replace, a copy goes to results/version-0.1/.
"""

import filecmp
import json
import shutil
from pathlib import Path

from prvem.files import atomic
from prvem.pipeline.steps import RECEIPTS, write_receipt
from prvem.pipeline.store import RESULTS, is_result

COPIES = RESULTS / "version-0.1"
LIST = COPIES / ".ledger.json"
_LEDGER = RESULTS / LIST.name
_STAYING = {"solves", "controls", "fields", "flows", ".counts"}


def take_over() -> bool:
    """Whether there was such a folder. The ledger moves last, so a killed attempt is repeated."""
    if not _LEDGER.exists():
        return False
    made = _made(_LEDGER)
    for file in made or _tree(RESULTS):  # a damaged ledger vouches for nothing
        if not _stays(file) and file != _LEDGER and COPIES not in file.parents:
            with atomic(_copy(file)) as scratch:
                shutil.copy2(file, scratch)
    # As the outputs of a step that is gone, those that no step makes now will be removed.
    shown = [f for f in made if f.parts[1] in ("tex", "figures", "measures.csv")]
    write_receipt(RECEIPTS / COPIES.name / "figures.json", dict.fromkeys(map(str, shown)))
    COPIES.mkdir(exist_ok=True)
    _LEDGER.replace(LIST)
    return True


def files() -> list[Path]:
    """What `prune` may remove of a folder that was taken over."""
    names = [Path(name) for name in _names(LIST)]
    copies = [file for name in names for file in _tree(_copy(name))]
    spent = [name for name in names if _stays(name) or _is_unchanged(name)]
    return [*copies, *spent, LIST]


def _is_unchanged(file: Path) -> bool:
    return file.is_file() and _copy(file).is_file() and filecmp.cmp(file, _copy(file), False)


def _names(ledger: Path) -> list[str]:
    try:
        record = json.loads(ledger.read_bytes())
        return [name for name in {*record["targets"], *record["sizes"]} if is_result(name)]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _made(ledger: Path) -> list[Path]:
    return sorted(file for name in _names(ledger) for file in _tree(Path(name)))


def _tree(path: Path) -> list[Path]:
    return [file for file in (path, *path.rglob("*")) if file.is_file()]


def _stays(file: Path) -> bool:
    return not _STAYING.isdisjoint(file.parts[1:3]) and not {"logs", "benchmarks"} & set(file.parts)


def _copy(file: Path) -> Path:
    return COPIES / file.relative_to(RESULTS)

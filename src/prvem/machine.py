"""The memory and processors that this process may use, limits of its control group included."""

import os
import platform
from collections.abc import Iterator
from math import ceil
from pathlib import Path

MEMORY_SHARE = 0.8  # the rest is for Snakemake, the system and the user's other programs


def memory_mb(root: Path = Path("/")) -> int:
    """The memory that jobs may use together."""
    return int(total_memory_mb(root) * MEMORY_SHARE)


def total_memory_mb(root: Path = Path("/")) -> float:
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for folder in _control_groups(root, "memory"):
        limits += _numbers(folder / "memory.max") + _numbers(folder / "memory.limit_in_bytes")
    return min(limits) / 1e6


def processors(root: Path = Path("/")) -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for folder in _control_groups(root, "cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            quota_and_period = [number for name in files for number in _numbers(folder / name)]
            if len(quota_and_period) == 2:
                limits.append(ceil(quota_and_period[0] / quota_and_period[1]))
    return min(limits)


def processor_name() -> str:
    for line in _words(Path("/proc/cpuinfo"), "\n"):
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _words(file: Path, separator: str | None = None) -> list[str]:
    try:
        return file.read_text().split(separator)
    except OSError:
        return []


def _numbers(file: Path) -> list[int]:
    """The whole numbers in a file; "max" and -1 mean no limit and are left out."""
    return [int(word) for word in _words(file) if word.isdigit()]


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it, in version 1 or 2."""
    for line in filter(None, _words(root / "proc/self/cgroup", "\n")):
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            path = Path(group.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / controllers / up for up in (path, *path.parents))

"""Compile this folder's C files to a library. Installation does that, by envs/hatch_build.py.

The library's name holds the sources' digest, so an edited source is compiled again when it is next
used. This module needs the standard library alone.
"""

import hashlib
import os
import platform
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

FOLDER = Path(__file__).parent
_MACHINE = platform.machine()
VARIANTS = (_MACHINE, "avx2") if _MACHINE == "x86_64" else (_MACHINE,)

# No fused or reordered arithmetic, so that on one processor all builds give the same bits.
_FLAGS = [
    "-nostdinc",
    "-O3",
    "-std=c11",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-stack-protector",
]
_FOR_VARIANTS = {"avx2": ["-mavx2"], "aarch64": ["-mno-outline-atomics"]}  # those need libgcc
_LINKING = {"darwin": ["-Wl,-undefined,dynamic_lookup"], "win32": []}.get(
    sys.platform, ["-nostdlib"]
)


def library_path(variant: str) -> Path:
    """Where the library of the present sources belongs."""
    sources = b"".join(path.read_bytes() for path in sorted(FOLDER.glob("[a-z]*.[ch]")))
    digest = hashlib.sha256(sources + " ".join(_FLAGS).encode()).hexdigest()[:12]
    return FOLDER / ".built" / f"{digest}-{sys.platform}-{variant}.so"


def build(variant: str, target: Path) -> None:
    """With the compiler in ziglang's wheel, or else with the system's. Failure is an OSError."""
    compiler = shlex.split(os.environ.get("CC") or "cc")
    if find_spec("ziglang"):
        compiler = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]
    compiler += _FOR_VARIANTS.get(variant, [])
    target.parent.mkdir(exist_ok=True)
    with TemporaryDirectory(dir=target.parent) as scratch:
        made, sources = Path(scratch, target.name), sorted(FOLDER.glob("[a-z]*.c"))
        done = subprocess.run(
            [*compiler, *_FLAGS, "-shared", "-fPIC", *_LINKING, *map(str, sources), "-o", made],
            env=os.environ | {"ZIG_GLOBAL_CACHE_DIR": scratch, "ZIG_LOCAL_CACHE_DIR": scratch},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise OSError(done.stderr.strip())
        made.replace(target)

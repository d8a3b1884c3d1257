"""One run at a time in a folder. The system drops this lock when its process dies."""

import errno
import fcntl
import os
import sys
from pathlib import Path


def lock(file: Path) -> bool:
    """Take the lock until this process ends; False if a live process has it."""
    descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        if error.errno in (errno.EAGAIN, errno.EACCES):
            return False
        print(
            f"warning: no file locks here ({error.strerror}); start no second run", file=sys.stderr
        )
    return True

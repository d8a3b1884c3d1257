"""One run at a time in a folder. The system drops this lock when its process dies."""

import errno
import fcntl
import os
from pathlib import Path


class FolderLock:
    def __init__(self, file: Path) -> None:
        self.file = file
        self.held = False

    def acquire(self) -> bool:
        """Take the lock until this process ends; False if a live process has it.

        Raises OSError where the file system has no locks.
        """
        if not self.held:
            descriptor = os.open(self.file, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                os.close(descriptor)
                if error.errno not in (errno.EAGAIN, errno.EACCES):
                    raise
            else:
                self.held = True
        return self.held

"""Keeping two batches out of one folder."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgbtd_loaders import EcgError


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock on this file. The system lifts it if the process is killed."""
    with open(path, "ab") as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Any other error means a file system without locks, as some clusters have.
            if error.errno in (errno.EACCES, errno.EAGAIN):
                raise EcgError(f"another batch is writing to {path.parent}") from None
        yield

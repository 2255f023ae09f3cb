"""Where an output may be written."""

import errno
import os
from collections.abc import Iterable
from pathlib import Path

from ecgbtd_loaders import EcgError


def checked_output(path: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]]) -> Path:
    """The path, once it is sure that its folder exists and that it is none of the inputs."""
    path = Path(path)
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "This is a folder; name a file", str(path))
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "There is no such folder", str(path.parent))
    if path.exists() and any(os.path.exists(file) and path.samefile(file) for file in inputs):
        raise EcgError(f"{path} is an input, which is never written over; choose another name")
    return path

"""The records of a batch: where they are, what they are called, and whether they have changed."""

import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgbtd_loaders import EcgError, find_records, record_files
from ecgbtd_loaders.discover import PHYSIONET

from .job import checksum


@dataclass(frozen=True, kw_only=True)
class Input:
    """A record's absolute path, its path below the folder that all share, and its checksum."""

    path: str
    name: str
    checksum: str


def record_paths(given: Sequence[str]) -> list[str]:
    """The absolute path of each record that folders, files and lists stand for."""
    if not given:
        raise EcgError("a batch needs at least one folder, file or list")
    if not any(map(_exists, given)):
        raise EcgError(f"{given[0]}: there is no such file or folder")
    paths = [path.as_posix() for path in find_records(*given)]
    if not paths:
        raise EcgError(f"no ECG record was found in {', '.join(given)}")
    return [path if _is_remote(path) else os.path.abspath(path) for path in paths]


def described(
    paths: Sequence[str], given: Sequence[str], anonymous: bool, tick: Callable[[], None]
) -> list[Input]:
    """The records with their names and checksums. `tick` is called before each is read."""
    folders = [os.path.abspath(path) for path in given if os.path.isdir(path)]
    root = _shared([*folders, *(os.path.dirname(p) for p in paths if not _is_remote(p))])
    inputs = []
    for path in paths:
        tick()
        name = Path(os.path.relpath(path, root) if root and not _is_remote(path) else path)
        inputs.append(
            Input(path=path, name=name.as_posix(), checksum=record_checksum(path, anonymous))
        )
    # In alphabetical order, a list of the patients would be enough to name every row.
    return sorted(inputs, key=lambda each: each.checksum) if anonymous else inputs


def record_checksum(path: str, anonymous: bool) -> str:
    """One checksum for the contents of a record's files and, where outputs show them, their names.

    Sizes and times would be quicker, but copying changes them and some edits do not.
    """
    if _is_remote(path):
        return checksum(os.fsencode(path))
    parts = []
    for file in record_files(path):
        parts += [file_checksum(file) or "unreadable", "" if anonymous else file.name]
    return checksum("/".join(parts).encode(errors="backslashreplace"))


def file_checksum(path: Path) -> str | None:
    """None if the file is missing or cannot be read."""
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _is_remote(path: str) -> bool:
    return path.lower().startswith(PHYSIONET)


def _exists(path: str) -> bool:
    return _is_remote(path) or os.path.exists(path) or bool(record_files(path))


def _shared(folders: Sequence[str]) -> str | None:
    try:
        return os.path.commonpath(folders)
    except ValueError:  # There are none, or they lie on different drives.
        return None

"""The tables that a batch writes as CSV."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ecgbtd_loaders.files import whole_file

from .rows import COLUMNS, Row

# Where a spreadsheet would see a formula: at the start of a cell and, in countries whose
# separator is the semicolon, after one of those or a line break.
_FORMULA = re.compile(r'^(?=\s*[-=+@]|[\t\r])|(?<=[;\t\r\n])(?="*[-=+@])')


def write_summary(path: Path, rows: Iterable[Row]) -> None:
    """One line for each record. Files are named relative to the table."""
    _write(path, COLUMNS, (row.to_dict().values() for row in rows))


def write_key(path: Path, records: Iterable[tuple[str, str]]) -> None:
    """The number of each record of an anonymous batch, beside its path."""
    _write(path, ("record", "path"), records)


def _write(path: Path, columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with (
        whole_file(path) as scratch,
        open(scratch, "w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows([_cell(value, path.parent) for value in row] for row in rows)


def _cell(value: Any, folder: Path) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and math.isnan(value):
        return None
    if isinstance(value, Path):
        value = value.relative_to(folder).as_posix()
    return _FORMULA.sub("'", value) if isinstance(value, str) else value

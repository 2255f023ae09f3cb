"""Numbers and times in the cells of a table, as any country writes them."""

import math
import re
from collections.abc import Sequence

import numpy as np

_MISSING = frozenset(("", "-", "--", ".", "?", "nan", "na", "n/a", "#n/a", "#nv", "null", "none"))
_NUMBER = re.compile(
    r"[-+−]?(?:(?:\d{1,3}(?:[.,'’ \xa0\u202f]\d{3})+|\d+)(?:\.\d*|,\d+)?|[.,]\d+)"
    r"(?:[eE][-+−]?\d+)?|[-+]?[iI]nf"
)
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_CLOCK = re.compile(
    rf"\[?(?:{_DATE}[ T]|\d+ days? )?(?:(\d{{1,4}}):)?(\d{{1,4}}):(\d\d(?:[.,]\d+)?)"
    rf"(?:Z|[-+]\d\d:?\d\d| {_DATE})?\]?"
)
_SPACING = str.maketrans("−", "-", "'’ \xa0\u202f")
# A mark is a decimal one if it ever stands where none between thousands could.
_DECIMAL = {
    mark: re.compile(rf"[{mark}](?!\d{{3}}(?![\deE]))\d|(?:\d{{4}}|(?<![\d.,])0?)[{mark}]\d")
    for mark in ".,"
}
_HUNDREDS = re.compile(r"(?m)^[-+−]?\d{3}(?![\d.,])")
_DAY_S = 86400


def bare(cell: str) -> str:
    """A cell without the spaces and quotes around it."""
    return cell.strip().strip("'\"").strip()


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that its value is missing."""
    return bare(cell).lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, with either decimal mark."""
    return len(cell) < 400 and bool(_NUMBER.fullmatch(bare(cell)))


def is_comment(cells: Sequence[str]) -> bool:
    """Whether a row begins with #, and not with a spreadsheet's error such as #REF!."""
    return "#" in cells[0] and bool(re.match(r"\s*#(?!N/?[AV]$|[A-Z/0]+[!?]$)", cells[0]))


def is_clock(cell: str) -> bool:
    """Whether a cell holds a time such as 0:01.002 or 2020-05-31 09:49:17.004."""
    return bool(_CLOCK.fullmatch(bare(cell)))


def thousands_marks(columns: Sequence[Sequence[str]]) -> dict[str, bool]:
    """For "." and ",", whether it parts thousands in these columns, where they tell.

    A signal cannot leap from 987 to 1.012, so a column with both counts in thousands.
    """
    texts = ["\n".join(column) for column in columns]
    marks = {}
    for mark, other in (".,", ",."):
        marked = [text for text in texts if mark in text]
        if any(_DECIMAL[mark].search(text) for text in marked):
            marks[mark] = False
        elif any(other in text or _HUNDREDS.search(text) for text in marked):
            marks[mark] = True
    return marks


def numbers(cells: Sequence[str], thousands: dict[str, bool]) -> tuple[np.ndarray, list[int]]:
    """The values of a column, and the places of the cells that hold text."""
    dropped = [mark for mark, parts_thousands in thousands.items() if parts_thousands]
    plain = "\0".join(cells)
    for mark in dropped:
        plain = plain.replace(mark, "")
    try:
        if "_" not in plain:
            return np.array(plain.replace(",", ".").split("\0"), float).reshape(len(cells)), []
    except ValueError:
        pass
    values, faults = np.full(len(cells), np.nan), []
    for place, cell in enumerate(cells):
        if is_missing(cell):
            continue
        text = bare(cell).translate(_SPACING)
        for mark in dropped:
            text = text.replace(mark, "")
        try:
            values[place] = float(text.replace(",", ".") if is_number(cell) else "text")
        except ValueError:
            faults.append(place)
    return values, faults


def clock_seconds(cells: Sequence[str]) -> np.ndarray:
    """The seconds since midnight in a column of times; NaN where a cell has none."""
    matches = (_CLOCK.fullmatch(bare(cell)) for cell in cells)
    return np.array(
        [
            3600 * int(m[1] or 0) + 60 * int(m[2]) + float(m[3].replace(",", "."))
            if m
            else math.nan
            for m in matches
        ]
    )


def past_midnight(seconds: np.ndarray) -> np.ndarray:
    """Times of day, made to run on from one day to the next."""
    return seconds + _DAY_S * np.cumsum(np.diff(seconds, prepend=seconds[:1]) < -_DAY_S / 2)

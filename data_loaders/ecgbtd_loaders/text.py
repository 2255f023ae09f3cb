"""Text and numbers out of bytes that strangers wrote."""

import codecs
import math
import re
from collections.abc import Sequence

from .errors import EcgError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def encoding_of(head: bytes) -> str:
    """The encoding of a text that begins with `head`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Unmarked UTF-16: in text that is mostly ASCII, every other byte is zero.
    even, odd = head[0:512:2], head[1:512:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) > 0 and letters.count(0) < 0.1 * len(letters):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode(data: bytes) -> str:
    """The text in `data`. A byte that fits no character is replaced, so that it blocks nothing."""
    return data.decode(encoding_of(data + b"\n"), errors="replace").lstrip("\ufeff")


def is_text(text: str) -> bool:
    """Whether decoded bytes are what an editor would show as text."""
    return len(_CONTROL.findall(text.rstrip("\0"))) <= len(text) // 500


def field(data: bytes) -> str:
    """The text of a fixed-width field, which ends at its first zero byte."""
    return tidy(decode(data.partition(b"\0")[0]))


def tidy(text: str) -> str:
    """One line, without control characters or spare spaces."""
    return " ".join(_CONTROL.sub(" ", text).split())


def number(text: object, what: str) -> float:
    """A header's finite number, or an error that names `what` it should have been."""
    try:
        value = float(str(text).replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        if text is None or text == "":
            raise EcgError(f"{what} is missing")
        raise EcgError(f"{what} should be a number, but is {str(text)[:40]!r}")
    return value


def whole_number(text: object, what: str) -> int:
    """As `number`, for a count."""
    value = number(text, what)
    if not value.is_integer() or abs(value) > 2**62:
        raise EcgError(f"{what} should be a whole number, but is {str(text)[:40]!r}")
    return int(value)


def listed(names: Sequence[str], most: int = 16) -> str:
    """Names for a message, cut short if they are many or long."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(name[:40] for name in names[:most]) + more

"""Names for a record's outputs that are valid and distinct on every file system."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count

# Windows allows 260 characters for a whole path, and Linux 255 bytes for each part.
_LONGEST_BYTES = 150
_FORBIDDEN = re.compile(r'[\x00-\x1f\x7f<>:"\\|?*\ud800-\udfff]|^[. ]|[. ]$')
_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|conin\$|conout\$|com[\d¹²³]|lpt[\d¹²³]) *(\..*)?")
# A folder with such a name could collide with another record's file.
_LIKE_AN_OUTPUT = re.compile(r"(?i)\.(json|pdf)$")


class Stems:
    """Hands out paths without an ending, none twice, whatever their case or form of accents."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(map(_folded, taken))
        self._numbers = count(1)

    def after(self, name: str) -> str:
        """One like the record's own path."""
        stem = _portable(re.sub(r"(?<=[^/])\.[A-Za-z]\w{0,5}$", "", name))
        return self._first_free([stem], (f"{stem}-{number}" for number in count(2)))

    def numbered(self) -> str:
        """One that says nothing of the record."""
        return self._first_free(f"record-{number:05}" for number in self._numbers)

    def _first_free(self, *choices: Iterable[str]) -> str:
        stem = next(s for stems in choices for s in stems if _folded(s) not in self._taken)
        self._taken.add(_folded(stem))
        return stem


def stays_inside(stem: str) -> bool:
    """Whether a stem that was read from a file can name nothing outside the folder."""
    return all(part and not _FORBIDDEN.search(part) for part in stem.split("/"))


def _portable(path: str) -> str:
    # The end of a path says the most about a record.
    end = path.encode(errors="replace")[-_LONGEST_BYTES:].decode(errors="ignore")
    parts = [_FORBIDDEN.sub("_", part) for part in end.split("/") if part]
    parts = [_LIKE_AN_OUTPUT.sub(r"_\1", part) for part in parts]
    return "/".join(f"_{part}" if _DEVICE.fullmatch(part) else part for part in parts) or "_"


def _folded(stem: str) -> str:
    return unicodedata.normalize("NFD", stem).casefold()

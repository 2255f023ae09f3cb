"""Tables of text."""

from pathlib import Path


def holds_signals(path: Path) -> bool:
    """Whether a text file has rows of numbers."""
    with open(path, errors="replace") as file:
        return [*file.read(4096).splitlines(), "", ""][1][:1] in tuple("-0123456789")

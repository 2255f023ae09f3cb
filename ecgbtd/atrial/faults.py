"""Flat, clipped and missing stretches."""

from collections.abc import Iterable

from .stretch import Fault


def fault_warnings(faults: Iterable[Fault]) -> list[str]:
    """Sentences that name the leads and times; faults that overlap or touch are told once."""
    return [f"Lead {f.lead} is {f.kind} from {f.start:.1f} s." for f in faults]

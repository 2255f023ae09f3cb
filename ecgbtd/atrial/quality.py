"""How far a result can be trusted."""

from .evidence import Verdict
from .findings import Quality, Window
from .stretch import Separation, Stretch


def grade(stretch: Stretch, separation: Separation, verdict: Verdict) -> Quality:
    """The quality of one window."""
    return Quality("fair" if verdict.doubts else "good", verdict.doubts or ("Nothing is amiss.",))


def overall_quality(windows: list[Window]) -> Quality:
    return windows[0].quality

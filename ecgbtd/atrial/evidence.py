"""Whether a stretch holds f waves, and on what grounds."""

from dataclasses import dataclass

import numpy as np

from .findings import Evidence
from .stretch import Stretch


@dataclass(frozen=True)
class Verdict:
    """Whether f waves are present. `doubts` are sentences on why that may be wrong."""

    found: bool
    evidence: tuple[Evidence, ...]
    doubts: tuple[str, ...] = ()


def judge(stretch: Stretch) -> Verdict:
    """Weigh the evidence in about ten seconds. It is the same whatever the method."""
    intervals = np.diff(stretch.beats)
    spread = float(intervals.std() / intervals.mean()) if len(intervals) > 2 else 0.0
    found = spread > 0.1
    text = f"The beats are {'irregular' if found else 'regular'}."
    return Verdict(found, (Evidence("rhythm", spread, found, text),))

"""The parts of a result."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np


@dataclass(frozen=True, kw_only=True, eq=False)
class Indices:
    """Dominant frequency in Hz, spectral concentration from 0 to 1, and spectral kurtosis."""

    dominant_frequency: float = np.nan
    spectral_concentration: float = np.nan
    kurtosis: float = np.nan


@dataclass(frozen=True, kw_only=True, eq=False)
class Source(Indices):
    """A separated source. `np.outer(signature, signal)` is its part of the ECG in mV.

    `signature` has one weight for each lead, and its largest is 1, so `signal` is in mV in the
    lead where the source is largest. `rank` is that of its Hankel matrix: about twice the number
    of sinusoids in it. `reason` says why it is or is not called atrial.
    """

    signal: np.ndarray = field(repr=False)
    signature: np.ndarray = field(repr=False)
    rank: int
    is_atrial: bool
    reason: str


@dataclass(frozen=True, kw_only=True, eq=False)
class LeadFindings(Indices):
    """The atrial signal in one lead: its indices and its RMS `amplitude` in mV.

    All are NaN where no f waves are found, or the lead took no part in the fit.
    """

    lead: str
    amplitude: float = np.nan


@dataclass(frozen=True)
class Evidence:
    """One observation behind `f_waves_found`.

    `supports` is True where it speaks for f waves, False where against, and None where it says
    neither. `text` is a sentence for a clinician, and `value` the number behind it.
    """

    name: str
    value: float
    supports: bool | None
    text: str


@dataclass(frozen=True)
class Quality:
    """How far the atrial signal can be trusted, and why."""

    grade: Literal["good", "fair", "poor"]
    reasons: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Window(Indices):
    """The findings in about ten seconds. The indices are NaN where no f waves are found."""

    start: float
    duration: float
    f_waves_found: bool
    quality: Quality
    evidence: tuple[Evidence, ...] = field(repr=False)


@dataclass(frozen=True, eq=False)
class PathStep:
    """The sources at one penalty of the γ path."""

    gamma: float
    sources: tuple[Source, ...] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Power density in mV²/Hz at each frequency in Hz."""

    frequencies: np.ndarray = field(repr=False)
    power: np.ndarray = field(repr=False)


def percent(share: float) -> str:
    """A share for a sentence, in which something small must not read as nothing."""
    return f"{share:.0%}" if share >= 0.01 else "under 1%"

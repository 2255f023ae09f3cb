"""Which sources are atrial, and why, where the papers choose by eye."""

import numpy as np

from .findings import Spectrum
from .indices import concentration, mean_spectrum
from .segment import phases

# The limits for components were set on mixtures and on records of fibrillation and sinus rhythm.
# Noise in the same band has a concentration of about 0.15.
LEAST_CONCENTRATION = 0.25
# A component this much less concentrated than the best adds more noise than f waves.
NEAR_BEST = 0.65
MOST_IN_QRS = 2.5
# A P or T wave repeats with each beat. So does flutter, but that has a narrow spectrum.
MOST_LOCKED, FLUTTER_CONCENTRATION = 0.4, 0.5
LOCKED_S = (-0.25, 0.35)


def choose_components(
    signals: np.ndarray, fs: float, beats: np.ndarray, band: tuple[float, float]
) -> list[tuple[bool, str]]:
    """For each principal or independent component of many beats: is it atrial, and why."""
    spectrum = mean_spectrum(signals, fs, [slice(None)])
    qrs, _ = phases(beats, signals.shape[1], fs)
    measured = []
    for signal, power in zip(signals, spectrum.power, strict=True):
        peak = float(spectrum.frequencies[power.argmax()])
        near = concentration(Spectrum(spectrum.frequencies, power), peak)
        fault = None
        if (ratio := _ratio(signal, qrs, ~qrs)) > MOST_IN_QRS:
            fault = f"Ventricular: it is {ratio:.1f} times as large in the QRS as elsewhere."
        elif not band[0] <= peak <= band[1]:
            fault = _outside(peak, band)
        elif near < FLUTTER_CONCENTRATION and _locked(signal, fs, beats) > MOST_LOCKED:
            fault = "It repeats with each beat, as a P or T wave does."
        elif near < LEAST_CONCENTRATION:
            fault = f"It has no clear frequency: {near:.0%} of its power lies near its peak."
        measured.append((fault, peak, near))
    best = max((near for fault, _, near in measured if not fault), default=0.0)
    choices = []
    for fault, peak, near in measured:
        share = f"{near:.0%} of its power near {peak:.1f} Hz"
        if not fault and near < NEAR_BEST * best:
            fault = f"Mostly noise: it has {share}, and the clearest source has {best:.0%}."
        choices.append((not fault, fault or f"It goes on between the beats, with {share}."))
    return choices


def _outside(peak: float, band: tuple[float, float]) -> str:
    pace = "slow" if peak < band[0] else "fast"
    return f"Too {pace} for f waves: it peaks at {peak:.1f} Hz, outside {band[0]:g}–{band[1]:g} Hz."


def _ratio(signal: np.ndarray, here: np.ndarray, there: np.ndarray) -> float:
    """The RMS size here over that there; 1 if either cannot be seen."""
    if not here.any() or not signal[there].any():
        return 1.0
    return float(np.sqrt(np.mean(signal[here] ** 2) / np.mean(signal[there] ** 2)))


def _locked(signal: np.ndarray, fs: float, beats: np.ndarray) -> float:
    """The mean correlation between the signal around one beat and around another."""
    index = np.round((beats[:, None] + np.arange(*LOCKED_S, 1 / fs)) * fs).astype(int)
    cuts = signal[index[(index[:, 0] >= 0) & (index[:, -1] < len(signal))]]
    if len(cuts) < 2 or not cuts.any():
        return 0.0
    return float((np.sum(cuts.sum(0) ** 2) / np.sum(cuts**2) - 1) / (len(cuts) - 1))

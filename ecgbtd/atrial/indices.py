"""Dominant frequency, spectral concentration and kurtosis."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .filters import resample
from .findings import Indices, Spectrum

WELCH_S = 4.096
# A grid of 1/16 Hz, whatever the rate.
GRID_S = 16
# Castells, Rieta, Millet and Zarzoso's band around the dominant frequency.
CONCENTRATION_BAND = (0.82, 1.17)
KURTOSIS_FS = 1000.0
KURTOSIS_POINTS = 4096


def measure(
    signals: np.ndarray, fs: float, band: tuple[float, float], parts: Sequence[slice] = ()
) -> list[Indices]:
    """The indices of each row, over its `parts` or the whole of it; NaN for a row of zeros."""
    parts = parts or [slice(None)]
    spectrum = mean_spectrum(signals, fs, parts)
    kurtoses = np.ma.masked_invalid([_kurtosis(signals[:, part], fs) for part in parts]).mean(0)
    f, rows = spectrum.frequencies, []
    inside = np.flatnonzero((f >= band[0]) & (f <= band[1]))
    for power, kurtosis in zip(spectrum.power, kurtoses.filled(np.nan), strict=True):
        if not power[inside].any():
            rows.append(Indices())
            continue
        peak = float(f[inside[power[inside].argmax()]])
        near = (f >= CONCENTRATION_BAND[0] * peak) & (f <= CONCENTRATION_BAND[1] * peak)
        rows.append(
            Indices(
                dominant_frequency=peak,
                spectral_concentration=float(power[near].sum() / power.sum()),
                kurtosis=float(kurtosis),
            )
        )
    return rows


def mean_spectrum(signals: np.ndarray, fs: float, parts: Sequence[slice]) -> Spectrum:
    """Welch's spectrum along the last axis, averaged over the parts."""
    points = int(np.ceil(GRID_S * fs))
    total: np.ndarray | float = 0.0
    for part in parts:
        stretches = _half_overlapping(signals[..., part], round(WELCH_S * fs))
        taper = np.hamming(stretches.shape[-1] + 1)[:-1]
        level = stretches - stretches.mean(-1, keepdims=True)
        power = np.abs(fft.rfft(level * taper, points)) ** 2
        total = total + 2 * power.mean(-2) / (fs * (taper**2).sum())
    return Spectrum(fft.rfftfreq(points, 1 / fs), np.asarray(total) / len(parts))


def peak_warnings(spectrum: Spectrum, peak: float, band: tuple[float, float]) -> list[str]:
    """Reasons to doubt that `peak` is the frequency of the waves."""
    f, warnings = spectrum.frequencies, []
    named = f"the {band[0]:g}–{band[1]:g} Hz band"
    if min(peak - band[0], band[1] - peak) < f[1]:
        warnings.append(f"The spectrum's peak lies at the edge of {named}, so it may be no peak.")
    overall = f[spectrum.power.argmax()]
    if not band[0] <= overall <= band[1]:
        warnings.append(f"The atrial signal is strongest at {overall:.1f} Hz, outside {named}.")
    return warnings


def _kurtosis(signals: np.ndarray, fs: float) -> np.ndarray:
    """The kurtosis for non-circular data of each row's FFT, averaged over its stretches."""
    stretches = _half_overlapping(resample(signals, fs, KURTOSIS_FS)[0], KURTOSIS_POINTS)
    s = fft.fft(stretches, KURTOSIS_POINTS)
    power = np.abs(s) ** 2
    second = np.ma.masked_equal(power.mean(-1), 0)
    excess = (power**2).mean(-1) - 2 * second**2 - np.abs((s**2).mean(-1)) ** 2
    # Plain division: a masked array also masks quotients of very small numbers.
    kurtoses = np.ma.array(excess.data / second.filled(1) ** 2, mask=np.ma.getmaskarray(second))
    return kurtoses.mean(-1).filled(np.nan)


def _half_overlapping(signals: np.ndarray, length: int) -> np.ndarray:
    length = min(length, signals.shape[-1])
    return sliding_window_view(signals, length, axis=-1)[..., :: length - length // 2, :]

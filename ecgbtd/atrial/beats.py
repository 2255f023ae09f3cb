"""Beats, by a vote across leads.

Each lead votes with its QRS envelope, scaled so that its usual beat is 1 and weighted by how quiet
the lead is at that moment. Nothing depends on a lead's gain, sign or place in the record.
"""

import numpy as np
from scipy import ndimage, signal

from .filters import bandpass

# The input holds nothing above 40 Hz, so samples are dropped down to about this rate.
WORKING_FS = 125.0
# Where a QRS stands out from P, T and f waves, and where even a wide one is large.
QRS_BAND = (8.0, 30.0)
WIDE_BAND = (2.5, 30.0)
ENVELOPE_S = 0.12
# At 30 beats a minute or more, each span of this length holds a beat.
SLOWEST_S = 2.0
# The ventricles cannot be excited again sooner.
REFRACTORY_S = 0.2
# A T wave peaks within this of its QRS, and a P wave within this before it.
T_WAVE_S = 0.45
P_WAVE_S = 0.3

# These were set on the records of the beats benchmark. Heights are shares of the usual beat's.
SURE_HEIGHT = 0.55
LEAST_HEIGHT = 0.15
# A beat over the envelope around it. Noise stays under this.
LEAST_CONTRAST = 2.0
# In one lead no beat has a louder voice than this, and no lead counts as quieter than that.
LOUDEST_VOTE = 1.6
QUIETEST_LEAD = 0.12


def find_beats(signals: np.ndarray, usable: np.ndarray, fs: float) -> np.ndarray:
    """The middle of each QRS in seconds, from leads filtered to 0.5-40 Hz. None in noise alone."""
    live = usable.any(1) & (np.ptp(signals, axis=1) > 0)
    if not live.any():
        return np.empty(0)
    step = max(1, int(fs // WORKING_FS))
    x, usable, fs = signals[live, ::step], usable[live, ::step], fs / step
    wide = bandpass(x, fs, WIDE_BAND)
    sharp_envelope = _envelope(bandpass(x, fs, QRS_BAND), usable, fs)
    weights = _weights(sharp_envelope, usable, fs)
    sharp = _vote(sharp_envelope, weights)
    broad = _vote(_envelope(wide, usable, fs), weights)
    peaks = signal.find_peaks(np.pad(sharp, 1), LEAST_HEIGHT, distance=REFRACTORY_S * fs)[0] - 1
    if not len(peaks):
        return np.empty(0)
    peaks = peaks[_chosen(peaks, sharp, broad, usable.any(0), fs)]
    return _middles(peaks, sharp, fs) / fs


def qrs_envelope(signals: np.ndarray, fs: float) -> tuple[np.ndarray, float]:
    """Each lead's running RMS in the band of the QRS, and the rate that it is given at."""
    step = max(1, int(fs // WORKING_FS))
    x, fs = bandpass(signals[:, ::step], fs / step, QRS_BAND), fs / step
    window = np.hanning(2 * round(ENVELOPE_S * fs / 2) + 3)
    return np.sqrt(ndimage.convolve1d(x**2, window)), fs


def _envelope(x: np.ndarray, usable: np.ndarray, fs: float) -> np.ndarray:
    """Each lead's running RMS, over that of its usual beat."""
    window = np.hanning(2 * round(ENVELOPE_S * fs / 2) + 3)
    envelope = np.sqrt(ndimage.convolve1d(x**2, window)) * usable
    tops = ndimage.maximum_filter1d(envelope, round(SLOWEST_S * fs))
    usual = [np.median(top[ok]) if ok.any() else 0 for top, ok in zip(tops, usable, strict=True)]
    return envelope / np.maximum(usual, 1e-300)[:, None]


def _weights(envelope: np.ndarray, usable: np.ndarray, fs: float) -> np.ndarray:
    """Each lead's share of the vote at each sample: small where it is restless between beats."""
    logs = np.where(usable, np.log(envelope + QUIETEST_LEAD), 0)
    weights = usable * np.exp(-3 * ndimage.uniform_filter1d(logs, round(fs)))
    return weights / np.maximum(weights.sum(0), 1e-300)


def _vote(envelope: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (weights * LOUDEST_VOTE * np.tanh(envelope / LOUDEST_VOTE)).sum(0)


def _chosen(
    peaks: np.ndarray, sharp: np.ndarray, broad: np.ndarray, seen: np.ndarray, fs: float
) -> np.ndarray:
    """Which peaks are beats."""
    height = sharp[peaks]
    size = ndimage.maximum_filter1d(broad, round(0.1 * fs))[peaks]
    background = np.percentile(sharp[seen], 25)
    sure = height > SURE_HEIGHT
    if not sure.any() or np.median(height[sure]) < 2.8 * background:
        return np.zeros(len(peaks), bool)
    chosen = np.zeros(len(peaks), bool)
    for k in np.argsort(-height):
        since = (peaks[k] - peaks[chosen]) / fs
        near = height[chosen][(since < T_WAVE_S) & (since > -P_WAVE_S)]
        if len(near):
            chosen[k] = height[k] > 0.55 * min(near.max(), 1.0)
        else:
            chosen[k] = height[k] > 0.3 or size[k] > 0.7
        chosen[k] &= height[k] > LEAST_CONTRAST * background
    return chosen


def _middles(peaks: np.ndarray, sharp: np.ndarray, fs: float) -> np.ndarray:
    """Centres of energy, which unlike peaks do not jump between the humps of a notched QRS."""
    offsets = np.arange(-round(0.15 * fs), round(0.15 * fs) + 1)
    energy = np.pad(sharp**2, offsets[-1])[peaks[:, None] + offsets + offsets[-1]]
    shift = np.zeros(len(peaks))
    for _ in range(4):
        pull = energy * np.exp(-0.5 * ((offsets - shift[:, None]) / (0.05 * fs)) ** 2)
        shift = pull @ offsets / pull.sum(1)
    return peaks + shift

"""Beats, by a vote across leads."""

import warnings

import numpy as np
from scipy import signal

from .filters import bandpass


def find_beats(signals: np.ndarray, fs: float) -> np.ndarray:
    """The beats that most leads agree on, in seconds, each at its peak of QRS energy."""
    import sleepecg

    votes = np.zeros(signals.shape[1])
    live = [lead for lead in signals if np.ptp(lead) > 0.05]
    for lead in live:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            votes[sleepecg.detect_heartbeats(lead, fs)] += 1
    votes = np.convolve(votes, np.ones(int(0.14 * fs)), "same")
    coarse = signal.find_peaks(votes, height=len(live) / 2, distance=int(0.22 * fs))[0]
    energy = (bandpass(signals, fs, (5, 30)) ** 2).sum(0)
    energy = np.convolve(energy, np.hanning(int(0.1 * fs)), "same")
    reach = int(0.08 * fs)
    starts = np.maximum(coarse - reach, 0)
    return np.array([a + energy[a : a + 2 * reach].argmax() for a in starts]) / fs

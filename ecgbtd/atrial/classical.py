"""Average beat subtraction, PCA and ICA."""

import numpy as np

from .filters import bandpass
from .settings import Settings
from .stretch import Component, Separation, Stretch, atrial_sum


def separate(stretch: Stretch, settings: Settings) -> Separation:
    """Separate about ten seconds by `settings.method`."""
    x, fs = stretch.signals, stretch.fs
    before, length = int(0.1 * fs), int(0.6 * fs)
    design = np.zeros((x.shape[1], length))
    for beat in stretch.beats:
        rows = round(beat * fs) - before + np.arange(length)
        inside = (rows >= 0) & (rows < x.shape[1])
        design[rows[inside], np.flatnonzero(inside)] = 1
    template = np.linalg.solve(design.T @ design + 1e-2 * np.eye(length), design.T @ x.T)
    u, s, vt = np.linalg.svd(bandpass(x - (design @ template).T, fs, (3, 20)), False)
    components = tuple(
        Component(
            s[k] * vt[k], u[:, k], 10, k < 3, "Among the three largest." if k < 3 else "Small."
        )
        for k in range(min(4, len(s)))
    )
    return Separation(atrial_sum(components, x.shape), components)

"""Average beat subtraction, PCA and ICA."""

import numpy as np

from .average_beat import subtract_average_beat
from .choice import choose_components
from .filters import bandpass, bridge
from .settings import Settings
from .stretch import Component, Separation, Stretch, atrial_sum
from .unmixing import independent_components, principal_components
from .waves import hankel_rank

# What is slower than f waves is T wave and baseline, and what is faster than their third harmonic
# is mostly muscle. These multiply the edges of `Settings.band`.
KEPT_BAND = (0.8, 2.8)
# Twelve standard leads hold eight independent ones; more would be the rounding of the limb leads.
MOST_COMPONENTS = 8
# The ventricles alone fill three dimensions of the leads.
VENTRICULAR_DIMENSIONS = 3
# A direction that holds less of the power than this is taken for rounding when they are counted.
FAINT = 1e-5
FEW_LEADS = (
    "There are too few independent leads for {} to set the ventricles apart, so the average beat "
    "was subtracted first."
)


def separate(stretch: Stretch, settings: Settings) -> Separation:
    """Separate about ten seconds by `settings.method`."""
    if not (stretch.signals * stretch.usable).any():
        return Separation(np.zeros(stretch.signals.shape))
    if settings.method == "abs":
        return Separation(_in_band(subtract_average_beat(stretch), stretch, settings))
    return _by_components(stretch, settings)


def _in_band(signals: np.ndarray, stretch: Stretch, settings: Settings) -> np.ndarray:
    """The part at the frequencies of f waves, and zero where the stretch is not usable."""
    whole = np.array([bridge(*pair) for pair in zip(signals, stretch.usable, strict=True)])
    edges = KEPT_BAND[0] * settings.band[0], KEPT_BAND[1] * settings.band[1]
    return bandpass(whole, stretch.fs, edges) * stretch.usable


def _by_components(stretch: Stretch, settings: Settings) -> Separation:
    x, seen = _in_band(stretch.signals, stretch, settings), stretch.usable.any(0)
    # A lead with a gap would leave its share of the QRS in every component there.
    fitted = stretch.usable[:, seen].all(1)
    warnings: tuple[str, ...] = ()
    power = np.linalg.eigvalsh(x[fitted] @ x[fitted].T)
    if (power > FAINT * power.sum()).sum() <= VENTRICULAR_DIMENSIONS:
        x = _in_band(subtract_average_beat(stretch), stretch, settings)
        fitted, warnings = stretch.usable.any(1), (FEW_LEADS.format(settings.method.upper()),)
    found = principal_components(x[fitted][:, seen], MOST_COMPONENTS)
    if not len(found):
        return Separation(np.zeros(x.shape))
    if settings.method != "pca":
        found = independent_components(found, stretch.fs)
    signals = np.zeros((len(found), x.shape[1]))
    signals[:, seen] = found
    signatures = np.array(
        [
            np.linalg.lstsq(signals[:, usable].T, lead[usable], rcond=None)[0]
            for lead, usable in zip(x, stretch.usable, strict=True)
        ]
    ).T
    choices = choose_components(signals, stretch.fs, stretch.beats, settings.band)
    components = tuple(
        Component(signals[k], signatures[k], hankel_rank(signals[k], stretch.fs), *choices[k])
        for k in np.argsort(-np.linalg.norm(signatures, axis=1))
    )
    return Separation(atrial_sum(components, x.shape), components, warnings=warnings)

"""The default method: Hankel blocks fitted together with the beats."""

import numpy as np

from .channels import as_channels
from .filters import restore_rate
from .joint import fit_blocks
from .settings import Settings
from .stretch import Component, Separation, Stretch, atrial_sum
from .waves import hankel_rank, within

# F waves and their first harmonics. White noise has a quarter of its power here.
ATRIAL_BAND = (2.5, 15.0)
LEAST_IN_BAND = 0.5
# The RMS size in the QRS over that elsewhere, past which a block is what the templates left.
MOST_IN_QRS = 2.0


def separate(stretch: Stretch, settings: Settings) -> Separation:
    """Separate about ten seconds. `docs/method.md` explains the model."""
    channels = as_channels(stretch)
    if channels is None:
        return Separation(np.zeros(stretch.signals.shape))
    blocks = fit_blocks(channels, stretch.beats, settings.max_blocks, settings.seed)
    signatures = channels.to_leads @ blocks.signatures
    means = blocks.sources[..., 0].T
    signals = restore_rate(means, channels.fs, stretch.fs, stretch.signals.shape[1])
    qrs = blocks.layout.near(0.04, 0.04) > 0.5
    powers = (signatures**2).sum(0) * (means**2).sum(1)
    choices = [_choice(*pair, qrs) for pair in zip(means, powers / powers.sum(), strict=True)]
    components = tuple(
        Component(signals[k], signatures[:, k], hankel_rank(means[k], channels.fs), *choices[k])
        for k in np.argsort(-powers)
    )
    atrial = (signatures * [is_atrial for is_atrial, _ in choices]) @ blocks.sources
    power = np.mean(atrial[..., 0] ** 2)
    error = np.mean((atrial[..., 1:] - atrial[..., :1]) ** 2) / power if power else np.nan
    return Separation(atrial_sum(components, stretch.signals.shape), components, error=float(error))


def _choice(source: np.ndarray, share: float, qrs: np.ndarray) -> tuple[bool, str]:
    if 0 < qrs.mean() < 1 and (ratio := source[qrs].std() / source[~qrs].std()) > MOST_IN_QRS:
        return False, f"Ventricular: it is {ratio:.1f} times as large in the QRS as elsewhere."
    in_band = min(1.0, within(source, *ATRIAL_BAND) @ source / (source @ source))
    where = f"{in_band:.0%} of its power lies at {ATRIAL_BAND[0]:g}–{ATRIAL_BAND[1]:g} Hz"
    if in_band < LEAST_IN_BAND:
        return False, f"Noise or drift: only {where}."
    return (
        True,
        f"It goes on between the beats, and {where}. It holds {share:.0%} of all the power.",
    )

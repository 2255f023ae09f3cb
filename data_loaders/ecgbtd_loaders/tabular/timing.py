"""The sampling rate in a column of times."""

from dataclasses import dataclass

import numpy as np

# ECGs are sampled at 20 Hz to 20 kHz, a factor of 1000, so one unit fits a step between samples.
_STEP_S = (5e-5, 0.05)
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
# More gaps than this share of the rows are uneven sampling.
_MAX_GAP_SHARE = 0.01
# Wireless recorders stamp samples as they arrive, up to a packet late.
_MAX_JITTER_S = 0.25


@dataclass(frozen=True)
class Timing:
    """A rate, or the `problem` in its place. Where there are gaps, each row's place in samples."""

    fs: float | None = None
    places: np.ndarray | None = None
    problem: str = ""


def is_steady(values: np.ndarray) -> bool:
    """Whether values climb evenly, as times and row numbers do and no signal does."""
    if len(values) < 4:
        return False
    for part in (values[:100], values):
        steps = np.diff(part[np.isfinite(part)].astype(float))
        if len(steps) < 3 or np.mean(steps >= 0) < 0.99 or np.mean(steps > 0) < 0.4:
            return False
    return bool(
        np.median(steps[steps > 0]) < 3 * np.mean(np.minimum(steps, np.quantile(steps, 0.9)))
    )


def timing(times: np.ndarray, unit_s: float | None) -> Timing:
    """The rate at which `times` pass; their unit is told from their step if it is not given."""
    times = np.asarray(times, dtype=float)
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 2:
        return Timing(problem="its time column has no times")
    if len(known) < len(times):
        times = np.interp(np.arange(len(times)), known, times[known])
    steps = np.diff(times[known[0] : known[-1] + 1])
    if not steps.min() >= 0:
        return Timing(problem=f"its time column runs backwards at sample {steps.argmin() + 2:,}")
    # Rounding makes the steps differ by `spread`; a step well beyond that is a gap.
    low, high = np.quantile(steps, [0.05, 0.95])
    spread = high - low
    is_gap = steps > high + max(high / 2, spread)
    if is_gap.mean() > _MAX_GAP_SHARE:
        is_gap[:] = False
    step = steps[~is_gap].mean()
    if not 0 < step < np.inf:
        return Timing(problem="its time column is too coarse to give a sampling rate")
    if unit_s is None:
        if low == high == 1:
            return Timing(problem="its time column counts 0, 1, 2 in no unit, so gives no rate")
        unit_s = next((u for u in _UNITS_S if _STEP_S[0] < step * u <= _STEP_S[1]), None)
        if unit_s is None:
            return Timing(problem=f"its time column has steps of {step:.3g} in no stated unit")
    strides = np.where(is_gap, np.rint(steps / step), 1)
    stray = np.abs(np.cumsum(steps - strides * step)).max()
    if not (stray * unit_s <= _MAX_JITTER_S and strides.sum() < 2**53):
        return Timing(problem="its time column is not evenly spaced, so gives no sampling rate")
    # The rounding of the last time blurs the rate: take the roundest rate within that blur.
    fs = 1 / (step * unit_s)
    blur = fs * (np.ptp(steps[~is_gap]) * (1 + is_gap.sum()) / (step * len(steps)) + 1e-10)
    fs = next((round(fs, n) for n in range(9) if abs(round(fs, n) - fs) <= blur), fs)
    if not is_gap.any():
        return Timing(float(fs))
    strides = np.pad(strides, (known[0], len(times) - 1 - known[-1]), constant_values=1)
    return Timing(float(fs), np.concatenate([[0], strides.cumsum()]).astype(np.int64))

"""The ECG between its QRS complexes, split into what repeats with the beats and what does not.

This is a small model for weighing evidence, and no part of any method's atrial signal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from .filters import bandpass, bridge, resample
from .stretch import Stretch

# Every record is judged at the lowest rate that one may have, so the rate cannot matter.
WORKING_FS = 100.0
# P waves are sought above the baseline and most of the T wave, and below most muscle noise.
P_WAVE_BAND = (2.5, 30.0)
# The filter's own answer to a beat outlasts the templates, and is mostly slower than this.
DRIFT_HZ = 0.5
# A lead takes part if it is usable for this share of the time that the best lead is.
USABLE_SHARE = 0.8
# Fewer beats than this show neither a rhythm nor what repeats.
FEWEST_BEATS = 3
# QRS complexes are compared this far each side of the beat. Two are alike if they differ by less
# than this share of the larger's norm.
COMPARED_S, SAME_SHAPE = 0.09, 0.55
# In bigeminy half the beats are ectopic, so any shape with this share may be the conducted one.
COMMON_SHARE = 0.3
# A QRS reaches from its middle to where its slope has fallen to this share, within these limits.
QRS_EDGE_SLOPE, QRS_REACH_S = 0.12, (0.04, 0.12)
# From the start of a P wave in first-degree block to the end of a long T wave.
BEFORE_S, AFTER_S = 0.36, 0.54
# An ectopic beat has no template, and hides this much before and after it.
ECTOPIC_S = (0.12, 0.44)
# A spike this far ahead of the middle of a QRS has set it off.
PACED_S = (0.02, 0.17)
# A template follows 25 Hz, the baseline 1.7 Hz, and the drift nothing as fast as the beats.
KNOT_S, BASELINE_KNOT_S, DRIFT_KNOT_S = 0.02, 0.3, 0.8
# Where P and T waves always coincide, this shares the wave between them.
RIDGE = 0.05


@dataclass(frozen=True, eq=False)
class BetweenBeats:
    """The first three are leads by samples, each lead in its own scale, and hold where `clear`.

    Attributes:
        whole: All that lies between the QRS complexes.
        atrial: `whole` less the T wave that repeats after the usual beats.
        rest: `whole` less the baseline and all that repeats before and after the usual beats.
        clear: The samples outside the QRS complexes and the ectopic beats.
        since: For each sample, the seconds since the last beat.
        beats: The beats inside the stretch, in seconds; `usual` marks those of the usual shape.
        onset: Seconds from the start of the usual QRS to its middle.
        paced: How many usual beats follow a pacemaker spike.
        qrs_size: For each lead, the usual QRS from peak to peak.
    """

    whole: np.ndarray
    atrial: np.ndarray
    rest: np.ndarray
    clear: np.ndarray
    since: np.ndarray
    fs: float
    beats: np.ndarray
    usual: np.ndarray
    onset: float
    paced: int
    qrs_size: np.ndarray


def between_beats(stretch: Stretch) -> BetweenBeats | None:
    """None if the stretch has too few beats that are alike."""
    share = stretch.usable.mean(1) * (np.ptp(stretch.signals, axis=1) > 0)
    live = (share > 0) & (share >= USABLE_SHARE * share.max())
    beats = stretch.beats[
        (stretch.beats > -AFTER_S) & (stretch.beats < stretch.duration + BEFORE_S)
    ]
    inside = (beats > 0) & (beats < stretch.duration)
    if not live.any() or inside.sum() < FEWEST_BEATS:
        return None
    x, fs = resample(stretch.signals[live].astype(float), stretch.fs, WORKING_FS)
    x = bandpass(x / x.std(1, keepdims=True), fs, (DRIFT_HZ, fs))
    t = np.arange(x.shape[1]) / fs
    known = (
        np.interp(t, np.arange(stretch.usable.shape[1]) / stretch.fs, stretch.usable[live].all(0))
        == 1
    )
    beats, usual = _usual_beats(x, fs, beats)
    if (usual & inside).sum() < FEWEST_BEATS:
        return None
    qrs = np.median(cuts(x, fs, beats[usual & inside], -QRS_REACH_S[1], QRS_REACH_S[1]), axis=1)
    onset, offset = _qrs_reach(qrs, fs)
    paced = _pacing_delays(beats[usual & inside], stretch.spikes)
    if len(paced) > (usual & inside).sum() / 2:
        onset = max(onset, float(np.median(paced)) + 2 / fs)
    lags = t[:, None] - beats
    clear = known & ~((lags > -onset) & (lags < offset)).any(1)
    clear &= ~((lags > -ECTOPIC_S[0]) & (lags < ECTOPIC_S[1]))[:, ~usual].any(1)
    if beats[0] > 0:
        # The T wave of a beat ahead of the record may lie here.
        clear[t < min(beats[0] - onset, ECTOPIC_S[1])] = False
    if clear.sum() < fs:
        return None
    ahead = _template(lags[:, usual], -BEFORE_S, -onset)
    after = _template(lags[:, usual], offset, AFTER_S)
    baseline = _splines(t, BASELINE_KNOT_S)
    weights = _fit(np.hstack([ahead, after, baseline]), x, clear)
    rest = (x - weights @ np.hstack([ahead, after, baseline]).T) * clear
    drift = _splines(t, DRIFT_KNOT_S)
    x = (x - _fit(drift, x, clear) @ drift.T) * clear
    t_waves = _fit(np.hstack([after, ahead]), x, clear)[:, : after.shape[1]] @ after.T
    atrial = bandpass(np.array([bridge(lead, clear) for lead in x - t_waves]), fs, P_WAVE_BAND)
    return BetweenBeats(
        whole=x,
        atrial=atrial,
        rest=rest,
        clear=clear,
        since=np.where(lags >= 0, lags, np.inf).min(1),
        fs=fs,
        beats=beats[inside],
        usual=usual[inside],
        onset=onset,
        paced=len(paced),
        qrs_size=np.ptp(qrs, axis=1),
    )


def in_best_leads(values: np.ndarray) -> float:
    """The mean of the highest quarter: atrial waves are plain in a few leads only."""
    return float(np.sort(values)[-max(1, round(len(values) / 4)) :].mean())


def cuts(x: np.ndarray, fs: float, beats: np.ndarray, first: float, last: float) -> np.ndarray:
    """Leads by beats by samples, from `first` to `last` seconds after each beat."""
    at = beats[:, None] * fs + first * fs + np.arange(round((last - first) * fs) + 1)
    at = np.clip(at, 0, x.shape[1] - 1)
    left = np.minimum(at.astype(int), x.shape[1] - 2)
    return x[:, left] + (at - left) * (x[:, left + 1] - x[:, left])


def _usual_beats(x: np.ndarray, fs: float, beats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The beats, aligned, and which have the usual shape: the narrowest of the common ones."""
    shifts = np.linspace(-0.024, 0.024, 17)
    shapes = cuts(x, fs, (beats[:, None] + shifts).ravel(), -COMPARED_S, COMPARED_S)
    shapes = shapes - shapes.mean(2, keepdims=True)
    flat = shapes.transpose(1, 0, 2).reshape(len(beats), len(shifts), -1)
    energy, middle = (flat**2).sum(2) + 1e-300, len(shifts) // 2
    misfit = energy[:, :, None] + energy[:, middle] - 2 * flat @ flat[:, middle].T
    distance = misfit.min(1) / np.maximum.outer(energy[:, middle], energy[:, middle])
    alike = distance < SAME_SHAPE**2
    np.fill_diagonal(alike, True)
    sharpness = (np.diff(shapes) ** 2).sum((0, 2))[middle :: len(shifts)] / energy[:, middle]
    common = alike.sum(0) >= min(COMMON_SHARE * len(beats), alike.sum(0).max())
    narrow = alike[:, np.where(common, sharpness @ alike / alike.sum(0), -1).argmax()]
    model = np.where(narrow, ((1 - distance) * alike).sum(0), -1).argmax()
    cut = (beats < COMPARED_S / 2) | (beats > x.shape[1] / fs - COMPARED_S / 2)
    usual = alike[:, model]
    return beats + usual * ~cut * shifts[misfit[:, :, model].argmin(1)], usual | (beats < 0) | (
        beats > x.shape[1] / fs
    )


def _qrs_reach(qrs: np.ndarray, fs: float) -> tuple[float, float]:
    slope = np.sqrt((np.diff(qrs) ** 2).sum(0))
    times = (np.arange(len(slope)) + 0.5) / fs - QRS_REACH_S[1]
    steep = times[slope >= QRS_EDGE_SLOPE * slope.max()]
    onset, offset = np.clip(np.array([-steep[0], steep[-1]]) + 1.5 / fs, *QRS_REACH_S)
    return float(onset), float(offset)


def _pacing_delays(beats: np.ndarray, spikes: np.ndarray) -> np.ndarray:
    """For each paced beat, the time from its spike to its middle."""
    delays = beats[:, None] - spikes
    delays = np.where((delays > PACED_S[0]) & (delays < PACED_S[1]), delays, 0).max(1, initial=0)
    return delays[delays > 0]


def _template(lags: np.ndarray, first: float, last: float) -> np.ndarray:
    """Samples by knots: a broken line that repeats at each beat, and ends far from it at zero."""
    knots = np.linspace(first, last, round((last - first) / KNOT_S) + 1)
    rows, columns = np.nonzero((lags >= first) & (lags < last))
    place = (lags[rows, columns] - first) / (knots[1] - first)
    left = np.minimum(place.astype(int), len(knots) - 2)
    design = np.zeros((len(lags), len(knots)))
    np.add.at(design, (rows, left), left + 1 - place)
    np.add.at(design, (rows, left + 1), place - left)
    return design[:, 1:] if first < 0 else design[:, :-1]


def _splines(t: np.ndarray, spacing: float) -> np.ndarray:
    """Samples by cubic B-splines, scaled up so that the ridge does not hold them back."""
    knots = spacing * np.arange(-3, t[-1] // spacing + 5)
    return 100 * BSpline.design_matrix(t, knots, 3).toarray()


def _fit(design: np.ndarray, x: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """Each lead's weights for the columns, by least squares on the clear samples."""
    rows = design[clear]
    gram = rows.T @ rows + RIDGE * np.eye(rows.shape[1])
    return np.linalg.solve(gram, rows.T @ x[:, clear].T).T

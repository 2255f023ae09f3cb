"""What can be checked on real 12-lead records, where nobody knows the true atrial signal."""

import sys
import zlib
from pathlib import Path

import database as db
import numpy as np
from scorecard import Scorecard, arguments

import ecgbtd

DATABASES = (*db.CALIBRATED, "ptb-xl-100hz", "ludb")
# The share of records in which f waves may be reported, by the cardiologists' label.
FOUND = {"af": (0.90, None), "flutter": (0.70, None), "sinus": (None, 0.05), "other": (None, 0.10)}


def checks(x: np.ndarray, atrial: np.ndarray, fs: float) -> tuple[float, float, float]:
    """Agreement with the ECG between beats; size inside the QRS, and at the ends, over the rest."""
    n = x.shape[1]
    beats = db.find_beats(db.bandpass(x, fs), fs)
    quiet = ~db.near(beats, n, fs, 0.1, 0.45)
    quiet[: beats[0]] = quiet[beats[-1] :] = False
    # The gaps are too short to filter alone, so each is compared after removing its linear trend.
    gaps = np.split(np.flatnonzero(quiet), np.flatnonzero(np.diff(np.flatnonzero(quiet)) > 1) + 1)
    gaps = [gap for gap in gaps if len(gap) > 0.2 * fs]
    agreement = np.nan
    if gaps:
        smooth = db.bandpass(x, fs, 0.3, 30)
        agreement = db.correlation(
            *(np.hstack([_level(s[:, g]) for g in gaps]) for s in (smooth, atrial))
        )
    qrs = db.near(beats, n, fs, 0.06, 0.06)
    ends = np.minimum(np.arange(n), np.arange(n)[::-1]) < 0.4 * fs
    return (
        agreement,
        _size(atrial, qrs) / _size(atrial, ~qrs),
        _size(atrial, ends) / _size(atrial, ~ends),
    )


def _level(x: np.ndarray) -> np.ndarray:
    line = np.vander(np.linspace(-1, 1, x.shape[1]), 2)
    return x - x @ np.linalg.pinv(line).T @ line.T


def _size(x: np.ndarray, where: np.ndarray) -> float:
    return max(float(np.sqrt(np.mean(x[:, where] ** 2))), 1e-12)


def held_out(path: Path) -> bool:
    """The third of the records that played no part in setting the limits of the evidence."""
    return zlib.crc32(path.stem.split("_")[0].encode()) % 3 == 0


def main() -> int:
    parser = arguments(__doc__, count=1000)
    parser.add_argument("--method", default="auto", help="abs is quicker, and finds the same")
    args = parser.parse_args()
    card, ours, base, failed = Scorecard(), [], [], 0
    for rhythm, (low, high) in FOUND.items():
        rows = db.listing(args.records, (rhythm,), DATABASES)
        found, held = [], []
        for index in np.random.default_rng(args.seed).permutation(len(rows))[: args.count]:
            path = args.records / rows[index]["path"]
            try:
                result = ecgbtd.analyze(ecgbtd.read_record(path), args.method)
            except Exception as error:
                print(f"{path.name}: {error!r}")
                failed += 1
                continue
            found.append(result.f_waves_found)
            held += [result.f_waves_found] * held_out(path)
            if rhythm == "af":
                x, fs = db.load(path)
                ours.append(checks(x, result.atrial.signals, fs))
                base.append(checks(x, db.baseline(x, fs), fs))
        card.add(
            f"f waves reported, {len(found)} records labelled {rhythm}",
            np.mean(found),
            low,
            high,
            f"held out: {sum(held)} of {len(held)}",
        )
    card.add("records that raised an error", failed, high=0)
    value, theirs = (np.nanmedian(np.array(t)[:, 0]) for t in (ours, base))
    card.add(
        "agreement with the ECG between beats, median",
        value,
        round(theirs + 0.02, 2),
        None,
        f"baseline {theirs:.2f}",
    )
    for name, column, percent, low, high in (
        ("size in the QRS over the rest, median", 1, 50, 0.80, 1.15),
        ("size in the QRS over the rest, worst tenth", 1, 90, None, 1.5),
        ("size in the end 0.4 s over the rest, worst tenth", 2, 90, None, 1.5),
    ):
        value, theirs = (np.nanpercentile(np.array(t)[:, column], percent) for t in (ours, base))
        card.add(name, value, low, high, f"baseline {theirs:.2f}")
    return card.close()


if __name__ == "__main__":
    sys.exit(main())

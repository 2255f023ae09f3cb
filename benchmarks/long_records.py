"""Two-lead Holter records: each window's finding against the cardiologists' rhythm annotations."""

import sys
from pathlib import Path

import database as db
import numpy as np
import wfdb
from scorecard import Scorecard, arguments

import ecgbtd


def rhythm_by_sample(header: Path, samples: int) -> np.ndarray:
    notes = wfdb.rdann(str(header.with_suffix("")), "atr")
    rhythm = np.full(samples, "(N", dtype="U6")
    for sample, note in zip(notes.sample, notes.aux_note, strict=True):
        if note.startswith("("):
            rhythm[sample:] = note.rstrip("\0")
    return rhythm


def main() -> int:
    parser = arguments(__doc__, count=0)
    parser.add_argument("--method", default="auto", help="abs is quicker, and finds the same")
    args = parser.parse_args()
    folder = args.records
    found: dict[str, list[bool]] = {"(AFIB": [], "(N": []}
    covered = []
    for row in db.listing(folder, ("mixed",), ("mitdb", "cpsc2021")):
        record = ecgbtd.read_record(folder / row["path"])
        rhythm = rhythm_by_sample(folder / row["path"], record.signals.shape[1])
        windows = ecgbtd.analyze(record, args.method).windows
        covered.append(sum(w.duration for w in windows) * record.fs / len(rhythm))
        for window in windows:
            first, length = int(window.start * record.fs), int(window.duration * record.fs)
            label, *others = set(rhythm[first : first + length])
            if not others and label in found:
                found[label].append(window.f_waves_found)
    card = Scorecard()
    card.add("least share of a record that its windows cover", min(covered), 0.99, 1.01)
    fibrillation, sinus = found.values()
    card.add(f"f waves in {len(fibrillation)} fibrillation windows", np.mean(fibrillation), 0.85)
    card.add(f"f waves in {len(sinus)} sinus windows", np.mean(sinus), high=0.10)
    return card.close()


if __name__ == "__main__":
    sys.exit(main())

"""Real files of every format against values decoded independently, and the cost of a long record.

The folder's manifest.csv has a row for each file: path, fs, samples, lead, peak_to_peak_mv, and
give_fs and give_units for a file that states neither.
"""

import argparse
import csv
import os
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from scorecard import Scorecard

import ecgbtd
from ecgbtd import simulate

DAY_S = 86400


def fault(path: Path, row: dict[str, str]) -> str:
    """What is wrong with the reading of one file, or nothing."""
    fs = float(row["give_fs"]) if row["give_fs"] else None
    record = ecgbtd.read_record(path, fs, row["give_units"] or None)
    if not np.isclose(record.fs, float(row["fs"]), rtol=1e-4):
        return f"{record.fs} Hz"
    lead = record.lead(row["lead"])
    if len(lead) != int(row["samples"]):
        return f"{len(lead)} samples"
    size = np.nanmax(lead) - np.nanmin(lead)
    if not np.isclose(size, float(row["peak_to_peak_mv"]), rtol=0.01):
        return f"{size:.4f} mV peak to peak"
    ecgbtd.analyze(record, duration=min(10, record.duration))
    return ""


def cost(path: Path, **span: float) -> tuple[float, float, int]:
    """The processor time and the peak of memory that a reading takes, and its samples' bytes."""
    tracemalloc.start()
    began = time.process_time()
    size = ecgbtd.read_record(path, **span).signals.nbytes
    seconds, peak = time.process_time() - began, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak, size


def long_records(card: Scorecard) -> None:
    """A day of two leads at 250 Hz, whole and ten seconds of it."""
    minute = simulate.fibrillation(60, 250, leads=("II", "V1")).record
    day = ecgbtd.Record(np.tile(minute.signals, DAY_S // 60), minute.fs, minute.leads)
    for suffix in (".hea", ".edf"):
        with tempfile.TemporaryDirectory() as folder:
            path = ecgbtd.write_record(day, Path(folder, "day" + suffix))[0]
            seconds, peak, size = cost(path)
            _, span_peak, _ = cost(path, start=DAY_S / 2, duration=10)
        name = f"24 h as {suffix}: memory"
        card.add(f"{name} over the samples'", peak / size, high=1.1, beside=f"{seconds:.1f} s")
        card.add(f"{name} of 10 s over the whole's", span_peak / peak, high=0.01)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(os.environ.get("ECGBTD_DATA", ".")) / "formats"
    parser.add_argument("--files", type=Path, default=default)
    parser.add_argument("--only", choices=("files", "long"))
    options = parser.parse_args()
    card = Scorecard()
    if options.only != "long":
        with open(options.files / "manifest.csv", newline="") as file:
            for row in csv.DictReader(file):
                try:
                    problem = fault(options.files / row["path"], row)
                except ecgbtd.EcgError as error:
                    problem = str(error)
                card.add(f"{row['path']}: faults", bool(problem), high=0, beside=problem)
    if options.only != "files":
        long_records(card)
    return card.close()


if __name__ == "__main__":
    sys.exit(main())

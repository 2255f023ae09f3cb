"""Throughput, growth and memory of `ecgbtd batch`, and the cost of a report.

Run it on an idle machine with two cores or more. Each batch is the whole command, with its start,
timed by the clock on the wall. Memory is the peak of the sum over its processes.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from database import listing
from scorecard import Scorecard, arguments

import ecgbtd

PTB_XL_RECORDS = 21_799
# Without reports and with the quickest method, many more records fit in the time, and whatever the
# batch itself spends on each has nothing to hide behind.
LIGHT = ("--method", "abs", "--no-reports")
LIGHT_FACTOR = 20


class Run(NamedTuple):
    seconds: float
    memory_mb: float
    disk_mb: float


def batch(headers: list[Path], jobs: int, *options: str) -> Run:
    """Run a batch on copies of the records, so that one record can stand in it several times."""
    with tempfile.TemporaryDirectory() as scratch:
        cohort, out = Path(scratch, "in"), Path(scratch, "out")
        for number, header in enumerate(headers):
            (cohort / str(number)).mkdir(parents=True)
            for file in header.parent.glob(f"{header.stem}.*"):
                shutil.copyfile(file, cohort / str(number) / file.name)
        command = [sys.executable, "-m", "ecgbtd", "batch", cohort, "--out", out, "--jobs", jobs]
        began, peak = time.perf_counter(), 0
        process = psutil.Popen([*map(str, command), *options], stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        seconds = time.perf_counter() - began
        if process.returncode:
            raise SystemExit(f"the batch ended with status {process.returncode}")
        disk = sum(file.stat().st_size for file in out.rglob("*") if file.is_file())
    return Run(seconds, peak / 1e6, disk / 1e6)


def costs(header: Path) -> tuple[float, float]:
    """Seconds of CPU to analyse a record, and to draw its report."""
    record = ecgbtd.read_record(header)
    began = time.process_time()
    result = ecgbtd.analyze(record)
    analysed = time.process_time()
    result.report_bytes()
    return analysed - began, time.process_time() - analysed


def growth(card: Scorecard, name: str, headers: list[Path], *options: str) -> Run:
    """Compare the records with ten copies of each, on two workers, and return the larger run."""
    small, large = batch(headers, 2, *options), batch(headers * 10, 2, *options)
    name = f"{name}, {len(headers)} to {10 * len(headers)} records"
    beside = f"{small.seconds:.1f} s to {large.seconds:.1f} s"
    card.add(f"{name}: time", large.seconds / small.seconds, high=10, beside=beside)
    beside = f"{small.memory_mb:.0f} MB to {large.memory_mb:.0f} MB"
    card.add(f"{name}: memory", large.memory_mb / small.memory_mb, high=1.2, beside=beside)
    return large


def main() -> int:
    options = arguments(__doc__, count=4).parse_args()
    rows = listing(options.records, ("af", "flutter", "sinus", "other"), ("chapman", "ptb-xl"))
    headers = [options.records / row["path"] for row in rows]
    np.random.default_rng(options.seed).shuffle(headers)
    few, card = headers[: options.count], Scorecard()

    # The first pass fills numba's cache and matplotlib's, which is no part of any figure.
    for header in few:
        costs(header)
    analysis, drawing = np.median([costs(header) for header in headers[: 2 * len(few)]], axis=0)
    beside = f"the analysis takes {analysis:.2f} s"
    card.add("drawing a report, s", drawing, high=max(2 * analysis, 1.5), beside=beside)

    two = growth(card, "auto with reports", few)
    one = batch(few * 10, 1)
    beside = f"{one.seconds:.1f} s against {two.seconds:.1f} s"
    card.add("throughput of two workers to one", one.seconds / two.seconds, low=1.6, beside=beside)
    growth(card, "abs alone", headers[: LIGHT_FACTOR * len(few)], *LIGHT)

    # The start is counted with every few dozen records here, so this errs on the slow side.
    scale = PTB_XL_RECORDS / (10 * len(few))
    print(
        f"PTB-XL's {PTB_XL_RECORDS:,} records, extrapolated: {scale * two.seconds / 3600:.1f} h on "
        f"two workers with reports, and {scale * two.disk_mb / 1e3:.1f} GB of files."
    )
    return card.close()


if __name__ == "__main__":
    sys.exit(main())

"""The time of `auto` as ratios within one run, on one thread, after a first call has warmed up."""

import sys
import time
from collections.abc import Callable

import database as db
import mixtures
import numpy as np
from scorecard import Scorecard, arguments
from threadpoolctl import threadpool_limits

import ecgbtd


def timed(function: Callable[..., object], *args: object) -> float:
    start = time.perf_counter()
    function(*args)
    return time.perf_counter() - start


def main() -> int:
    args, card = arguments(__doc__, count=8).parse_args(), Scorecard()
    ecgs = [m.ecg for m in mixtures.mixtures("wandering", args.count, args.seed, args.records)]
    records = [ecgbtd.Record(x, mixtures.FS, db.LEADS) for x in ecgs]
    ecgbtd.analyze(records[0])
    with threadpool_limits(1):
        usual = np.array([timed(ecgbtd.analyze, record) for record in records])
        base = np.mean([timed(db.baseline, x, mixtures.FS) for x in ecgs])
        long = timed(ecgbtd.analyze, ecgbtd.Record(np.tile(ecgs[0], 10), mixtures.FS, db.LEADS))
    seconds = f"{usual.mean():.2f} s"
    card.add("a 10 s record: time over beat subtraction's", usual.mean() / base, None, 20, seconds)
    card.add("a record ten times as long: time over the usual", long / usual[0], high=13)
    return card.close()


if __name__ == "__main__":
    sys.exit(main())

"""The time of a whole command, beside that of importing the libraries that it rests on."""

import os
import re
import subprocess
import sys
import time

import numpy as np
from database import CALIBRATED, listing
from scorecard import Scorecard, arguments

HEAVY = {"numpy", "scipy", "numba", "matplotlib", "pandas", "wfdb", "mne", "dask", "PyQt5"}


def main() -> int:
    parser = arguments(__doc__, count=7)
    parser.add_argument(
        "--cpu", action="store_true", help="processor time, for a busy Unix machine"
    )
    options = parser.parse_args()
    rows = listing(options.records, ("af",), CALIBRATED)
    record = options.records / rows[np.random.default_rng(options.seed).integers(len(rows))]["path"]
    commands = {
        "imports": ["-c", "import scipy.signal, wfdb, numba"],
        "analyze": ["-m", "ecgbtd", "analyze", str(record)],
        "help": ["-m", "ecgbtd", "--help"],
    }
    clock = children_time if options.cpu else time.perf_counter
    seconds: dict[str, list[float]] = {name: [] for name in commands}
    # In turns, so that a change in the machine's load falls on all alike.
    for _ in range(options.count + 1):
        for name, command in commands.items():
            began = clock()
            python(*command)
            seconds[name].append(clock() - began)
    # The first run may compile.
    imports, analyze, help = (float(np.median(runs[1:])) for runs in seconds.values())
    imported = set(re.findall(r"\| +(\w+)", python("-X", "importtime", *commands["help"])))
    card = Scorecard()
    beside = f"{analyze:.2f} s and {imports:.2f} s"
    card.add("ecgbtd analyze, over the imports", analyze / imports, high=2, beside=beside)
    card.add("ecgbtd --help: heavy imports", len(imported & HEAVY), high=0, beside=f"{help:.2f} s")
    return card.close()


def python(*words: str) -> str:
    """Run the interpreter, and return its standard error."""
    done = subprocess.run([sys.executable, *words], capture_output=True, check=True)
    return done.stderr.decode(errors="replace")


def children_time() -> float:
    return os.times().children_user + os.times().children_system


if __name__ == "__main__":
    sys.exit(main())

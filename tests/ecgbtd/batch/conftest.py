import csv
import json
import os
import time
from functools import cache
from pathlib import Path

import psutil
import pytest

import ecgbtd
from ecgbtd.batch import cluster, worker

FAULTS = Path(__file__).parent / "faults"


@cache
def _simulated(frequency):
    options = {"duration": 8, "fs": 200, "leads": ("II", "V1", "V2", "V5")}
    if frequency is None:
        return ecgbtd.simulate.sinus(**options).record
    return ecgbtd.simulate.fibrillation(frequency=frequency, amplitude=0.1, **options).record


@pytest.fixture
def add(tmp_path):
    """Writes a record with f waves of some frequency, or none, below tmp_path / "in"."""

    def add(name, frequency=6.0):
        path = tmp_path / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        ecgbtd.write_record(_simulated(frequency), path)
        return path

    return add


@pytest.fixture
def run(tmp_path):
    """A quick batch from tmp_path / "in" to tmp_path / "out"."""

    def run(inputs=tmp_path / "in", out=tmp_path / "out", **options):
        return ecgbtd.batch.run(inputs, out, **{"method": "abs", "reports": False, **options})

    return run


@pytest.fixture
def analysed(monkeypatch):
    """Does the jobs in this process, which is far quicker to start, and lists their file names."""
    names = []

    def perform_all(jobs, workers, scheduler, finished, tick):
        for position, job in enumerate(jobs):
            names.append(Path(job.path).name)
            finished(position, worker.perform(job, lambda share: None))

    monkeypatch.setattr(cluster, "perform_all", perform_all)
    return names


@pytest.fixture
def table(tmp_path):
    """Reads a CSV file, by default the summary."""

    def table(path=tmp_path / "out" / "summary.csv"):
        with open(path, encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return table


class Trace:
    """What the processes of a test have noted; see faults/sitecustomize.py."""

    def __init__(self, folder):
        self.folder = folder

    def notes(self, prefix=""):
        texts = [file.read_text() for file in self.folder.glob("*.jsonl")]
        notes = [json.loads(line) for text in texts for line in text.split("\n")[:-1]]
        return [note for note in notes if note["record"].startswith(prefix)]

    def pids(self, prefix=""):
        return {note["pid"] for note in self.notes(prefix)}

    def alive(self):
        living = []
        for pid in self.pids():
            try:
                if psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                    living.append(pid)
            except psutil.NoSuchProcess:
                pass
        return living

    def release(self):
        (self.folder / "release").touch()

    @staticmethod
    def until(condition):
        deadline = time.monotonic() + 240
        while not (value := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        return value


@pytest.fixture
def trace(tmp_path, monkeypatch):
    folder = tmp_path / "trace"
    folder.mkdir()
    monkeypatch.setenv("BATCH_TRACE", str(folder))
    monkeypatch.setenv("PYTHONPATH", str(FAULTS), prepend=os.pathsep)
    monkeypatch.syspath_prepend(FAULTS)
    trace = Trace(folder)
    yield trace
    trace.release()
    assert not trace.notes("network")

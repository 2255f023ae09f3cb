"""`ecgbtd batch`."""

import errno
import json
import os
from importlib import import_module

import pytest

from ecgbtd.cli import main

QUICK = ["batch", "in", "--out", "out", "--method", "abs", "--no-reports"]


@pytest.fixture(autouse=True)
def here(add, tmp_path, monkeypatch):
    add("r.hea")
    monkeypatch.chdir(tmp_path)


def test_the_count_goes_to_standard_output_and_failures_to_standard_error(
    analysed, tmp_path, capsys, monkeypatch
):
    assert main([*QUICK, "--band", "4", "8"]) == 0
    assert capsys.readouterr().out.startswith("1 record: 1 ok, 0 failed.")
    assert json.loads((tmp_path / "out/records/r.json").read_text())["settings"]["band"] == [4, 8]

    (tmp_path / "in/x.hea").touch(), (tmp_path / "in/y.hea").touch()
    monkeypatch.setattr(import_module("ecgbtd.cli.batch"), "_LOG_EVERY_S", 0)
    assert main([*QUICK, "--band", "4", "8"]) == 1
    said = capsys.readouterr()
    assert said.out.startswith("3 records: 1 ok (1 from an earlier run), 2 failed.")
    assert said.err.startswith("Failed: x.hea: it is empty\n2 of 3 records, about ")


def test_an_anonymous_failure_is_explained_on_the_terminal(analysed, table, tmp_path, capsys):
    (tmp_path / "in/r.dat").unlink()
    assert main([*QUICK, "--anonymous", "--key", "key.csv"]) == 1
    assert "r.dat" in capsys.readouterr().err and "withheld" in table()[0]["message"]
    assert table(tmp_path / "key.csv")[0]["path"].endswith("r.hea")


def test_a_record_that_hangs(trace, tmp_path, table):
    (tmp_path / "in/r.hea").rename(tmp_path / "in/hang.hea")
    assert main([*QUICK, "--time-limit", "0.5"]) == 1
    assert table()[0]["message"] == "it was stopped at the time limit of 0.5 s"


def test_a_full_disk_gives_one_line(capsys, monkeypatch):
    def fsync(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    assert main(QUICK) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.endswith("No space left on device. The same command goes on where it stopped.")


@pytest.mark.parametrize(
    "words",
    [
        "--jobs 0",
        "--jobs 2 --scheduler tcp://127.0.0.1:1",
        "--time-limit -1",
        "--key key.csv",
        "--paper A3",
        "--method best",
        "--fs 0",
        "--units kg",
    ],
)
def test_wrong_usage(words, capsys, tmp_path):
    assert main([*QUICK, *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words.split()[0] in line and not (tmp_path / "out").exists()

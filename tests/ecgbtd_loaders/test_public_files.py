"""Files from real devices and databases, against values that other tools decoded."""

import csv

import numpy as np
import pytest
import wfdb

from ecgbtd_loaders import read_record


def test_every_file_of_the_manifest(data):
    with open(data / "formats" / "manifest.csv", newline="") as file:
        for row in csv.DictReader(file):
            fs = float(row["give_fs"]) if row["give_fs"] else None
            record = read_record(data / "formats" / row["path"], fs, row["give_units"] or None)
            lead = record.lead(row["lead"])
            found = (record.fs, len(lead), np.nanmax(lead) - np.nanmin(lead))
            expected = [float(row[key]) for key in ("fs", "samples", "peak_to_peak_mv")]
            assert found == pytest.approx(expected, rel=1e-4, abs=1e-4), row["path"]


def test_three_copies_of_one_recording_are_the_same(data):
    names = (
        "dicom/ecgtoolkit_eli250.dcm",
        "hl7_aecg/hl7_example_2003.xml",
        "scp/ecgtoolkit_eli250.scp",
    )
    first, *others = (read_record(data / "formats" / name) for name in names)
    for other in others:
        assert (other.fs, other.leads) == (first.fs, first.leads)
        np.testing.assert_allclose(other.signals, first.signals, rtol=0, atol=1e-12)


def test_one_record_of_each_database_as_wfdb_reads_it(data):
    for header in {path.parent: path for path in sorted(data.glob("ecg/*/*.hea"))}.values():
        expected = wfdb.rdrecord(header.with_suffix(""))
        scale = 1e-3 if expected.units[0].lower() == "uv" else 1
        np.testing.assert_allclose(
            read_record(header).signals, scale * expected.p_signal.T, atol=1e-9
        )

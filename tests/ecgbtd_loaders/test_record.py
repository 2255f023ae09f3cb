"""The Record, and its way to and from mne and wfdb."""

import pickle
import subprocess
import sys

import mne
import numpy as np
import pytest
import wfdb

from ecgbtd_loaders import Annotation, EcgError, MissingSetting, Record, as_record, read_record


def test_a_record_cannot_be_changed_and_spans_keep_its_clock():
    signals = np.arange(20.0).reshape(2, 10)
    record = Record(signals, 10, ["I", "II"], offset=5.0)
    with pytest.raises(ValueError, match="read-only"):
        record.signals[0, 0] = 1
    assert signals.flags.writeable
    part = record.span(5.2, 0.3)
    assert (part.offset, part.duration, part.lead("II").tolist()) == (5.2, 0.3, [12, 13, 14])


@pytest.mark.parametrize(
    ("signals", "fs", "leads", "cause"),
    [(np.zeros((9, 2)), 500, ["I", "II"], "leads × samples"),
     (np.zeros((2, 9)), 500, "II", "1 leads"),
     (np.zeros((2, 9)), 500, ["I", "I"], "different"), ([[1j]], 500, ["I"], "real"),
     ([[0.0]], 0, ["I"], "positive"), ([["a"]], 500, ["I"], "real")],
)  # fmt: skip
def test_impossible_records(signals, fs, leads, cause):
    with pytest.raises(EcgError, match=cause):
        Record(signals, fs, leads)


def test_a_missing_setting_crosses_between_processes():
    assert pickle.loads(pickle.dumps(MissingSetting("give --fs", ("fs",)))).needs == ("fs",)


def test_to_and_from_mne(make, counts, is_original):
    marks = (Annotation(1.0, "beat", "V"), Annotation(2.5, "beat", "N"))
    raw = Record(counts * 0.005, 500, make.LEADS, offset=2.0, annotations=marks).to_mne()
    assert raw.get_channel_types() == ["ecg"] * 12
    np.testing.assert_allclose(raw.get_data(units="mV"), counts * 0.005)
    is_original(as_record(raw))
    cropped = as_record(raw.copy().crop(0.2))
    assert cropped.annotations == (Annotation(pytest.approx(0.3), "beat", "N"),)
    raw.info["bads"] = ["V6"]
    assert as_record(raw).leads == make.LEADS[:-1]


@pytest.mark.parametrize(("unit", "warning"), [("uV", None), ("UV", "--units")])
def test_what_mne_reads_from_an_edf(unit, warning, make, counts, is_original, tmp_path):
    rows, labels = [*counts, counts[0]], [*make.LEADS, "EEG Cz"]
    raw = mne.io.read_raw_edf(make.edf(tmp_path, rows, labels, [unit] * 13), verbose="error")
    is_original(as_record(raw), warning=warning)


def test_to_and_from_wfdb(make, counts, is_original, tmp_path):
    name = make.wfdb(tmp_path, counts).with_suffix("")
    for physical in (True, False):
        for smooth in (True, False):
            is_original(as_record(wfdb.rdrecord(name, physical=physical, smooth_frames=smooth)))
    converted = read_record(name).to_wfdb()
    np.testing.assert_allclose(converted.p_signal, wfdb.rdrecord(name).p_signal)
    is_original(as_record(converted))
    (tmp_path / "m.hea").write_text("m/2 12 500 1200\nr 600\nr 600\n")
    is_original(as_record(wfdb.rdrecord(tmp_path / "m", m2s=False)), np.tile(counts, 2))
    with pytest.raises(EcgError, match="rdrecord"):
        as_record(wfdb.rdheader(name))


def test_microvolts_that_wfdb_turned_into_volts(make, counts, is_original, tmp_path):
    name = make.wfdb(tmp_path, counts, unit="V", gain=0.2).with_suffix("")
    is_original(as_record(wfdb.rdrecord(name)), warning="--units")


def test_an_array_is_no_record():
    with pytest.raises(EcgError, match=r"Record\(signals, fs, leads\)"):
        as_record(np.zeros((2, 9)))


def test_reading_wfdb_imports_nothing_heavy(make, counts, tmp_path):
    code = "import sys, ecgbtd_loaders as e; e.read_record(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, make.wfdb(tmp_path, counts)]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "pandas", "wfdb", "mne", "pydicom", "h5py", "requests"} & set(modules)

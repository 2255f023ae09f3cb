import os
from pathlib import Path

import mne
import numpy as np
import pytest
import wfdb
from scipy.io import loadmat

from ecgbtd_loaders import WRITTEN_FORMATS, EcgError, Record, read_record, write_record
from ecgbtd_loaders.files import whole_file

LEADS = ("II", "V1", "MLII")
SUFFIXES = WRITTEN_FORMATS.values()


def waves(fs=500.0, length=1000):
    """Small signals, whose unit could not be told from their size."""
    return Record(0.01 * np.sin(np.arange(length) * [[0.1], [0.2], [0.3]]), fs, LEADS, offset=3.0)


def by_wfdb(path):
    record = wfdb.rdrecord(path.with_suffix(""))
    assert record.units == ["mV"] * 3
    return record.p_signal.T, record.fs, record.sig_name


def by_mne(path):
    raw = mne.io.read_raw_edf(path, verbose="error")
    return 1000 * raw.get_data(), raw.info["sfreq"], raw.ch_names


def by_scipy(path):
    variables = loadmat(path, simplify_cells=True)
    return variables["signals"], variables["fs"], variables["leads"]


def by_numpy(path):
    values = np.loadtxt(path, delimiter=",", skiprows=1).T
    names = path.read_text().partition("\n")[0].replace(" (mV)", "").split(",")
    return values[1:], 1 / np.diff(values[0]).mean(), names[1:]


@pytest.mark.parametrize(("fs", "length"), [(500, 1000), (500, 997), (360, 1001), (249.89, 700)])
@pytest.mark.parametrize(
    ("suffix", "other"),
    [(".hea", by_wfdb), (".edf", by_mne), (".mat", by_scipy), (".csv", by_numpy)],
)
def test_others_and_we_read_back_the_same(suffix, other, fs, length, tmp_path):
    record = waves(fs, length)
    path = write_record(record, tmp_path / f"atrial é 1{suffix}")[0]
    back = read_record(path)
    assert back.signals.shape == (3, length)
    for signals, rate, leads in (other(path), (back.signals, back.fs, back.leads)):
        assert (rate, tuple(leads)) == (pytest.approx(fs, rel=1e-7), LEADS)
        assert signals.shape[1] == length or (suffix == ".edf" and fs != 500)
        np.testing.assert_allclose(signals[:, :length], record.signals, rtol=0, atol=2e-7)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_missing_flat_and_large_samples(suffix, tmp_path):
    signals = np.array([[np.nan, 1.0, -0.5, 0.2], [0, 0, 0, 0], [12.3456, -3, 1, np.nan]])
    path = write_record(Record(signals, 500, LEADS), tmp_path / f"r{suffix}")[0]
    expected = np.nan_to_num(signals) if suffix == ".edf" else signals
    np.testing.assert_allclose(read_record(path).signals, expected, atol=3e-4)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_of_format_1_still_open(suffix):
    record = read_record(Path(__file__).parents[1] / "stored" / f"signals-1{suffix}")
    assert (record.fs, record.leads) == (500, LEADS)
    np.testing.assert_allclose(record.signals, waves(length=50).signals, rtol=0, atol=2e-7)


def test_a_lead_name_is_no_formula(tmp_path):
    write_record(Record([[0.0, 1.0]], 500, ["=1+1"]), tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_text().startswith("time (s),'=1+1 (mV)")


def test_refusals_leave_everything_as_it_was(make, counts, tmp_path):
    record = read_record(make.wfdb(tmp_path, counts))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name, cause in (("r", "record itself"), ("r.dat", "record itself"), ("r.wav", r"\.edf")):
        with pytest.raises(EcgError, match=cause):
            write_record(record, tmp_path / name)
    with pytest.raises(EcgError, match="too large"):
        write_record(Record([[1e9, 0]], 500, ["I"]), tmp_path / "r.edf")
    with pytest.raises(FileNotFoundError, match="nowhere"):
        write_record(record, tmp_path / "nowhere" / "r.hea")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_interrupted_file_keeps_its_old_content(tmp_path):
    (path := tmp_path / "out").write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert (os.listdir(tmp_path), path.read_text()) == (["out"], "old")

"""MATLAB and NumPy files."""

import struct

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from ecgbtd_loaders import EcgError, MissingSetting, read_record
from ecgbtd_loaders.formats.matlab import load_variables


@pytest.fixture
def read(tmp_path):
    def read(variables, **options):
        savemat(tmp_path / "r.mat", variables)
        return read_record(tmp_path / "r.mat", **options)

    return read


def test_layouts_of_variables(make, counts, read, is_original):
    signals, leads = counts * 0.005, np.array(make.LEADS)
    channels = np.array(
        list(zip(make.LEADS, signals, strict=True)), [("label", "O"), ("data", "O")]
    )
    for variables in (
        {**dict(zip(make.LEADS, signals, strict=True)), "sampling_rate": 500},
        {"x": signals.T, "t_ms": 2.0 * np.arange(600), "ch_names": leads},
        {"data": counts.T * 5, "isi": 2, "isi_units": "ms", "labels": leads, "units": ["uV"] * 12},
        {"study": {"channels": channels, "fs": [500] * 12}},
    ):
        is_original(read(variables))


def test_no_rate_is_assumed(counts, read, is_original):
    variables = {"val": counts, "heart_rate": 70}
    with pytest.raises(MissingSetting, match="--fs"):
        read(variables)
    is_original(read(variables, fs=500, units=0.005), warning="standard order")


def test_a_choice_between_arrays_is_told(make, counts, read, is_original):
    variables = {"noise": counts * 1.0, "ecg": counts * 0.005, "fs": 500, "leads": make.LEADS}
    is_original(read(variables), warning="'ecg' was taken for the ECG, and not noise")


def test_what_is_no_single_ecg(counts, read):
    for value, cause in ((np.stack([counts] * 3), "stack of records"), (1j * counts, "no array")):
        with pytest.raises(EcgError, match=cause):
            read({"data": value, "fs": 500})


def test_complex_and_logical_variables(make, counts, tmp_path):
    tensor = np.arange(24).reshape(2, 3, 4) * (1 - 2j)
    mask = tensor.real > 5

    def change(file):
        file["y"] = np.rec.fromarrays([tensor.real.T, tensor.imag.T], names="real,imag")
        file["mask"] = mask.T.astype("u1")
        file["mask"].attrs["MATLAB_class"] = np.bytes_("logical")

    savemat(tmp_path / "5.mat", {"y": tensor, "mask": mask})
    for path in (tmp_path / "5.mat", make.matlab_73(tmp_path, counts, change)):
        variables = load_variables(path)
        np.testing.assert_array_equal(variables["y"], tensor, strict=True)
        np.testing.assert_array_equal(variables["mask"], mask, strict=True)
    savemat(tmp_path / "4.mat", {"y": tensor[1]}, format="4")
    np.testing.assert_array_equal(load_variables(tmp_path / "4.mat")["y"], tensor[1])


def test_a_bare_array_with_a_column_of_times(counts, is_original, tmp_path):
    np.save(tmp_path / "r.npy", np.column_stack([np.arange(600) / 500, counts.T * 0.005]))
    is_original(read_record(tmp_path / "r.npy"), warning="standard order")


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was opened",)


def test_pickles_are_never_opened(counts, tmp_path):
    np.save(tmp_path / "r.npy", np.array([Trap()]))
    with pytest.raises(EcgError, match="never unpickled"):
        read_record(tmp_path / "r.npy", fs=500)
    np.savez(tmp_path / "r.npz", ecg=counts * 0.005, fs=500, leads=np.array([Trap()]))
    assert "'leads' was left out" in read_record(tmp_path / "r.npz").warnings[0]


def test_claimed_sizes_are_checked_against_the_file(make, counts, tmp_path):
    with open(tmp_path / "r.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (12, 10**9)}
        np.lib.format.write_array_header_1_0(file, header)
    make.saved(tmp_path / "r4.mat", struct.pack("<5i", 0, 12, 10**9, 0, 4) + b"val\0" + bytes(96))
    make.matlab_73(tmp_path, counts, lambda file: file.create_dataset("x", (12, 10**9), "f8"))
    for name in ("r.npy", "r4.mat", "r.mat"):
        with pytest.raises(EcgError, match=r"claims|cut"):
            read_record(tmp_path / name, fs=500)


@pytest.mark.parametrize("way", ["link", "storage"])
def test_hdf5_leads_to_no_other_file(way, make, counts, tmp_path):
    other = str(make.saved(tmp_path / "other", bytes(8000)))

    def change(file):
        if way == "link":
            file["x"] = h5py.ExternalLink(other, "x")
        else:
            file.create_dataset("x", (1000,), "f8", external=[(other, 0, 8000)])

    with pytest.raises(EcgError, match="other file"):
        read_record(make.matlab_73(tmp_path, counts, change))

"""Faults in the signal itself, from the file to the result."""

import numpy as np
import pytest

import ecgbtd
from ecgbtd import simulate


def fibrillation(fs=250.0):
    return simulate.fibrillation(8.0, fs, amplitude=0.1, seed=2)


@pytest.fixture
def analysed(tmp_path):
    def analysed(record, signals):
        path = tmp_path / "r.hea"
        ecgbtd.write_record(ecgbtd.Record(signals, record.fs, record.leads), path)
        return ecgbtd.analyze(path)

    return analysed


def assert_found(result, truth):
    assert result.f_waves_found
    assert result.dominant_frequency == pytest.approx(truth.dominant_frequency, abs=0.3)


@pytest.mark.parametrize("fault", ["one NaN", "gap", "flat", "clipped", "detached"])
def test_a_faulty_lead(fault, analysed):
    truth = fibrillation()
    signals = truth.record.signals.copy()
    v3 = signals[8]
    if fault == "one NaN":
        v3[700] = np.nan
    elif fault == "gap":
        v3[750:1250] = np.nan
    elif fault == "flat":
        v3[:] = 0
    elif fault == "clipped":
        v3[750:1250] = np.minimum(v3[750:1250] + 5, 5)
    else:
        v3[:] = np.random.default_rng(0).normal(0, 2, len(v3))
    result = analysed(truth.record, signals)
    assert_found(result, truth)
    if fault == "one NaN":
        assert np.isfinite(result.atrial.signals).all()
    else:
        assert any("V3" in warning for warning in result.warnings)
    if fault in ("gap", "clipped"):
        assert any("V3" in warning and " s" in warning for warning in result.warnings)


@pytest.mark.parametrize("size", [0.0, 0.05])
def test_no_beats_are_invented(size, analysed):
    record = fibrillation().record
    result = analysed(record, np.random.default_rng(0).normal(0, size, record.signals.shape))
    assert not result.f_waves_found and len(result.beats) == 0
    assert any(not evidence.supports and evidence.text for evidence in result.evidence)


def test_a_flat_start_has_no_beats(analysed):
    record = fibrillation().record
    result = analysed(record, record.signals * (np.arange(2000) >= 750))
    assert len(result.beats) > 3 and min(result.beats) > 2.9


@pytest.mark.parametrize("noise", ["pacemaker", 50, 60])
def test_interference(noise, analysed):
    truth = fibrillation(500.0)
    signals = truth.record.signals.copy()
    if noise == "pacemaker":
        signals[:, np.rint((truth.beats[truth.beats > 0.1] - 0.05) * 500).astype(int)] += 4
    else:
        signals += 0.2 * np.sin(2 * np.pi * noise * np.arange(4000) / 500)
    assert_found(analysed(truth.record, signals), truth)


@pytest.mark.parametrize(("fs", "count"), [(100.0, 15), (2000.0, 1)])
def test_rates_and_numbers_of_leads(fs, count, analysed):
    truth = fibrillation(fs)
    signals, leads = truth.record.signals[6:7], ("V1",)
    if count == 15:
        signals = np.vstack([truth.record.signals, truth.record.signals[[11, 5, 7]] * 0.8])
        leads = (*truth.record.leads, "VX", "VY", "VZ")
    result = analysed(ecgbtd.Record(signals, fs, leads), signals)
    assert_found(result, truth)
    assert result.atrial.leads == leads


def test_a_readers_warning_reaches_the_result(make, long_counts, tmp_path):
    result = ecgbtd.analyze(make.wfdb(tmp_path, long_counts, line="r 12 500 9000"))
    assert any("claims 9,000 samples" in warning for warning in result.warnings)

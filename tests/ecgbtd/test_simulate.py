import numpy as np
import pytest
from scipy import signal

from ecgbtd import EcgError, simulate

RHYTHMS = [simulate.fibrillation, simulate.flutter, simulate.sinus]


def rms(x):
    return np.sqrt(np.mean(x**2))


def instantaneous(source, fs, around):
    """The size and frequency of the harmonic near `around` Hz, away from the ends."""
    sos = signal.butter(4, [0.7 * around, 1.4 * around], "bandpass", fs=fs, output="sos")
    z = signal.hilbert(signal.sosfiltfilt(sos, source))[int(5 * fs) : -int(5 * fs)]
    turns = np.unwrap(np.angle(z)) / (2 * np.pi)
    step = int(fs / 4)
    return np.abs(z), (turns[step:] - turns[:-step]) * fs / step


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_the_record_is_the_sum_of_its_truths_and_noise(rhythm):
    made = rhythm(noise=0.02, ectopic=0.2)
    assert made.record.signals.shape == (12, 5000)
    np.testing.assert_allclose(made.atrial.signals, made.signatures.T @ made.sources)
    noise = made.record.signals - made.atrial.signals - made.ventricular.signals
    np.testing.assert_allclose(noise[[0, 1, *range(6, 12)]].std(1), 0.02, rtol=0.05)


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_the_limb_leads_obey_einthoven_and_goldberger(rhythm):
    i, ii, iii, avr, avl, avf = rhythm().record.signals[:6]
    np.testing.assert_allclose(
        [iii, avr, avl, avf], [ii - i, -(i + ii) / 2, (i - iii) / 2, (ii + iii) / 2], atol=1e-12
    )


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_the_seed_decides_everything(rhythm):
    first, again, other = (rhythm(seed=seed).record.signals for seed in (3, 3, 4))
    assert (first == again).all()
    assert rms(first - other) > 0.05


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_leads_and_rate_only_choose_what_is_seen(rhythm):
    np.testing.assert_allclose(
        rhythm(leads=["V2", "III"]).record.signals, rhythm().record.signals[[7, 2]], atol=1e-12
    )
    fast, slow = (rhythm(fs=fs, noise=0).record.signals for fs in (1000, 250))
    np.testing.assert_allclose(fast[:, ::4], slow, atol=1e-9)


@pytest.mark.parametrize(
    ("source", "f_0", "delta_f", "depth", "harmonics"),
    [(0, 6, 0.2, 50 / 150, 5), (1, 8, 0.3, 18 / 60, 3)],
)
def test_the_sources_are_the_papers_table_iii(source, f_0, delta_f, depth, harmonics):
    wave = simulate.fibrillation(100, 200, sources=2).sources[source]
    size, frequency = instantaneous(wave, 200, f_0)
    assert (frequency.min(), frequency.max()) == pytest.approx(
        (f_0 - delta_f, f_0 + delta_f), abs=0.02
    )
    assert np.ptp(size) / (size.max() + size.min()) == pytest.approx(depth, abs=0.015)
    f, power = signal.periodogram(wave, 200, "hann")
    powers = np.array([power[np.abs(f - p * f_0) < f_0 / 2].sum() for p in range(1, 8)])
    expected = [1 / p**2 if p <= harmonics else 0 for p in range(1, 8)]
    np.testing.assert_allclose(powers / powers[0], expected, atol=1e-3)


def test_the_second_source_is_as_much_smaller_as_in_the_paper():
    sizes = [
        instantaneous(wave, 200, f_0)[0].mean()
        for wave, f_0 in zip(
            simulate.fibrillation(110, 200, sources=2).sources, (6, 8), strict=True
        )
    ]
    assert sizes[1] / sizes[0] == pytest.approx(60 / 150, rel=0.01)


@pytest.mark.parametrize("rhythm", RHYTHMS[:2])
def test_the_waves_have_the_size_and_frequency_asked_for(rhythm):
    made = rhythm(100, 200, frequency=5.25, amplitude=0.1)
    assert rms(made.atrial.lead("V1")) == pytest.approx(0.1, rel=0.01)
    assert made.dominant_frequency == pytest.approx(5.25, abs=0.2)
    harmonics = np.arange(1, 6 if rhythm is simulate.fibrillation else 4)
    assert made.spectral_concentration == pytest.approx(1 / np.sum(1 / harmonics**2), abs=0.01)
    assert made.kurtosis > 300


def test_no_harmonic_is_aliased_at_a_low_rate():
    wave = simulate.fibrillation(20, 100, frequency=12).sources[0]
    f, power = signal.periodogram(wave, 100, "hann")
    # The fifth harmonic, at 60 Hz, would fold to 40 Hz.
    assert power[np.abs(f - 40) < 1.5].sum() < 1e-4 * power.sum()


@pytest.mark.parametrize("rate", [45, 75, 140])
def test_fibrillation_is_irregular_and_sinus_rhythm_is_not(rate):
    for rhythm, low, high in ((simulate.fibrillation, 0.1, 0.3), (simulate.sinus, 0.01, 0.04)):
        intervals = np.diff(rhythm(300, 50, heart_rate=rate, leads="II").beats)
        assert 60 / intervals.mean() == pytest.approx(rate, rel=0.04)
        assert low < intervals.std() / intervals.mean() < high


def test_flutter_conducts_every_so_many_waves():
    beats = simulate.flutter(30, 100, frequency=5, conduction=(2, 4)).beats
    assert set(np.round(np.diff(beats) * 5, 9)) == {2, 4}


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_the_beats_are_where_the_qrs_complexes_are(rhythm):
    made = rhythm(30, ectopic=0.2, seed=1)
    size = np.linalg.norm(made.ventricular.signals, axis=0)
    peaks = signal.find_peaks(size, 0.5 * size.max(), distance=75)[0] / 500
    # A beat just outside the record may reach into it.
    np.testing.assert_allclose(peaks[peaks > 0.05], made.beats[made.beats > 0.05], atol=0.03)
    assert 0.05 < made.ectopic.mean() < 0.4


def test_sinus_rhythm_has_a_p_wave_before_each_normal_beat_and_no_indices():
    made = simulate.sinus(30, ectopic=0.2)
    p_waves = signal.find_peaks(made.atrial.lead("II"), 0.05, distance=100)[0] / 500
    for beat, ectopic in zip(made.beats[1:], made.ectopic[1:], strict=True):
        assert np.any(np.abs(beat - 0.16 - p_waves) < 0.03) != ectopic
    assert np.isnan([made.dominant_frequency, made.spectral_concentration, made.kurtosis]).all()


@pytest.mark.parametrize(
    ("rhythm", "options"),
    [
        (simulate.fibrillation, {"duration": 0.1, "heart_rate": 20}),
        (simulate.fibrillation, {"heart_rate": 180, "amplitude": 0, "fs": 50}),
        (simulate.flutter, {"duration": 0.1, "frequency": 1, "conduction": 8}),
        (simulate.flutter, {"frequency": 15, "conduction": 2, "fs": 50}),
        (simulate.sinus, {"duration": 0.1, "heart_rate": 20, "ectopic": 1}),
        (simulate.sinus, {"heart_rate": 180, "ectopic": 0.5}),
    ],
)
def test_the_limits_of_the_arguments_give_a_record(rhythm, options):
    for seed in range(5):
        made = rhythm(**options, seed=seed)
        assert np.isfinite(made.record.signals).all()
        assert (np.diff(made.beats) > 0).all()


@pytest.mark.parametrize(
    ("rhythm", "name", "value"),
    [
        (simulate.fibrillation, "sources", 3),
        (simulate.fibrillation, "duration", np.inf),
        (simulate.fibrillation, "frequency", np.nan),
        (simulate.fibrillation, "leads", ["V1", "V1"]),
        (simulate.fibrillation, "noise", "low"),
        (simulate.flutter, "conduction", 2.5),
        (simulate.flutter, "conduction", []),
        (simulate.sinus, "leads", ["V9"]),
        (simulate.sinus, "seed", -1),
        (simulate.sinus, "seed", 0.5),
        (simulate.sinus, "seed", None),
    ],
)
def test_a_bad_argument_is_named(rhythm, name, value):
    with pytest.raises(EcgError, match=f"^{name} must be"):
        rhythm(**{name: value})

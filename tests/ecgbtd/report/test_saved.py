import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ecgbtd

STORED = Path(__file__).parents[2] / "stored" / "analysis-1.ecgbtd"


def rewritten(path, change):
    """A copy of the stored sample, after `change` has had its document and its other entries."""
    with zipfile.ZipFile(STORED) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(entries.pop("analysis.json"))
    change(document, entries)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in {"analysis.json": json.dumps(document), **entries}.items():
            archive.writestr(name, content)
    return path


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize("name", ["fibrillation", "sinus", "holter", "segment"])
def test_a_result_comes_back_whole(name, request, tmp_path):
    result = request.getfixturevalue(name)
    result.save(tmp_path / "a.ecgbtd")
    loaded = ecgbtd.load_result(tmp_path / "a.ecgbtd")
    assert loaded.to_dict() == result.to_dict() and loaded.settings == result.settings
    assert loaded.record.annotations == result.record.annotations
    assert np.array_equal(loaded.atrial.signals, result.atrial.signals)
    for ours, theirs in zip(loaded.sources, result.sources, strict=True):
        assert np.array_equal(ours.signal, theirs.signal)


def test_corrections_are_kept_and_can_be_undone(segment, tmp_path):
    segment.with_path_step(0).with_atrial_sources([0]).save(tmp_path / "a.ecgbtd")
    loaded = ecgbtd.load_result(tmp_path / "a.ecgbtd")
    assert (loaded.settings.path_step, loaded.settings.atrial_sources) == (0, (0,))
    assert loaded.with_path_step(None).to_dict() == segment.to_dict()


def test_an_anonymous_file_names_nobody_even_once_corrected(fibrillation, secrets, tmp_path):
    fibrillation.save(tmp_path / "a.ecgbtd", anonymous=True)
    with zipfile.ZipFile(tmp_path / "a.ecgbtd") as archive:
        text = str(json.loads(archive.read("analysis.json")))
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}
    text += str(ecgbtd.load_result(tmp_path / "a.ecgbtd").with_atrial_sources([0]))
    assert not [secret for secret in secrets if secret in text]


def test_format_1_still_opens():
    """The sample is `simulate.fibrillation(6, 100, leads=("II", "V1"))`, with its beats given."""
    result = ecgbtd.load_result(STORED)
    assert result.f_waves_found and result.dominant_frequency == pytest.approx(6, abs=0.3)
    assert result.record.signals.shape == (2, 600) and result.record.leads == ("II", "V1")
    assert result.settings.beats == pytest.approx(tuple(result.beats))
    assert not result.with_atrial_sources([]).f_waves_found


def test_a_newer_format_says_to_upgrade(tmp_path):
    path = rewritten(tmp_path / "a.ecgbtd", lambda document, _: document.update(format=2))
    with pytest.raises(ecgbtd.EcgError, match=r"newer ecgbtd.*upgrade"):
        ecgbtd.load_result(path)


@pytest.mark.parametrize(
    "change",
    [
        lambda document, _: document.update(kind="something else"),
        lambda document, _: document["result"].update(f_waves_found="yes"),
        lambda document, _: document["result"].update(lead="V9"),
        lambda document, _: document["result"].update(windows=[]),
        lambda document, _: document["result"].update(path_step=3),
        lambda document, _: document["result"]["draft"].update(live=[]),
        lambda document, _: document["result"]["quality"].update(grade="superb"),
        lambda document, _: document["result"].pop("atrial"),
        lambda _, entries: entries.clear(),
        lambda _, entries: entries.update({"arrays/0.npy": npy(np.array([{}], object))}),
        lambda _, entries: entries.update({"arrays/0.npy": npy(np.zeros((2, 5)))}),
    ],
)
def test_a_file_that_is_no_result_is_refused(change, tmp_path):
    with pytest.raises(ecgbtd.EcgError, match="not a saved analysis, or is damaged"):
        ecgbtd.load_result(rewritten(tmp_path / "a.ecgbtd", change))


def test_a_cut_or_corrupt_file_is_refused_or_unharmed(tmp_path):
    whole, path = STORED.read_bytes(), tmp_path / "a.ecgbtd"
    wanted, rng, refused = ecgbtd.load_result(STORED), np.random.default_rng(0), 0
    for trial, place in enumerate(rng.integers(len(whole), size=80)):
        flipped = bytes([whole[place] ^ 1 << trial % 8]) + whole[place + 1 :]
        path.write_bytes(whole[:place] + (flipped if trial % 4 else b""))
        try:
            loaded = ecgbtd.load_result(path)
        except ecgbtd.EcgError:
            refused += 1
        else:
            assert loaded.to_dict() == wanted.to_dict()
            assert np.array_equal(loaded.atrial.signals, wanted.atrial.signals)
    assert refused > 60
    with pytest.raises(ecgbtd.EcgError, match="cannot be opened"):
        ecgbtd.load_result(tmp_path / "absent.ecgbtd")


def test_saving_never_replaces_the_record(sinus, tmp_path):
    own = tmp_path / "ecg.csv"
    own.write_text("the input")
    with pytest.raises(ecgbtd.EcgError, match="is an input"):
        replace(sinus, record=replace(sinus.record, files=(str(own),))).save(own)
    assert own.read_text() == "the input"

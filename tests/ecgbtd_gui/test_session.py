import numpy as np
import pytest

import ecgbtd
from ecgbtd_gui import outcome
from ecgbtd_gui.messages import plain
from ecgbtd_gui.origin import Origin
from ecgbtd_gui.session import Session


@pytest.fixture
def session():
    record = ecgbtd.simulate.fibrillation(30, 200, leads=("I", "II", "V1", "V2", "V5")).record
    session = Session(Origin(), record, ecgbtd.Settings(method="abs"))
    session.notices = []
    session.on_notice = session.notices.append
    return session


def catch_up(session):
    while settings := session.wanted:
        session.deliver(session.outcomes.work(settings)(lambda _: False))


def test_beats_corrected_in_a_span_keep_the_rest_of_the_record(session):
    catch_up(session)
    everywhere = session.beats
    session.choose_span(10, 20)
    catch_up(session)
    gone = np.abs(everywhere - 15).argmin()
    session.toggle_beat(everywhere[gone], 0.1)
    session.clear_span()
    catch_up(session)
    np.testing.assert_allclose(session.result.beats, np.delete(everywhere, gone), atol=0.03)
    assert not session.notices


def test_beats_are_not_carried_to_a_span_that_they_do_not_cover(session):
    session.choose_span(10, 20)
    catch_up(session)
    session.toggle_beat(session.beats[3], 0.1)
    session.choose_span(12, 19)
    assert session.settings.beats is not None
    session.clear_span()
    assert session.settings.beats is None
    assert "detected anew" in session.notices[0]
    session.undo()
    assert session.settings.beats is not None


def test_beats_of_another_span_cannot_be_corrected(session):
    session.choose_span(0, 10)
    catch_up(session)
    session.choose_span(15, 25)
    session.toggle_beat(20, 0.1)
    assert session.settings.beats is None
    assert "once the analysis has found them" in session.notices[0]


def test_a_choice_of_sources_does_not_outlive_its_fit(session):
    session.set_method(method="pca")
    session.choose_span(0, 10)
    catch_up(session)
    session.call_atrial(0, True)
    session.set_method(method="pca")
    assert 0 in session.settings.atrial_sources
    session.use_lead("I", False)
    assert session.settings.atrial_sources is None
    assert "chosen anew" in session.notices[0]


def test_a_span_stays_within_the_record(session):
    session.choose_span(45, 20)
    assert (session.settings.start, session.settings.duration) == (20, 10)
    session.choose_span(-1, 31)
    assert session.settings.start is None
    session.choose_span(40, 50)
    assert session.settings.start is None


def test_cancelling_returns_to_what_is_shown_even_if_the_history_has_lost_it(session):
    session.choose_span(0, 10)
    catch_up(session)
    session.undo()
    session.choose_span(10, 20)
    session.halt("cancelled")
    assert session.is_current
    assert session.span == (0, 10)


def test_results_kept_for_undo_are_bounded_in_memory(session, monkeypatch):
    monkeypatch.setattr(outcome, "KEPT_BYTES", 1)
    for start in (0, 5, 10):
        session.choose_span(start, start + 5)
        catch_up(session)
    session.undo()
    assert session.is_current
    session.undo()
    assert session.wanted.start == 0


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("the rate is wrong; give --fs", "The rate is wrong; give File › Rate and Unit."),
        ("a.csv: use --fs and --units", "a.csv: use File › Rate and Unit."),
        ("Try --units uV.", "Try File › Rate and Unit (uV)."),
    ],
)
def test_messages_name_the_menu_and_not_the_flag(message, shown):
    assert plain(message) == shown

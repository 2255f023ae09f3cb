import time
from functools import partial
from types import SimpleNamespace

import pytest
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtWidgets import QTreeWidgetItem

import ecgbtd


def column(table, place):
    return [table.topLevelItem(k).text(place) for k in range(table.topLevelItemCount())]


def sort_by(user, table, place):
    bar = table.header()
    user.click(bar.viewport(), QPoint(bar.sectionViewportPosition(place) + 20, 10))


def test_a_folder_runs_as_a_batch_whose_table_opens_each_record(
    reader, qtbot, records, tmp_path, monkeypatch
):
    # One worker and no PDFs, to spare the time.
    monkeypatch.setattr(ecgbtd.batch, "run", partial(ecgbtd.batch.run, jobs=1, reports=False))
    reader.press("Ctrl+R")
    reader.click(reader.space.research.keep)
    reader.will_choose(records, tmp_path / "out")
    reader.press("Ctrl+B")
    table = reader.space.batch.table
    assert "3 of 3 records done, 1 failed" in reader.reads()
    assert column(table, 1) == ["yes", "failed", "no"]
    assert column(table, 2)[1:] == ["–", "–"]
    assert (tmp_path / "out" / "summary.csv").exists()

    shown, at = column(table, 2)[0], table.visualItemRect(table.topLevelItem(0)).center()
    reader.click(table.viewport(), at)
    qtbot.mouseDClick(table.viewport(), Qt.LeftButton, pos=at)
    reader.settle()
    assert reader.session.origin.name == "af.hea"
    assert reader.result.settings.method == "pca"
    assert shown in reader.reads(reader.space.findings)


@pytest.fixture
def endless(monkeypatch, tmp_path):
    """A batch that gives four rows, and then waits to be cancelled."""
    stopped = []

    def run(folder, out, *, progress, on_start, on_row, **settings):
        on_start(5)
        for name, kurtosis in {"a": 100.0, "b": float("nan"), "c": 20.0, "d": 3.0}.items():
            values = {"f_waves_found": name != "b", "kurtosis": kurtosis, "warnings": ""}
            on_row(SimpleNamespace(record=name, path=tmp_path, status="ok", values=values))
        while not progress(0.8):
            time.sleep(0.005)
        stopped.append(True)
        raise ecgbtd.Cancelled

    monkeypatch.setattr(ecgbtd.batch, "run", run)
    return stopped


def test_a_running_batch_sorts_by_number_and_can_be_stopped(user, endless, tmp_path):
    user.will_choose(tmp_path, tmp_path)
    user.press("Ctrl+B", wait=False)
    user.until(lambda: "4 of 5 records done" in user.reads())
    table = user.space.batch.table
    sort_by(user, table, 4)
    assert column(table, 4) == ["3", "20", "100", "–"]
    sort_by(user, table, 4)
    assert column(table, 4) == ["100", "20", "3", "–"]
    table.add(QTreeWidgetItem(["e", "yes", "", "", "50"]), [0, 0, 50])
    assert column(table, 4) == ["100", "50", "20", "3", "–"]

    user.will_answer("No")
    user.press("Ctrl+Q", wait=False)
    assert user.window.isVisible()
    user.click("Cancel")
    user.until(lambda: endless)
    assert "Stopped" in user.reads()

"""The controls above the ECG paper."""

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QBoxLayout, QComboBox, QFrame, QPushButton

from ..paper import CHOICES, Display, has_twelve_leads
from ..session import Session
from ..widgets import button, row


class DisplayBar(QFrame):
    """Buttons for the signal and the layout, and lists for the scales."""

    chosen = pyqtSignal(str, object)

    def __init__(self) -> None:
        super().__init__()
        self.buttons = {
            (name, value): self._button(name, value)
            for name in ("signal", "layout")
            for value in CHOICES[name]["names"]
        }
        names = ("speed", "gain", "atrial_place", "atrial_gain")
        self.lists = {name: self._list(name) for name in names}
        signals, layouts = (
            row(*(b for (name, _), b in self.buttons.items() if name == group), spacing=0)
            for group in ("signal", "layout")
        )
        speed, gain, *atrial = self.lists.values()
        self._halves = row(signals, 6, layouts, None), row(speed, gain, 6, *atrial, spacing=5)
        self._box = row(*self._halves, spacing=5, margins=(10, 6, 6, 6))
        self._box.setAlignment(self._halves[1], Qt.AlignmentFlag.AlignLeft)
        self._box.setStretch(0, 1)
        self.setLayout(self._box)
        self.setMinimumWidth(1)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """Take two lines where one is too short."""
        fits = sum(half.sizeHint().width() for half in self._halves) + 24 <= self.width()
        directions = QBoxLayout.Direction
        self._box.setDirection(directions.LeftToRight if fits else directions.TopToBottom)

    def _button(self, name: str, value: str) -> QPushButton:
        made = button(
            CHOICES[name]["names"][value], lambda: self.chosen.emit(name, value), "segment"
        )
        made.setCheckable(True)
        made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        made.setToolTip("V steps through the three signals" if name == "signal" else "Layout")
        return made

    def _list(self, name: str) -> QComboBox:
        made = QComboBox()
        made.setToolTip(CHOICES[name]["title"].capitalize())
        made.setAccessibleName(CHOICES[name]["title"])
        made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        for value, text in CHOICES[name]["names"].items():
            made.addItem(text, value)
        made.activated.connect(lambda: self.chosen.emit(name, made.currentData()))
        return made

    def refresh(self, session: Session, display: Display) -> None:
        has_grid, has_result = has_twelve_leads(session.record.leads), session.result is not None
        shown = {
            "signal": display.signal if has_result else "ecg",
            "layout": display.layout if has_grid else "stacked",
        }
        for (name, value), each in self.buttons.items():
            each.setChecked(shown[name] == value)
            each.setEnabled(has_result if name == "signal" else has_grid)
        for name, choices in self.lists.items():
            choices.setCurrentIndex(choices.findData(getattr(display, name)))
        self.lists["gain"].setEnabled(display.signal != "atrial")
        self.lists["atrial_place"].setEnabled(display.signal == "ecg")
        self.lists["atrial_gain"].setEnabled(display.shows_atrial)

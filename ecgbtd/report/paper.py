"""ECG paper: the grid, traces at a true scale, and their calibration pulses."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .sheet import MUTED, SMALL, WIDTH, Sheet
from .wording import clock

SPEED = 25.0  # mm/s
GAIN = 10.0  # mm/mV
# Left of the traces, for the pulse.
GUTTER = 10.0
FINE, HEAVY = "#f9e0e0", "#eab0b0"
TIMES_HEIGHT = 3.5


class Paper:
    """A band of ECG paper. Its axes count seconds across, and mm down from its top."""

    def __init__(
        self,
        sheet: Sheet,
        top: float,
        height: float,
        start: float,
        name: str,
        *,
        speed: float = SPEED,
        left: float = 0.0,
        width: float = WIDTH,
    ) -> None:
        self.sheet, self.top, self.height, self.start = sheet, top, height, start
        self._speed, self._left, self._width = speed, left, width
        self.axes = sheet.axes(left, top, width, height, name)
        self.axes.set_axis_off()
        self.axes.set(xlim=(self._time(0), self._time(width)), ylim=(height, 0))
        self._grid(1, FINE, 0.25)
        self._grid(5, HEAVY, 0.4)

    def x(self, time: float) -> float:
        """Where on the sheet a time falls."""
        return self._left + GUTTER + (time - self.start) * self._speed

    def trace(
        self,
        signal: np.ndarray,
        fs: float,
        start: float,
        baseline: float,
        gain: float,
        color: str,
        name: str,
    ) -> None:
        times = start + np.arange(len(signal)) / fs
        # Far past the paper's edge a line is clipped anyway, and huge numbers break PDF viewers.
        mm = np.clip(baseline - gain * signal, -10 * self.height, 10 * self.height)
        self.axes.plot(times, mm, color=color, linewidth=0.6, label=name, solid_capstyle="butt")

    def pulse(self, baseline: float, height: float, color: str) -> None:
        """A calibration pulse, 5 mm wide."""
        x = self._time(np.array([1, 2.5, 2.5, 7.5, 7.5, 9]))
        y = baseline - height * np.array([0, 0, 1, 1, 0, 0])
        self.axes.plot(x, y, color=color, linewidth=0.6, solid_joinstyle="miter", label="_pulse")

    def label(self, time: float, y: float, text: str, color: str, room: float = 60) -> float:
        """Name a trace, and return the time at which the name ends."""
        y = self.top + max(y, 3)
        wide = self.sheet.text(self.x(time) + 0.8, y, text, bold=True, color=color, room=room)
        return time + (wide + 1) / self._speed

    def remark(self, time: float, y: float, text: str) -> None:
        self.sheet.text(self.x(time) + 0.8, self.top + max(y, 3), text, SMALL, color=MUTED)

    def times(self) -> None:
        """Write the recording's clock beneath."""
        end = self._time(self._width)
        step = 1.0 if self._speed <= 50 else 0.2
        for k in range(math.ceil(self.start / step - 1e-6), math.ceil(end / step - 0.1)):
            text = clock(k) if end >= 100 and step == 1 else f"{round(k * step, 1):.10g} s"
            y = self.top + self.height + 2.8
            self.sheet.text(self.x(k * step), y, text, SMALL, color=MUTED, align="center")

    def _time(self, mm: float | np.ndarray) -> float | np.ndarray:
        return self.start + (mm - GUTTER) / self._speed

    def _grid(self, step: int, color: str, weight: float) -> None:
        """One path for all lines, since each artist costs a millisecond."""
        left, right = self._time(0), self._time(self._width)
        across = [[(left, y), (right, y)] for y in np.arange(0, self.height + 0.01, step)]
        columns = self._time(np.arange(0, self._width + 0.01, step))
        down = [[(x, 0), (x, self.height)] for x in columns]
        points = np.array([[*line, (np.nan, np.nan)] for line in across + down]).reshape(-1, 2)
        self.axes.plot(
            *points.T, color=color, linewidth=weight, zorder=0, clip_on=False, label="_grid"
        )


def magnified_gain(signals: Iterable[np.ndarray], room: float, most: float) -> float:
    """The largest usual gain up to `most` at which nearly all samples stay within `room` mm."""
    size = max(float(np.percentile(np.abs(signal), 99)) for signal in signals)
    gains = (100.0, 50.0, 20.0, 10.0, 5.0, 2.0, 1.0)
    return next((g for g in gains if g <= most and g * size <= room), gains[-1])


def fitting_speed(duration: float, room: float) -> float:
    """The fastest usual paper speed at which `duration` takes at most `room` mm."""
    return next((s for s in (200.0, 100.0, 50.0) if s * duration <= room), SPEED)


def baselines(reaches: Sequence[tuple[float, float]], height: float) -> list[float]:
    """Where rows lie that reach so many mm up and down, so that they overlap least."""
    ups, downs = np.array(reaches).T
    gaps = np.append(ups, 0) + np.insert(downs, 0, 0)
    spare = height - gaps.sum()
    shares = np.array([0.5, *[1] * (len(reaches) - 1), 0.5])
    gaps = gaps + spare * shares / shares.sum() if spare > 0 else gaps * height / gaps.sum()
    return np.round(np.cumsum(gaps)[:-1]).tolist()

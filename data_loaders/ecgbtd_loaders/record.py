"""An ECG in memory."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Self

import numpy as np

from .errors import EcgError


@dataclass(frozen=True)
class Details:
    """Who was recorded, when and with what, as the file states it; empty where it does not."""

    patient_name: str = ""
    patient_id: str = ""
    birth_date: str = ""
    age: str = ""
    sex: str = ""
    recorded: str = ""
    device: str = ""
    comments: tuple[str, ...] = ()


@dataclass(frozen=True)
class Annotation:
    """A beat or a change of rhythm that the file marks, `time` seconds into the recording."""

    time: float
    kind: str
    label: str


@dataclass(frozen=True, eq=False)
class Record:
    """Leads by samples in millivolts, at `fs` hertz. Missing samples are NaN.

    `offset` is the time of the first sample, in seconds from the start of the recording: zero
    unless the record is a span of a longer one. All times in ecgbtd are on that clock.
    `files` are those that the record was read from, the one that names it first.
    """

    signals: np.ndarray = field(repr=False)
    fs: float
    leads: tuple[str, ...]
    _: KW_ONLY
    offset: float = 0.0
    name: str = ""
    format: str = ""
    files: tuple[str, ...] = ()
    details: Details = Details()
    annotations: tuple[Annotation, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # A read-only view: no copy of a long record, and no way to change the caller's array.
        signals = np.atleast_2d(np.asarray(self.signals, dtype=float)).view()
        signals.flags.writeable = False
        leads = tuple(self.leads)
        if signals.ndim != 2 or len(signals) != len(leads):
            raise EcgError(
                f"signals must be leads × samples: {len(leads)} leads are named, "
                f"but the shape is {signals.shape}"
            )
        if not (np.isfinite(self.fs) and self.fs > 0):
            raise EcgError(f"fs must be a positive rate in Hz, not {self.fs}")
        object.__setattr__(self, "signals", signals)
        object.__setattr__(self, "fs", float(self.fs))
        object.__setattr__(self, "leads", leads)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self.signals.shape[1] / self.fs

    def lead(self, name: str) -> np.ndarray:
        """The samples of one lead."""
        if name not in self.leads:
            raise EcgError(f"there is no lead {name!r}; the record has {', '.join(self.leads)}")
        return self.signals[self.leads.index(name)]

    def span(self, start: float | None = None, duration: float | None = None) -> Self:
        """The part from `start` that lasts `duration` seconds or to the end; not a copy."""
        start = self.offset if start is None else start
        end = self.offset + self.duration
        if not self.offset - 0.5 / self.fs <= start < end:
            raise EcgError(
                f"start must lie in the record, from {self.offset:g} to {end:g} s, not {start:g}"
            )
        if duration is not None and not duration > 0:
            raise EcgError(f"duration must be a positive number of seconds, not {duration:g}")
        first = max(0, round((start - self.offset) * self.fs))
        last = None if duration is None else first + round(min(duration, self.duration) * self.fs)
        return replace(
            self, signals=self.signals[:, first:last], offset=self.offset + first / self.fs
        )

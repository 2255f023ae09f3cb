"""A piece of a record made ready for analysis."""

import numpy as np

from ecgbtd_loaders import Record

from .beats import find_beats
from .filters import bandpass, bridge
from .settings import Settings
from .stretch import Stretch


def prepare(record: Record, settings: Settings) -> Stretch:
    """Mark the faults, filter, and find the beats, in up to some tens of seconds."""
    usable = np.isfinite(record.signals)
    usable[[lead in settings.exclude_leads for lead in record.leads]] = False
    whole = np.array([bridge(*pair) for pair in zip(record.signals, usable, strict=True)])
    signals = bandpass(whole, record.fs, settings.passband)
    if settings.beats is None:
        beats = find_beats(signals, usable, record.fs)
    else:
        beats = np.array(settings.beats) - record.offset
        beats = beats[(beats > -2) & (beats < record.duration + 2)]
    return Stretch(signals, usable, record.fs, record.leads, record.offset, beats, np.empty(0), ())

"""Readers of ECG files. Users reach them through `ecgbtd`."""

from .errors import EcgError
from .record import Annotation, Details, Record

__all__ = ["Annotation", "Details", "EcgError", "Record"]

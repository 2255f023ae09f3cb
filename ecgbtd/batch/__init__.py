"""Many records at once, on this machine or on a dask cluster."""

from .rows import COLUMNS, Row, Summary
from .runner import run

__all__ = ["COLUMNS", "Row", "Summary", "run"]

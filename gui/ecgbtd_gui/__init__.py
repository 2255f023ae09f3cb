"""The desktop application. `ecgbtd-gui [FILE]` runs `main`."""

from .launch import main

__all__ = ["main"]

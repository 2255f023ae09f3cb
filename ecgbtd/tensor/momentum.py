"""Extrapolation between the sweeps of an alternating solver."""

import numpy as np


class Momentum:
    """Nesterov's weights, restarted whenever a sweep from the point ahead does harm."""

    def __init__(self) -> None:
        self._run = 0
        self._previous: list[np.ndarray] = []

    @property
    def moving(self) -> bool:
        return self._run > 0

    def ahead(self, current: list[np.ndarray]) -> list[np.ndarray]:
        """Where the next sweep should start."""
        if not self.moving:
            return current
        weight = self._run / (self._run + 3)
        return [
            now + weight * (now - old) for now, old in zip(current, self._previous, strict=True)
        ]

    def advance(self, left_behind: list[np.ndarray]) -> None:
        self._previous = left_behind
        self._run += 1

    def restart(self) -> None:
        self._run = 0

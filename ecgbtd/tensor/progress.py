"""History, the callback and the stopping rule, which all solvers share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf, log

from ecgbtd.tensor.results import Settings

# Objectives are those of a unit-norm tensor, so a change this small is rounding.
ROUNDING = 1e-28


@dataclass(frozen=True)
class Progress:
    """What a callback sees after each iteration.

    `iteration` counts from 1 through the whole call, over every start and every gamma. `fraction`
    estimates the share of the work done, from 0 to 1, and never falls.
    """

    iteration: int
    objective: float
    fraction: float


Callback = Callable[[Progress], bool | None]


class Monitor:
    """Follows one call of a solver, which may hold several runs to convergence.

    for _ in monitor.run():
        ...
        monitor.record(objective)
    """

    def __init__(self, settings: Settings, callback: Callback | None) -> None:
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be a function or None; got {callback!r}.")
        self.history: list[float] = []
        self.cancelled = False
        self._settings = settings
        self._callback = callback
        self._span = (0.0, 1.0)
        self._fraction = 0.0
        self._settled = False
        self._previous = inf
        self._tolerance = settings.tolerance
        self._spent = 0.0

    @property
    def converged(self) -> bool:
        """The last run met its tolerance, and the callback never asked to stop."""
        return self._settled and not self.cancelled

    def run(
        self, max_iterations: int | None = None, tolerance: float | None = None
    ) -> Iterator[int]:
        """Counts from 0 until the objective settles, the limit is met or the callback says stop."""
        limit = self._settings.max_iterations if max_iterations is None else max_iterations
        self._tolerance = self._settings.tolerance if tolerance is None else tolerance
        self._settled, self._previous = False, inf
        for iteration in range(limit):
            if self._settled or self.cancelled:
                return
            self._spent = (iteration + 1) / limit
            yield iteration

    def settles(self, objective: float) -> bool:
        """Whether this objective is within the run's tolerance of the last one."""
        return abs(self._previous - objective) <= self._tolerance * abs(objective) + ROUNDING

    def record(self, objective: float, settled: bool | None = None) -> None:
        """Ends an iteration. `settled` replaces the rule of relative change, if given."""
        objective = float(objective)
        if settled is None:
            settled = self.settles(objective)
        change, self._previous = abs(self._previous - objective), objective
        self._settled = bool(settled)
        self.history.append(objective)
        if self._callback is not None:
            low, high = self._span
            done = 1.0 if settled else max(self._spent, self._closeness(change, objective))
            self._fraction = max(self._fraction, low + (high - low) * done)
            if self._callback(Progress(len(self.history), objective, self._fraction)):
                self.cancelled = True

    @contextmanager
    def part(self, first: float, last: float) -> Iterator[None]:
        """The work inside goes from `first` to `last`, as shares of the enclosing part."""
        low, high = outer = self._span
        self._span = (low + (high - low) * first, low + (high - low) * last)
        try:
            yield
        finally:
            self._span = outer

    def _closeness(self, change: float, objective: float) -> float:
        """Convergence is about linear, so the change's logarithm moves at a steady pace."""
        if not (0 < change < abs(objective) and 0 < self._tolerance < 1):
            return 0.0
        return min(log(change / abs(objective)) / log(self._tolerance), 1.0) ** 2

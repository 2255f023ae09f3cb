"""A result made ready to show, and the results that are kept for undo."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from ecgbtd import Record, Result, Settings, Spectrum, analyze

from .origin import Progress

KEPT_COUNT = 24
KEPT_BYTES = 300e6


@dataclass(frozen=True, eq=False)
class Outcome:
    """A result with its spectra, which take too long on a Holter to compute while drawing."""

    result: Result
    lead_spectra: dict[str, Spectrum]
    source_spectra: tuple[Spectrum, ...]

    @classmethod
    def of(cls, result: Result) -> Self:
        by_lead = {lead: result.spectrum(lead) for lead in result.atrial.leads}
        return cls(result, by_lead, tuple(map(result.spectrum, result.sources)))


def fit_settings(settings: Settings) -> Settings:
    """The settings without the choices that are made among a fit's sources."""
    return replace(settings, atrial_sources=None, path_step=None)


class Outcomes:
    """The latest outcomes of one record."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._kept: list[Outcome] = []

    def find(self, settings: Settings) -> Outcome | None:
        return next((each for each in self._kept if each.result.settings == settings), None)

    def keep(self, outcome: Outcome) -> None:
        """Add one, and forget the oldest. Two always stay: they may be shown side by side."""
        kept = self._kept = [outcome, *(each for each in self._kept if each is not outcome)]
        del kept[KEPT_COUNT:]
        while len(kept) > 2 and sum(o.result.atrial.signals.nbytes for o in kept) > KEPT_BYTES:
            kept.pop()

    def work(self, settings: Settings) -> Callable[[Progress], Outcome]:
        """What gives the outcome of these settings, in any thread, from a kept fit if one suits."""
        wanted = fit_settings(settings)
        fit = next(
            (o.result for o in self._kept if fit_settings(o.result.settings) == wanted), None
        )

        def run(progress: Progress) -> Outcome:
            if fit is None:
                return Outcome.of(analyze(self._record, progress=progress, **vars(settings)))
            result = fit
            if fit.settings.path_step != settings.path_step:
                result = result.with_path_step(settings.path_step)
            return Outcome.of(result.with_atrial_sources(settings.atrial_sources))

        return run

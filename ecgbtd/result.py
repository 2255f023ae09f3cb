"""A result, and what can be done with it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from .atrial.analysis import Analysis
from .atrial.conclusion import conclude


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Analysis):
    """What `analyze` returns."""

    def with_atrial_sources(self, positions: Iterable[int] | None) -> Self:
        """The result with just these of `sources` called atrial; None restores our choice."""
        chosen = None if positions is None else tuple(positions)
        return conclude(self._draft, replace(self.settings, atrial_sources=chosen), type(self))

    def with_path_step(self, position: int | None) -> Self:
        """The result at this step of `path`, with our choice of sources; None restores our step."""
        settings = replace(self.settings, path_step=position, atrial_sources=None)
        return conclude(self._draft, settings, type(self))

"""The search for ranks: starts, the path over gamma, the choice of gamma, and the refit."""

from dataclasses import dataclass, replace

import numpy as np

from ecgbtd.tensor.checks import checked_choice, checked_count, checked_flag
from ecgbtd.tensor.descent import Method, Run, descend
from ecgbtd.tensor.noise import noise_level
from ecgbtd.tensor.progress import Callback, Monitor
from ecgbtd.tensor.results import BlockFit, Settings, empty_fit
from ecgbtd.tensor.starts import STARTS, starting_points
from ecgbtd.tensor.terms import Terms

# Our path removes columns from this share of the noise's largest singular value upwards...
FIRST_SHARE = 0.2
# ...or from this share of the tensor's norm, if that is more,
SMALLEST = 1e-4
# and from no more than this, for the noise is overrated where the model fills every unfolding.
LARGEST_FIRST = 5e-3
# The size of the columns that are removed grows by this factor at each step.
GROWTH = 1.25
# It ends when this many structures in a row have scored worse than the best.
PATIENCE = 2
# Runs that only serve to choose gamma stop early.
SCOUT_ITERATIONS = 100
SCOUT_TOLERANCE = 1e-4
# A degree of freedom must remove this many noise variances. The best column of pure noise removes
# up to 2 for each, and Gavish and Donoho's optimal threshold for singular values is 8/3.
PRICE = 3.0
# A squared error below this is an exact fit, so the smaller model wins.
EXACT = 1e-13


@dataclass(frozen=True, kw_only=True)
class SearchSettings(Settings):
    """The arguments of a solver that finds its ranks. `gamma` is None where it was left to us."""

    max_blocks: int
    max_rank: int
    gamma: tuple[float, ...] | None
    start: str
    starts: int
    refit: bool

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("max_blocks", "max_rank", "starts"):
            checked_count(name, getattr(self, name))
        checked_choice("start", self.start, STARTS)
        checked_flag("refit", self.refit)


@dataclass(frozen=True)
class _Walk:
    """The runs from one start, the one that it offers, and its score: the lower the better."""

    runs: list[Run]
    chosen: int
    score: float


def search(
    method: Method, settings: SearchSettings, callback: Callback | None, path: bool
) -> BlockFit:
    """Walks the path from each start, and finishes the best fit found."""
    checked_flag("path", path)
    return _Search(method, settings, Monitor(settings, callback)).fit(path)


class _Search:
    def __init__(self, method: Method, settings: SearchSettings, monitor: Monitor) -> None:
        self.method, self.settings, self.monitor = method, settings, monitor
        self.shape = method.data.y.shape
        self.max_rank = min(settings.max_rank, *self.shape[:2])

    def fit(self, path: bool) -> BlockFit:
        settings, monitor = self.settings, self.monitor
        if self.method.data.scale == 0:
            return empty_fit(self.shape, settings)
        walks = []
        share = (0.5 if path else 0.9) if settings.refit else 1.0
        share = min(share, 0.9) if settings.gamma is None else share
        ranks = [self.max_rank] * settings.max_blocks
        points = starting_points(
            self.method.data.y, ranks, settings.start, settings.starts, settings.seed
        )
        for n, terms in enumerate(points):
            with monitor.part(share * n / settings.starts, share * (n + 1) / settings.starts):
                walks.append(
                    self._follow(terms, settings.gamma) if settings.gamma else self._choose(terms)
                )
            if monitor.cancelled:
                break
        best = min(walks, key=lambda walk: walk.score)
        wanted = range(len(best.runs)) if path else [best.chosen]
        fits = {}
        with monitor.part(share, 1):
            for n, index in enumerate(wanted):
                with monitor.part(n / len(wanted), (n + 1) / len(wanted)):
                    fits[index] = self._finished(best.runs[index])
        fit = fits[best.chosen]
        converged = fit.converged and not monitor.cancelled
        return replace(fit, converged=converged, path=tuple(fits.values()) if path else ())

    def _run(self, terms: Terms, gamma: float, scout: bool = False) -> Run:
        settings = self.settings
        return descend(
            self.method,
            terms,
            gamma,
            self.monitor,
            max_rank=self.max_rank,
            max_iterations=min(SCOUT_ITERATIONS, settings.max_iterations) if scout else None,
            tolerance=max(SCOUT_TOLERANCE, settings.tolerance) if scout else None,
        )

    def _follow(self, terms: Terms, gammas: tuple[float, ...]) -> _Walk:
        """The user's path. Its last run is the one offered."""
        runs: list[Run] = []
        for n, gamma in enumerate(gammas):
            with self.monitor.part(n / len(gammas), (n + 1) / len(gammas)):
                runs.append(self._run(terms, gamma))
            terms = runs[-1].terms
            if self.monitor.cancelled:
                break
        finished = len(runs) == len(gammas)
        return _Walk(runs, len(runs) - 1, runs[-1].history[-1] if finished else np.inf)

    def _choose(self, terms: Terms) -> _Walk:
        """Our own path, until the structures that it finds get worse."""
        runs: list[Run] = []
        chosen, best, worse = 0, np.inf, 0
        sizes = self._sizes()
        for n, size in enumerate(sizes):
            with self.monitor.part(n / len(sizes), (n + 1) / len(sizes)):
                run = self._run(terms, self.method.gamma_for(size), scout=True)
                changed = (
                    not runs
                    or len(run.terms.owner) < len(terms.owner)
                    or run.terms.c.shape != terms.c.shape
                )
                runs.append(run)
                terms = run.terms
                if changed and not self.monitor.cancelled:
                    score = self._score(terms)
                    if score <= best:
                        chosen, best, worse = n, score, 0
                    else:
                        worse += 1
            if self.monitor.cancelled or worse >= PATIENCE or not len(terms.owner):
                break
        return _Walk(runs, chosen, best)

    def _sizes(self) -> np.ndarray:
        i, j, _ = self.shape
        edge = noise_level(self.method.data.y) * (np.sqrt(i) + np.sqrt(j))
        first = np.clip(FIRST_SHARE * edge, SMALLEST, LARGEST_FIRST)
        return first * GROWTH ** np.arange(np.ceil(np.log(2 / first) / np.log(GROWTH)))

    def _score(self, terms: Terms) -> float:
        """Generalized cross-validation of the structure, refitted, at `PRICE` for each freedom."""
        i, j, k = self.shape
        ranks, room = terms.ranks, self.method.room
        freedom = room * (ranks * (i + j - ranks)).sum() + len(ranks) * (k - 1)
        spare = 1 - freedom / (room * self.method.data.observed)
        if spare <= 0:
            return np.inf
        with self.monitor.part(1, 1):
            refitted = self._run(terms, 0.0, scout=True).terms
        return float(np.log(max(self.method.unexplained(refitted), EXACT)) - PRICE * np.log(spare))

    def _finished(self, run: Run) -> BlockFit:
        terms, history, converged = run.terms, run.history, run.converged
        scouted = self.settings.gamma is None
        if self.settings.refit or scouted:
            last = self._run(terms, 0.0 if self.settings.refit else run.gamma)
            terms, history = last.terms, history + last.history
            converged = last.converged and (converged or scouted)
        return BlockFit(
            blocks=self.method.blocks(terms) if len(terms.owner) else (),
            shape=self.shape,
            converged=converged,
            history=np.array(history),
            settings=self.settings,
            gamma=run.gamma,
        )

"""The papers' own experiments, with default settings: nothing here is tuned on the truth.

The rows `hals` and `tals` compare with TensorLy, which the `dev` extra installs.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scorecard import Scorecard, arguments

from ecgbtd import tensor

SNRS = (5, 10, 15, 20)
# Where the race with HALS ends.
GOAL = 1e-4
MAX_HALS_SWEEPS = 3000


def agl(card: Scorecard, count: int, rng: Generator) -> None:
    for (blocks, rank), bars, paper in (
        ((3, 6), (0.86, 0.96), (0.83, 0.976)),
        ((5, 8), (0.84, 0.90), (0.80, 0.876)),
    ):
        rows = []
        for _ in range(5 * count):
            truth = tensor.random_blocks((18, 18, 4), (6, 5, 4), rng, max_cosine=0.9)
            fit = tensor.agl(tensor.add_noise(sum(truth), 20, rng), blocks, rank)
            rows.append((tensor.block_nmse(truth, fit) < 0.01, sorted(fit.ranks) == [4, 5, 6]))
        names = ("NMSE < 0.01", "true ranks")
        for name, share, bar, theirs in zip(names, np.mean(rows, 0), bars, paper, strict=True):
            title = f"AGL from ({blocks}, {rank}): share with {name}"
            card.add(title, share, bar, beside=f"paper {theirs}")


def cagl(card: Scorecard, count: int, rng: Generator) -> None:
    rows = []
    for _ in range(count):
        truth = tensor.random_hankel_blocks(61, 6, (3, 2, 1), rng)
        y = tensor.add_noise(sum(truth), 10, rng)
        free, hankel = (solver(y, 5, 10) for solver in (tensor.agl, tensor.cagl))
        matrices = [block.matrix for block in hankel.blocks]
        departure = max(
            np.linalg.norm(m[1:, :-1] - m[:-1, 1:]) / np.linalg.norm(m) for m in matrices
        )
        rows.append((tensor.block_nmse(truth, hankel), tensor.block_nmse(truth, free), departure))
    ours, free, _ = np.median(rows, 0)
    card.add("CAGL on Hankel blocks, 10 dB: median NMSE", ours, high=0.01)
    card.add("CAGL on Hankel blocks, 10 dB: NMSE over AGL's", ours / free, high=1)
    card.add("CAGL: largest departure from Hankel", np.max(rows, 0)[2], high=1e-6)


def btd_irls(card: Scorecard, count: int, rng: Generator) -> None:
    for snr, paper in zip(SNRS, (0.0035, 0.0011, 0.0003, 0.0001), strict=True):
        errors = []
        for _ in range(max(1, count // 4)):
            truth = tensor.random_blocks((120, 100, 110), rng.integers(2, 9, 5), rng)
            fit = tensor.btd_irls(tensor.add_noise(sum(truth), snr, rng), 10, 10)
            errors.append(tensor.block_nmse(truth, fit))
        title = f"BTD-IRLS, {snr} dB: median NMSE"
        card.add(title, np.median(errors), high=paper, beside="the paper's")


def nbtd_hirls(card: Scorecard, count: int, rng: Generator) -> None:
    bars, papers = (0.55, 0.18, 0.05, 0.015), (0.1186, 0.0839, 0.0206, 0.0061)
    for snr, bar, paper in zip(SNRS, bars, papers, strict=True):
        rows = []
        for _ in range(count):
            truth = tensor.random_blocks((18, 18, 10), (8, 6, 4), rng, nonnegative=True)
            y = tensor.add_noise(sum(truth), snr, rng, nonnegative=True)
            fits = tensor.nbtd_hirls(y, 10, 10), tensor.mv_ntf(y, (8, 8, 8))
            rows.append((*(tensor.block_nmse(truth, f) for f in fits), len(fits[0].blocks) == 3))
        ours, baseline, _ = np.median(rows, 0)
        beside = f"paper {paper}; MV-NTF {baseline:.3g}; three blocks in {np.mean(rows, 0)[2]:.0%}"
        card.add(f"NBTD-HIRLS, {snr} dB: median NMSE", ours, high=bar, beside=beside)


def irals(card: Scorecard, count: int, rng: Generator) -> None:
    for rank, row in ((5, (-28.6, -46.4, -76.4)), (10, (-19.5, -29.3, -39.6))):
        for ratio, paper in zip((-10, -5, 0), row, strict=True):
            errors = []
            for _ in range(count):
                truth, y = spoilt_model(rank, ratio, None, rng)
                errors += factor_errors(truth, tensor.irals(y, rank).factors)
            card.add(
                f"IRALS, rank {rank}, SOR {ratio} dB: median MSE in dB",
                decibels(np.median(errors)),
                high=paper,
                beside=f"mean {decibels(np.mean(errors)):.1f}; the bar is the paper's mean",
            )


def tals(card: Scorecard, count: int, rng: Generator) -> None:
    """IRALS beside TensorLy's ALS, without noise as in the paper, and with it."""
    from tensorly.decomposition import parafac

    for rank in (5, 10):
        for snr in (None, 20):
            errors, seconds = [], []
            for _ in range(count):
                truth, y = spoilt_model(rank, -5, snr, rng)
                runs = (
                    timed(partial(tensor.irals, y, rank)),
                    timed(partial(parafac, y, rank, n_iter_max=1000, random_state=0)),
                )
                errors.append([np.mean(factor_errors(truth, fit.factors)) for fit, _ in runs])
                seconds.append([spent for _, spent in runs])
            ours, theirs = decibels(np.median(errors, 0))
            card.add(
                f"IRALS, rank {rank}, {f'SNR {snr} dB' if snr else 'no noise'}: dB below ALS",
                theirs - ours,
                low=0,
                beside=f"{ours:.1f} against {theirs:.1f} dB, "
                f"in {np.divide(*np.sum(seconds, 0)):.1f} times its time",
            )


def iahom(card: Scorecard, count: int, rng: Generator) -> None:
    for shape, rank in (((50, 50, 50), 5), ((100, 100, 100), 10), ((12, 12, 12, 12), 3)):
        y = tensor.cp_to_tensor(tensor.random_factors(shape, rank, rng))
        for order in (2, 4):
            fit = tensor.iahom(y, rank, order)
            error = np.linalg.norm(y - fit.to_tensor()) / np.linalg.norm(y)
            nonnegative = all(factor.min() >= 0 for factor in fit.factors)
            title = f"IAHOM-O{order}, {shape}: relative error"
            card.add(title, error if nonnegative else np.inf, high=GOAL)


def hals(card: Scorecard, count: int, rng: Generator) -> None:
    """Sweeps and CPU time down to a relative error of GOAL. There is no bar: either may win."""
    for order in (2, 4):
        tensor.iahom(np.ones((2, 2, 2)), 1, order)  # Compiling is not timed.
    for shape, rank in (((50, 50, 50), 5), ((100, 100, 100), 10)):
        draws = range(max(1, count // 4))
        cases = [tensor.cp_to_tensor(tensor.random_factors(shape, rank, rng)) for _ in draws]
        sweeps, seconds = np.median([hals_race(y, rank, rng) for y in cases], 0)
        print(f"HALS, {shape}: a median of {sweeps:g} sweeps, in {seconds:.2f} s")
        for name, options in (
            ("O2", {}),
            ("O2, plain sweeps", {"extrapolate": False, "max_iterations": MAX_HALS_SWEEPS}),
            ("O4", {"order": 4}),
        ):
            ours, spent = np.median([iahom_race(y, rank, options) for y in cases], 0)
            print(f"  IAHOM-{name}: {ours:g} sweeps, in {spent / seconds:.2f} times that time")


def hals_race(y: np.ndarray, rank: int, rng: Generator) -> tuple[float, float]:
    """TensorLy's HALS has no callback, so it runs ten sweeps at a time."""
    from tensorly.decomposition import non_negative_parafac_hals

    model, sweeps, seconds = (None, tensor.random_factors(y.shape, rank, rng)), 0, 0.0
    while sweeps < MAX_HALS_SWEEPS:
        leg = partial(non_negative_parafac_hals, y, rank, 10, model, tol=1e-30, return_errors=True)
        (model, errors), spent = timed(leg)
        below = np.flatnonzero(np.array(errors) <= GOAL)
        if below.size:
            return sweeps + below[0] + 1, seconds + spent * (below[0] + 1) / len(errors)
        sweeps, seconds = sweeps + len(errors), seconds + spent
    return np.inf, seconds


def iahom_race(y: np.ndarray, rank: int, options: dict[str, Any]) -> tuple[float, float]:
    """Order 4 does not report the squared error, so its sweeps are bisected, to within 10%."""

    def run(sweeps: int) -> tuple[float, float]:
        fit, spent = timed(partial(tensor.iahom, y, rank, **options | {"max_iterations": sweeps}))
        return np.linalg.norm(y - fit.to_tensor()) / np.linalg.norm(y), spent

    if options.get("order") != 4:
        stop = {"callback": lambda progress: 2 * progress.objective <= GOAL**2}
        fit, spent = timed(partial(tensor.iahom, y, rank, **options, **stop))
        return len(fit.history) if 2 * fit.history[-1] <= GOAL**2 else np.inf, spent
    low, high = 0, 40
    while (result := run(high))[0] > GOAL:
        if high > MAX_HALS_SWEEPS:
            return np.inf, result[1]
        low, high = high, 2 * high
    while high - low > max(high / 10, 1):
        middle = (low + high) // 2
        if (trial := run(middle))[0] > GOAL:
            low = middle
        else:
            high, result = middle, trial
    return high, result[1]


def spoilt_model(
    rank: int, ratio: float, snr: float | None, rng: Generator
) -> tuple[list[np.ndarray], np.ndarray]:
    truth = tensor.random_factors((20, 20, 20), rank, rng, distribution="exponential")
    y = tensor.cp_to_tensor(truth)
    y = y if snr is None else tensor.add_noise(y, snr, rng)
    return truth, tensor.add_outlying_slabs(y, 6, ratio, rng)[0]


def factor_errors(truth: list[np.ndarray], found: list[np.ndarray]) -> list[float]:
    return [tensor.factor_mse(truth[mode], found[mode]) for mode in (1, 2)]


def decibels(power: Any) -> Any:
    return 10 * np.log10(power + 1e-300)


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.process_time()
    return work(), time.process_time() - began


EXPERIMENTS = {f.__name__: f for f in (agl, cagl, btd_irls, nbtd_hirls, irals, tals, iahom, hals)}


def main() -> int:
    parser = arguments(__doc__, count=20)
    parser.add_argument("--only", nargs="+", default=list(EXPERIMENTS), choices=list(EXPERIMENTS))
    args = parser.parse_args()
    card = Scorecard()
    for name in args.only:
        EXPERIMENTS[name](card, args.count, np.random.default_rng(args.seed))
    return card.close()


if __name__ == "__main__":
    sys.exit(main())

"""What makes a signal a wave: a Hankel matrix of low rank."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .filters import resample

WORKING_FS = 100.0
# Rows of a source's Hankel matrix: 0.4 s, which holds a whole cycle of the slowest flutter.
ROWS = 40
# The rank counts the singular values that hold this share of the energy.
RANK_ENERGY = 0.99
# Singular values with less than this share of the mean energy count as zero.
RANK_FLOOR = 1e-4


def hankel_rank(signal: np.ndarray, fs: float) -> int:
    """The numerical rank of a signal's Hankel matrix: two for each sinusoid in it."""
    working = resample(signal, fs, WORKING_FS)[0]
    energies = np.linalg.eigvalsh(hankel_gram(working[None], min(ROWS, len(working) // 2 + 1)))
    if not energies[-1] > 0:
        return 0
    return int(np.searchsorted(np.cumsum(energies[::-1]), RANK_ENERGY * energies.sum())) + 1


def hankel_gram(draws: np.ndarray, rows: int) -> np.ndarray:
    """H Hᵀ per column of H, over several draws of one signal, read forwards and backwards."""
    columns = sliding_window_view(draws, rows, axis=-1).reshape(-1, rows)
    gram = columns.T @ columns / len(columns)
    return (gram + gram[::-1, ::-1]) / 2


def rank_penalty(draws: np.ndarray) -> np.ndarray:
    """The quadratic that touches log det(H Hᵀ + εI) from above at the draws of one source.

    That determinant is the smooth stand-in for the rank of H. Its tangent is tr(Hᵀ W H) with
    W = (H Hᵀ + εI)⁻¹, and as H is Hankel this is sᵀ P s with a banded Toeplitz P. Returns the first
    `ROWS` entries of P's first row.
    """
    gram = hankel_gram(draws, ROWS)
    weights = np.linalg.inv(gram + RANK_FLOOR * gram[0, 0] * np.eye(ROWS))
    return np.array([weights.trace(lag) for lag in range(ROWS)]) / ROWS

"""Starting points for the block-term solvers."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ecgbtd.tensor.terms import Terms


def random_start(
    y: np.ndarray, ranks: Sequence[int], rng: Generator, *, nonnegative: bool = False
) -> Terms:
    """Gaussian factors of the tensor's shape and type, scaled so that the model has unit norm."""

    def draw(*size: int) -> np.ndarray:
        values = rng.standard_normal(size)
        if np.iscomplexobj(y):
            return values + 1j * rng.standard_normal(size)
        return np.abs(values) if nonnegative else values

    owner = np.repeat(np.arange(len(ranks)), ranks)
    i, j, k = y.shape
    a, b, c = draw(i, owner.size), draw(j, owner.size), draw(k, len(ranks))
    overlaps = (a.conj().T @ a) * (b.conj().T @ b) * (c.conj().T @ c)[np.ix_(owner, owner)]
    size = overlaps.sum().real ** (1 / 6)
    return Terms(a / size, b / size, c / size, owner)

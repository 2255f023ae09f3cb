"""How much noise a tensor holds, judged before any model is fitted."""

import numpy as np

# Singular values come from Gram matrices, so those under this share of the largest are rounding.
_RESOLUTION = 1e-7


def noise_level(y: np.ndarray) -> float:
    """The standard deviation of white noise in each entry of an I x J x K tensor.

    The smallest singular value of an m x n matrix of such noise is about √n - √m times it (Bai and
    Yin), and a model of low rank leaves that value nearly alone. The answer is the lowest over the
    unfoldings, so it is too high only if the model fills all three. It is 0 without noise, and
    where the slices along an axis depend on each other exactly.
    """
    i, j, k = y.shape
    rows, tubes = y.reshape(i, j * k), y.reshape(i * j, k)
    grams = (
        lambda: rows @ rows.conj().T,
        lambda: sum(slab @ slab.conj().T for slab in y),
        lambda: tubes.conj().T @ tubes,
    )
    levels = [float(np.linalg.norm(y) / np.sqrt(y.size))]
    for side, gram in zip(y.shape, grams, strict=True):
        other = y.size // side
        if side <= other:
            powers = np.linalg.eigvalsh(gram())
            least = powers[0] if powers[0] > _RESOLUTION**2 * powers[-1] else 0.0
            levels.append(float(np.sqrt(least) / (np.sqrt(other) - np.sqrt(side - 1))))
    return min(levels)

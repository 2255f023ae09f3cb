"""Starting points for the block-term solvers."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from ecgbtd.tensor.noise import mode_gram, noise_level, signal_rank
from ecgbtd.tensor.terms import Terms, terms_of

STARTS = ("gevd", "random")
# Ridge on the unit signatures' Gram matrix, so that two alike share a block and do not cancel.
_RIDGE = 1e-2
_CLUSTER_ROUNDS = 20


def starting_points(
    y: np.ndarray, ranks: Sequence[int], start: str, count: int, seed: int | None
) -> Iterator[Terms]:
    """A first start of the kind named, then random ones."""
    rng = np.random.default_rng(seed)
    for n in range(count):
        yield (gevd_start if start == "gevd" and n == 0 else random_start)(y, ranks, rng)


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


def gevd_start(y: np.ndarray, ranks: Sequence[int], rng: Generator) -> Terms:
    """The algebraic start of De Lathauwer's Theorem 4.1, which is exact without noise.

    The generalized eigenvectors of two slices split the tensor into rank-one terms, whose
    signatures are clustered into blocks. That needs the true ranks to sum to min(I, J) at most;
    otherwise the start is merely a guess. The fullest cluster takes the highest of `ranks`.
    """
    signatures = _clustered(_pencil_signatures(y, sum(ranks), rng), len(ranks), rng)
    overlap = signatures.conj().T @ signatures
    ridge = _RIDGE * np.eye(len(ranks)) if np.linalg.cond(overlap) > 1 / _RIDGE**2 else 0
    unmixing = np.linalg.solve(overlap + ridge, signatures.conj().T)
    matrices = np.tensordot(unmixing, y, (1, 2))
    return terms_of(matrices, signatures, sorted(ranks, reverse=True))


def _pencil_signatures(y: np.ndarray, most: int, rng: Generator) -> np.ndarray:
    """The unit signature of each rank-one term, as columns."""
    import scipy.linalg

    bases = []
    noise = noise_level(y)
    for mode in range(3):
        powers, vectors = np.linalg.eigh(mode_gram(y, mode))
        bases.append(vectors[:, ::-1][:, : signal_rank(powers, y.size // len(powers), noise)])
    size = min(bases[0].shape[1], bases[1].shape[1], most)
    u, v = (basis[:, :size].conj() for basis in bases[:2])
    core = v.T @ np.tensordot(u, y, (0, 0))
    first, second = np.moveaxis(
        core @ (bases[2].conj() @ rng.standard_normal((bases[2].shape[1], 2))), 2, 0
    )
    _, left, right = scipy.linalg.eig(first, second, left=True)
    signatures = np.einsum("in,ink->kn", left.conj(), right.T @ core)
    if not np.iscomplexobj(y):
        signatures = (signatures * np.exp(-0.5j * np.angle((signatures**2).sum(axis=0)))).real
    norms = np.linalg.norm(signatures, axis=0)
    return signatures[:, norms > 0] / norms[norms > 0]


def _clustered(directions: np.ndarray, count: int, rng: Generator) -> np.ndarray:
    """`count` unit vectors by k-means on lines, the fullest cluster first.

    Clusters that the directions do not fill get a random vector.
    """
    centres = rng.standard_normal((len(directions), count)).astype(directions.dtype)
    centres /= np.linalg.norm(centres, axis=0)
    affinity = np.abs(directions.conj().T @ directions) ** 2
    served = np.zeros(len(affinity))
    filled = 0
    while filled < count and served.size and served.min() < 1 - 1e-9:
        best = np.maximum(affinity**4, served).sum(axis=1).argmax()
        centres[:, filled], served = directions[:, best], np.maximum(affinity[best] ** 4, served)
        filled += 1
    labels = np.zeros(0, int)
    for _ in range(_CLUSTER_ROUNDS if filled else 0):
        labels = np.abs(centres[:, :filled].conj().T @ directions).argmax(axis=0)
        for label in np.unique(labels):
            members = directions[:, labels == label]
            centres[:, label] = np.linalg.svd(members, full_matrices=False)[0][:, 0]
    return centres[:, np.argsort(-np.bincount(labels, minlength=count), kind="stable")]

"""BTD-IRLS."""

import numpy as np

from ecgbtd.tensor.terms import Terms

# The paper's η, which keeps the weights finite. Factors of a unit-norm tensor are far larger.
SMOOTHING = 1e-12


def hierarchical_penalty(terms: Terms) -> tuple[float, np.ndarray, np.ndarray]:
    """Σ_r √(Σ_l √(‖a_rl‖² + ‖b_rl‖² + η²) + ‖c_r‖² + η²), its column and its block weights.

    The gradients are A and B times the column weights, and C times the block weights. Half the
    squared norms under these weights majorize the penalty, up to a constant.
    """
    a, b, c = (np.linalg.norm(factor, axis=0) ** 2 for factor in (terms.a, terms.b, terms.c))
    inner = np.sqrt(a + b + SMOOTHING**2)
    outer = np.sqrt(np.bincount(terms.owner, inner, len(c)) + c + SMOOTHING**2)
    return float(outer.sum()), 1 / (2 * outer[terms.owner] * inner), 1 / outer

"""The arithmetic around the logistic loss's exp and log, which NumPy vectorises better than Numba."""

import numpy as np

from ..arrays import Floats, Ints
from .jit import vector_kernel


@vector_kernel
def label_chances(dual: Floats, inverse_pull: Floats) -> Floats:
    """The probabilities of the wrong and of the right label that a dual point stands for; none if it cannot."""
    chances, inside = np.empty((2, len(dual))), True
    for i in range(len(dual)):
        wrong = dual[i] * inverse_pull[i]
        inside &= -1e-300 <= wrong <= 1.0 + 1e-15
        chances[0, i], chances[1, i] = max(wrong, 1e-300), max(1.0 - wrong, 1e-300)
    return chances if inside else chances[:0]


@vector_kernel
def logistic_value(labels: Floats, weights: Floats, prediction: Floats, tails: Floats) -> float:
    """The loss, given tails = log(1 + exp(−|prediction|))."""
    total = 0.0
    for i in range(len(labels)):
        margin = labels[i] * prediction[i]
        total += weights[i] * (tails[i] - (margin if margin < 0.0 else 0.0))
    return total


@vector_kernel
def clipped_sum(linear: Floats, intercepts: Floats, offsets: Ints, bound: float) -> Floats:
    """linear plus each task's intercept, held within ± bound."""
    out = np.empty(len(linear))
    for t in range(len(intercepts)):
        for i in range(np.uint64(offsets[t]), np.uint64(offsets[t + 1])):
            out[i] = max(-bound, min(bound, linear[i] + intercepts[t]))
    return out


@vector_kernel
def weighted_odds(dual: Floats, inverse_pull: Floats, weights: Floats) -> float:
    """Σ weights · the odds of the wrong label that a dual point stands for; infinite if one is certain."""
    total = 0.0
    for i in range(len(dual)):
        wrong = dual[i] * inverse_pull[i]
        total += weights[i] * wrong / (1.0 - wrong) if wrong < 1.0 else np.inf
    return total

"""The arithmetic around the logistic loss's exp and log, which NumPy vectorises better than Numba."""

import numpy as np

from ..arrays import Floats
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
def logistic_values(labels: Floats, weights: Floats, predictions: Floats, tails: Floats) -> Floats:
    """The loss at each of some predictions, one after another, given tails = log(1 + exp(−|predictions|))."""
    values = np.empty(len(tails) // len(labels))
    for k in range(len(values)):
        first, total = np.uint64(k * len(labels)), 0.0
        for i in range(np.uint64(len(labels))):
            margin = labels[i] * predictions[first + i]
            total += weights[i] * (tails[first + i] - (margin if margin < 0.0 else 0.0))
        values[k] = total
    return values


@vector_kernel
def weighted_odds(dual: Floats, inverse_pull: Floats, weights: Floats) -> float:
    """Σ weights · the odds of the wrong label that a dual point stands for; infinite if one is certain."""
    total = 0.0
    for i in range(len(dual)):
        wrong = dual[i] * inverse_pull[i]
        total += weights[i] * wrong / (1.0 - wrong) if wrong < 1.0 else np.inf
    return total

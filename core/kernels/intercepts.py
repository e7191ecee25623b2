"""Optimality of the intercepts: in each task, the dual point sums to zero.

Task t owns the responses offsets[t]:offsets[t + 1]. Several points may stand one after another.
"""

import numpy as np

from ..arrays import Floats, Ints
from .jit import helper, vector_kernel


@vector_kernel
def cancel_sums(dual: Floats, offsets: Ints) -> None:
    """Remove each task's sum from its entries in proportion to their sizes, which keeps their signs."""
    n_tasks = len(offsets) - 1
    for at in range(len(dual) // offsets[-1] * n_tasks):
        base, t = at // n_tasks * offsets[-1], at % n_tasks
        part, total, size = dual[base + offsets[t] : base + offsets[t + 1]], 0.0, 1e-300
        for i in range(len(part)):
            total += part[i]
            size += abs(part[i])
        share = total / size
        for i in range(len(part)):
            part[i] -= share * abs(part[i])


@helper
def _balance(odds: Floats, labels: Floats, weights: Floats, factor: float) -> tuple[float, float, float, float]:
    """The weighted error probability of each class when every odds is scaled by `factor`, and its slope."""
    positive, negative, positive_slope, negative_slope = 0.0, 0.0, 0.0, 0.0
    for i in range(len(odds)):
        against = 1.0 / (1.0 + odds[i] * factor)
        in_favour = odds[i] * factor * against
        as_positive = weights[i] if labels[i] > 0.0 else 0.0
        as_negative = weights[i] - as_positive
        positive += as_positive * against
        negative += as_negative * in_favour
        positive_slope += as_positive * against * in_favour
        negative_slope += as_negative * against * in_favour
    return positive, negative, positive_slope, negative_slope


@vector_kernel
def balance_classes(odds: Floats, labels: Floats, weights: Floats, offsets: Ints, shifts: Floats) -> None:
    """For each task, the shift of the log-odds at which both classes' errors weigh the same.

    Newton's method runs on the logarithm of their ratio, which stays nearly linear at huge margins.
    """
    n_tasks = len(offsets) - 1
    for at in range(len(shifts)):
        base, first, last = at // n_tasks * offsets[-1], offsets[at % n_tasks], offsets[at % n_tasks + 1]
        shift, low, high = 0.0, -100.0, 100.0
        for _ in range(100):
            positive, negative, positive_slope, negative_slope = _balance(
                odds[base + first : base + last], labels[first:last], weights[first:last], np.exp(shift)
            )
            step = np.log(positive / negative) / (positive_slope / positive + negative_slope / negative)
            if abs(step) < 1e-8:
                shift += step
                break
            if positive > negative:
                low = shift
            else:
                high = shift
            shift = shift + step if low < shift + step < high else 0.5 * (low + high)
        shifts[at] = shift

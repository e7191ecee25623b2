"""Reweighted coordinate descent on a quadratic, under thresholds that fall as the coefficients grow."""

import numpy as np

from ..arrays import Floats
from .jit import vector_kernel


@vector_kernel
def reweight(
    gram: Floats,
    full: Floats,
    start: float,
    end: float,
    lower: Floats,
    upper: Floats,
    coef: Floats,
    slope: Floats,
    sweeps: int,
) -> None:
    """Sweep the quadratic with the Hessian `gram` and the gradient `slope` at `coef`. Both are updated.

    Before each sweep an entry's threshold is set anew: its `full` one, tapered from the size `start` to zero at `end`.
    """
    thresholds = np.empty(len(coef))
    for _ in range(sweeps):
        for j in range(len(coef)):
            share = (end - abs(coef[j])) / (end - start)
            thresholds[j] = full[j] * (1.0 if share > 1.0 else share if share > 0.0 else 0.0)
        for j in range(len(coef)):
            pull, new = gram[j, j] * coef[j] - slope[j], 0.0
            if abs(pull) > thresholds[j] and gram[j, j] > 0.0:
                new = (pull - thresholds[j] if pull > 0.0 else pull + thresholds[j]) / gram[j, j]
                new = lower[j] if new < lower[j] else upper[j] if new > upper[j] else new
            if new != coef[j]:
                move, coef[j] = new - coef[j], new
                for other in range(np.uint64(len(coef))):
                    slope[other] += move * gram[j, other]

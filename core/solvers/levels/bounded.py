"""The least of a convex quadratic over non-negative levels, perhaps within a budget."""

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from ...arrays import Floats, Mask
from ..newton.linear import dense_solver

_PIVOTS_PER_LEVEL = 30  # SciPy's default of three is too few for degenerate models
# From this many levels on, guessing which are zero beats freeing them one by one. Guesses can cycle, hence a limit.
_MANY_LEVELS, _GUESSES = 40, 10


def non_negative(matrix: Floats, upper: Floats, target: Floats, positive: Mask) -> Floats:
    """argmin ‖upper · x − target‖ over x ≥ 0, where upperᵀ · upper = matrix. `positive` guesses where x > 0."""
    pull = target @ upper
    for _ in range(_GUESSES if len(target) >= _MANY_LEVELS else 0):
        x = np.zeros(len(target))
        x[positive] = dense_solver(matrix[positive][:, positive])(pull[positive])
        following = np.where(positive, x > 0.0, matrix @ x < pull)
        if np.array_equal(following, positive):
            return x
        positive = following
    return nnls(upper, target, maxiter=_PIVOTS_PER_LEVEL * len(target))[0]


def within_budget(upper: Floats, target: Floats, tilt: Floats, costs: Floats, budget: float, guess: float) -> Floats:
    """argmin ‖upper · x − target‖ over x ≥ 0 with ⟨costs, x⟩ ≤ budget, where upperᵀ · tilt = costs.

    The spending falls piecewise linearly with the multiplier, which safeguarded Newton steps find from `guess`.
    """
    low, high = 0.0, float((target @ upper / costs).max())
    multiplier = guess if low < guess < high else 0.0
    tried_zero = multiplier == 0.0
    for _ in range(100):
        x = nnls(upper, target - multiplier * tilt, maxiter=_PIVOTS_PER_LEVEL * len(costs))[0]
        excess = float(costs @ x) - budget
        if (excess <= 0.0 and multiplier == 0.0) or abs(excess) <= 1e-12 * budget or high - low <= 1e-15 * high:
            break
        low, high = (multiplier, high) if excess > 0.0 else (low, multiplier)
        if x.any():
            rate = lapack.dtrtrs(np.linalg.qr(upper[:, x > 0.0], mode="r"), costs[x > 0.0], trans=1)[0]
            multiplier += excess / float(rate @ rate)
        if multiplier <= low == 0.0 and not tried_zero:  # the budget may not bind
            multiplier, tried_zero = 0.0, True
        elif not low < multiplier < high:
            multiplier = 0.5 * (low + high)
    spent = float(costs @ x)
    return x * (budget / spent) if spent and (multiplier or spent > budget) else x

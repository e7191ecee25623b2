"""The row norms of a projection onto Σ_j weight_j ‖row_j‖ ≤ radius, for a point outside and radius > 0.

Each comes from the root λ of a convex, decreasing, piecewise linear function. Newton's method from the left
reaches such a root exactly, and a row that has died on the way never returns. Rows of weight zero get an
infinite norm, which leaves them as they are.
"""

import numpy as np

from ..arrays import Floats
from .jit import kernel


@kernel
def _multiplier(norms: Floats, weights: Floats, radius: float) -> float:
    """The root of Σ weight · (norm − λ weight)₊ = radius, or 0 if it is negative.

    Each step quarters the product of the excess and the slope, so double precision bounds their number.
    """
    alive = np.empty(len(norms), np.int64)
    n_alive, multiplier = len(norms), 0.0
    for j in range(n_alive):
        alive[j] = j
    while True:
        kept, total, slope = 0, 0.0, 0.0
        for k in range(n_alive):
            j = alive[k]
            lives = norms[j] > multiplier * weights[j]
            weight = weights[j] if lives else 0.0
            alive[kept] = j
            kept += lives
            total += weight * norms[j]
            slope += weight * weight
        if slope == 0.0 or not (total - radius) / slope > multiplier:
            return multiplier
        n_alive, multiplier = kept, (total - radius) / slope


@kernel
def _land(levels: Floats, weights: Floats, radius: float) -> Floats:
    """Rescale onto the sphere, since the levels of a far point are differences of large numbers."""
    total = 0.0
    for j in range(len(levels)):
        total += weights[j] * levels[j]
    factor = radius / total if total > 0.0 else 0.0
    for j in range(len(levels)):
        levels[j] = factor * levels[j] if weights[j] > 0.0 else np.inf
    return levels


@kernel
def l21_ball_norms(norms: Floats, weights: Floats, radius: float) -> Floats:
    """The ℓ2 norms of the projection's rows, from the point's (Liu, Ji and Ye, Theorems 5 and 6)."""
    multiplier = _multiplier(norms, weights, radius)
    levels = np.empty(len(norms))
    for j in range(len(norms)):
        levels[j] = max(norms[j] - multiplier * weights[j], 0.0)
    return _land(levels, weights, radius)


@kernel
def _clipped(matrix: Floats, j: int, cut: float, level: float) -> tuple[float, float]:
    """The sum and number of the magnitudes that lie above the level that cuts `cut` off row j.

    `level` is a guess from below.
    """
    total, count = 0.0, np.inf
    while True:
        new_total, new_count = 0.0, 0
        for t in range(matrix.shape[1]):
            size = abs(matrix[j, t])
            new_total += size if size >= level else 0.0
            new_count += size >= level
        if new_count == 0 and count == np.inf:  # rounding put the guess above a row of ties
            level = 0.0
        elif new_count == 0 or new_count >= count:
            return total, count
        else:
            total, count = new_total, float(new_count)
            level = (total - cut) / count


@kernel
def l1inf_levels_newton(matrix: Floats, sums: Floats, weights: Floats, radius: float) -> Floats:
    """The largest magnitude in each row of the projection. `sums` holds the rows' ℓ1 norms."""
    n_rows, n_columns = matrix.shape
    totals, counts, alive = np.empty(n_rows), np.empty(n_rows), np.empty(n_rows, np.int64)
    for j in range(n_rows):
        totals[j], counts[j], alive[j] = sums[j], n_columns, j
    # Clipping whole rows underestimates λ without reading the matrix, and kills most rows of a small ball.
    n_alive, multiplier = n_rows, _multiplier(sums, weights, radius * n_columns)
    while True:
        kept, height, slope = 0, 0.0, 0.0
        for k in range(n_alive):
            j = alive[k]
            cut = multiplier * weights[j]
            if weights[j] > 0.0 and sums[j] > cut:
                totals[j], counts[j] = _clipped(matrix, j, cut, (totals[j] - cut) / counts[j])
                height += weights[j] * totals[j] / counts[j]
                slope += weights[j] * weights[j] / counts[j]
                alive[kept] = j
                kept += 1
        n_alive = kept
        if slope == 0.0 or not (height - radius) / slope > multiplier:
            break
        multiplier = (height - radius) / slope
    levels = np.zeros(n_rows)
    for k in range(n_alive):
        j = alive[k]
        levels[j] = max(totals[j] - multiplier * weights[j], 0.0) / counts[j]
    return _land(levels, weights, radius)


def l1inf_levels_sort(matrix: Floats, weights: Floats, radius: float) -> Floats:
    """As `l1inf_levels_newton`, by sorting every row and then bisecting the sorted kinks in λ."""
    held = weights > 0.0
    sizes, own = -np.sort(-np.abs(matrix[held]), axis=1), weights[held, None]
    totals, counts = np.cumsum(sizes, axis=1), np.arange(1, matrix.shape[1] + 1)
    levels = np.zeros(len(matrix))

    def norm_at(multiplier: float) -> float:
        levels[held] = ((totals - multiplier * own) / counts).max(axis=1, initial=0.0)
        return float(weights @ levels)

    kinks = np.unique(np.hstack([totals - counts * sizes, totals[:, -1:]]) / own)
    low, high = 0, len(kinks) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if norm_at(kinks[middle]) > radius else (low, middle)
    above, below = norm_at(kinks[low]), norm_at(kinks[high])
    if above > below:
        norm_at(kinks[low] + (kinks[high] - kinks[low]) * ((above - radius) / (above - below)))
    return _land(levels, weights, radius)

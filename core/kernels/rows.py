"""Norms and proximal maps that treat each row of a matrix on its own."""

import numpy as np

from ..arrays import Floats
from .jit import kernel, vector_kernel


@vector_kernel
def row_l1(matrix: Floats) -> Floats:
    """The ℓ1 norm of each row."""
    norms = np.empty(len(matrix))
    for j in range(len(matrix)):
        total = 0.0
        for t in range(matrix.shape[1]):
            total += abs(matrix[j, t])
        norms[j] = total
    return norms


@vector_kernel
def row_l2(matrix: Floats) -> Floats:
    """The ℓ2 norm of each row."""
    norms = np.empty(len(matrix))
    for j in range(len(matrix)):
        total = 0.0
        for t in range(matrix.shape[1]):
            total += matrix[j, t] * matrix[j, t]
        norms[j] = np.sqrt(total)
    return norms


@kernel
def row_max(matrix: Floats) -> Floats:
    """The largest magnitude in each row."""
    norms = np.empty(len(matrix))
    for j in range(len(matrix)):
        largest = 0.0
        for t in range(matrix.shape[1]):
            largest = max(largest, abs(matrix[j, t]))
        norms[j] = largest
    return norms


@kernel
def resize_rows(matrix: Floats, norms: Floats, targets: Floats) -> Floats:
    """Scale each row from its norm to its target. A target of zero or less gives zeros."""
    out = np.empty(matrix.shape)
    for j in range(len(matrix)):
        factor = targets[j] / norms[j] if targets[j] < norms[j] else 1.0
        for t in range(matrix.shape[1]):
            out[j, t] = factor * matrix[j, t] if factor > 0.0 else 0.0
    return out


@kernel
def project_cone(heights: Floats, matrix: Floats, norms: Floats) -> tuple[Floats, Floats]:
    """Project each (height, row) onto ‖row‖₂ ≤ height, given the rows' norms (Liu, Ji and Ye, Theorem 4)."""
    new_heights = np.empty(len(heights))
    for j in range(len(heights)):
        new_heights[j] = max(heights[j], 0.5 * (heights[j] + norms[j]), 0.0)
    return new_heights, resize_rows(matrix, norms, new_heights)


@kernel
def _centred(matrix: Floats, j: int, level: float, box: float, n_boxes: float) -> float:
    """Whole boxes may fill the budget over a range of levels. Take its middle, away from every kink."""
    lowest, highest, full = 0.0, np.inf, 0
    for t in range(matrix.shape[1]):
        size = abs(matrix[j, t])
        if size > level + 0.5 * box:
            highest, full = min(highest, size - box), full + 1
        else:
            lowest = max(lowest, size)
    return 0.5 * (lowest + highest) if full == n_boxes and lowest < highest else level


@kernel
def clip_levels(matrix: Floats, boxes: Floats, budgets: Floats) -> Floats:
    """For each row, a level θ ≥ 0 with Σ clip(|row| − θ, 0, box) = budget, or 0 if the sum falls short.

    This is Bitran and Hax's pegging: solve without the bounds, then fix the side that is violated more.
    """
    levels = np.zeros(len(matrix))
    for j in range(len(matrix)):
        box, budget, reachable = boxes[j], budgets[j], 0.0
        for t in range(matrix.shape[1]):
            reachable += min(abs(matrix[j, t]), box)
        if budget == 0.0:
            levels[j] = np.inf
        if budget == 0.0 or reachable < budget:
            continue
        low, high, level = -np.inf, np.inf, 0.0
        for _ in range(matrix.shape[1]):
            total, count, full = 0.0, 0, 0
            for t in range(matrix.shape[1]):
                size = abs(matrix[j, t])
                is_open = (size >= low) & (size <= high)
                total += size if is_open else 0.0
                count += is_open
                full += size > high
            if count == 0:
                break
            level = (total - (budget - full * box)) / count
            under, over, top = 0.0, 0.0, level + box
            for t in range(matrix.shape[1]):
                size = abs(matrix[j, t])
                under += max(level - size, 0.0) if size >= low else 0.0
                over += max(size - top, 0.0) if size <= high else 0.0
            if under == over:
                break
            low, high = (level, high) if under > over else (low, top)
        levels[j] = max(level, 0.0)
        n_boxes = np.rint(budget / box)
        if abs(n_boxes * box - budget) <= 1e-15 * budget:
            levels[j] = _centred(matrix, j, levels[j], box, n_boxes)
    return levels


@kernel
def clip_rows(matrix: Floats, levels: Floats, boxes: Floats) -> Floats:
    """Lower each magnitude to its row's level, but by no more than the row's box."""
    out = np.empty(matrix.shape)
    for j in range(len(matrix)):
        for t in range(matrix.shape[1]):
            size = abs(matrix[j, t])
            size = max(min(size, levels[j]), size - boxes[j])
            out[j, t] = np.copysign(size, matrix[j, t]) + 0.0  # adding zero turns −0 into 0
    return out


@kernel
def clip_slopes(matrix: Floats, levels: Floats, boxes: Floats) -> tuple[Floats, Floats]:
    """The Jacobian of `clip_rows` as the levels follow: a diagonal, and a unit vector where it clips."""
    diagonal, direction = np.zeros(matrix.shape), np.zeros(matrix.shape)
    for j in range(len(matrix)):
        count = 0
        for t in range(matrix.shape[1]):
            size = abs(matrix[j, t])
            if size < levels[j] or size - boxes[j] > levels[j]:
                diagonal[j, t] = 1.0
            else:
                count += 1
        if count and levels[j] > 0.0:
            entry = 1.0 / np.sqrt(count)
            for t in range(matrix.shape[1]):
                direction[j, t] = np.copysign(entry, matrix[j, t]) * (1.0 - diagonal[j, t])
    return diagonal, direction

"""Each task's small quadratic problem once every row of W has been given a level.

`gram` is (tasks, k, k). `coef` and `slope` are (tasks, k): a point and the loss's gradient there, and both
are moved to the task's minimiser.
"""

import numpy as np

from ..arrays import Floats, Ints
from .jit import helper, vector_kernel

_DEPENDENT = 1e-12  # a pivot below this share of its diagonal entry is rounding error
_RELEASED = 1e-11  # the least move, as a share of its level, that takes an entry off it: less would cycle
_PIVOTS_PER_ENTRY = 10  # a limit against cycling: the outer method mends what a cut-off task leaves


@helper
def _subtract(out: Floats, scale: float, vector: Floats) -> None:
    for i in range(len(out)):
        out[i] -= scale * vector[i]


@helper
def _factorise(gram: Floats, ridge: Floats, order: Ints, factor: Floats) -> int:
    """Cholesky rows of gram + Diag(ridge) on the entries of finite ridge, continued across all k columns.

    Entries that depend on earlier ones are left out. Returns the number kept, which `order` lists.
    """
    size = 0
    for j in range(len(gram)):
        if ridge[j] == np.inf:
            continue
        row = factor[size]
        for i in range(len(gram)):
            row[i] = gram[j, i]
        for earlier in range(size):
            _subtract(row, factor[earlier, j], factor[earlier])
        pivot = row[j] + ridge[j]
        if pivot > _DEPENDENT * gram[j, j]:
            scale = 1.0 / np.sqrt(pivot)
            for i in range(len(gram)):
                row[i] *= scale
            factor[size, -1] = scale  # the spare column: the ridge must not enter the rows themselves
            order[size] = j
            size += 1
    return size


@helper
def _newton_step(factor: Floats, order: Ints, size: int, rhs: Floats, step: Floats) -> None:
    """step[i], for the entry order[i], solves the factorised system. `rhs` is overwritten."""
    for i in range(size):
        step[i] = rhs[order[i]] * factor[i, -1]
        _subtract(rhs, step[i], factor[i])
    for i in range(size - 1, -1, -1):
        for later in range(i + 1, size):
            step[i] -= factor[i, order[later]] * step[later]
        step[i] *= factor[i, -1]


@helper
def _move(gram: Floats, coef: Floats, slope: Floats, j: int, value: float) -> None:
    if value != coef[j]:
        _subtract(slope, coef[j] - value, gram[j])
        coef[j] = value


@helper
def _add_schur(gram: Floats, factor: Floats, size: int, scales: Floats, scratch: Floats, hessian: Floats) -> None:
    """hessian += Diag(scales) · (what elimination leaves of gram) · Diag(scales)."""
    for j in range(len(gram)):
        if scales[j] != 0.0:
            for i in range(len(gram)):
                scratch[i] = gram[j, i]
            for i in range(size):
                _subtract(scratch, factor[i, j], factor[i])
            for i in range(len(gram)):
                hessian[j, i] += scales[j] * scratch[i] * scales[i]


@vector_kernel
def solve_ridges(gram: Floats, ridge: Floats, coef: Floats, slope: Floats, hessian: Floats) -> None:
    """Minimise loss + ½ Σ ridgeⱼ wⱼ², and add the minimum's Hessian by the levels 1/ridge to `hessian`."""
    k = len(ridge)
    factor, order, step, rhs = np.zeros((k, k + 1)), np.empty(k, np.int64), np.empty(k), np.empty(k)
    for t in range(len(gram)):
        for j in range(k):
            if ridge[j] == np.inf:
                _move(gram[t], coef[t], slope[t], j, 0.0)
        for j in range(k):
            rhs[j] = -slope[t, j] - ridge[j] * coef[t, j] if ridge[j] < np.inf else 0.0
        size = _factorise(gram[t], ridge, order, factor)
        _newton_step(factor, order, size, rhs, step)
        for i in range(size):
            _move(gram[t], coef[t], slope[t], order[i], coef[t, order[i]] + step[i])
        _add_schur(gram[t], factor, size, slope[t], rhs, hessian)


@vector_kernel
def solve_boxes(gram: Floats, old: Floats, levels: Floats, coef: Floats, slope: Floats, hessian: Floats) -> None:
    """Minimise the loss over |wⱼ| ≤ levelsⱼ, and add the minimum's Hessian by the levels to `hessian`.

    Entries at their `old` level start at the new one. Coordinate sweeps choose the face; Newton steps solve on it.
    """
    k = len(levels)
    factor, order, step, rhs = np.zeros((k, k + 1)), np.empty(k, np.int64), np.empty(k), np.empty(k)
    ridge, signs = np.empty(k), np.empty(k)
    for t in range(len(gram)):
        block, w, g, size = gram[t], coef[t], slope[t], 0
        for j in range(k):
            if block[j, j] == 0.0:
                w[j] = 0.0
            elif abs(w[j]) >= min(old[j], levels[j]):
                _move(block, w, g, j, np.sign(w[j]) * levels[j])
        full_step = False
        for _ in range(_PIVOTS_PER_ENTRY * k):
            released = False
            for j in range(k):
                if block[j, j] > 0.0 and (full_step or size == 0 or abs(w[j]) < levels[j]):
                    value = max(-levels[j], min(levels[j], w[j] - g[j] / block[j, j]))
                    if abs(w[j]) >= levels[j]:
                        if abs(value - w[j]) <= _RELEASED * levels[j]:
                            continue
                        released = True
                    if released or not full_step:
                        _move(block, w, g, j, value)
            if full_step and not released:
                break
            for j in range(k):
                ridge[j], rhs[j] = 0.0 if abs(w[j]) < levels[j] else np.inf, -g[j]
            size = _factorise(block, ridge, order, factor)
            _newton_step(factor, order, size, rhs, step)
            length, blocking = 1.0, -1
            for i in range(size):
                room = levels[order[i]] - np.sign(step[i]) * w[order[i]]
                if room < length * abs(step[i]):
                    length, blocking = room / abs(step[i]), i
            for i in range(size):
                j = order[i]
                _move(block, w, g, j, np.sign(step[i]) * levels[j] if i == blocking else w[j] + length * step[i])
            full_step = blocking < 0
        for j in range(k):
            signs[j] = 0.0 if abs(w[j]) < levels[j] else np.sign(w[j] if levels[j] > 0.0 else -g[j])
        _add_schur(block, factor, size, signs, rhs, hessian)
